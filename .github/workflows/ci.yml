name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 20
          package-manager-cache: false
      - uses: actions/setup-go@b7ad1dad31e06c5925ef5d2fc7ad053ef454303e # v7.0.0
        with:
          go-version: "1.26"
          cache: false
      # A test gives Bazel a network of its own, as a container would.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: npm run release -- --out .release
      # A re-run, and the release workflow, bypass the verdict.
      - id: known
        uses: ./.release/result
      - if: steps.known.outputs.hit != 'true'
        run: bash .ci/run

  bazel:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        bazel: [7.x, 8.x, 9.x]
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - name: Download Bazel
        env:
          USE_BAZEL_VERSION: ${{ matrix.bazel }}
          BAZELISK_HOME: ${{ runner.temp }}/bazelisk
        run: |
          bazelisk --version
          binary=$(ls "$BAZELISK_HOME"/downloads/sha256/*/bin/bazel)
          echo "BAZEL=$binary" >> "$GITHUB_ENV"
      # A test gives Bazel a network of its own, as a container would.
      - run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: node scripts/bootstrap.js --filter @cache-presets/bazel test

# A nightly build that runs only when the patches, the compiler or the upstream branch have changed.
name: Nightly

on:
  schedule:
    - cron: "17 3 * * *"
  # Always runs, and replaces the verdict.
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        arch: [x86_64, arm64]
    steps:
      - uses: actions/checkout@v7
      - id: known
        uses: org/cache/result@v1
        with:
          files: |
            Makefile
            src/**
            patches/**
          probes: |
            clang --version
            git ls-remote --exit-code https://example.com/linux.git master
      - if: steps.known.outputs.hit != 'true'
        run: make test ARCH=${{ matrix.arch }}

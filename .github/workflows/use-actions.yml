# One stage of runners.yml: a job for each preset and system, which builds a tiny project and checks what was compiled.
name: Use the actions

on:
  workflow_call:
    inputs:
      stage:
        description: cold, warm or edited.
        type: string
        required: true
      systems:
        description: The runners' labels, as a JSON list.
        type: string
        required: true
      presets:
        description: Names of scripts/runners/projects.ts, as a JSON list.
        type: string
        required: true
      prefix:
        description: Keeps this run's snapshots apart from all others.
        type: string
        required: true

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        os: ${{ fromJSON(inputs.systems) }}
        preset: ${{ fromJSON(inputs.presets) }}
    env:
      PREFIX_KEY: ${{ inputs.prefix }}-${{ matrix.preset }}
      EDITION: ${{ inputs.stage == 'edited' && 2 || 1 }}
    steps:
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: release
          path: .release
      # Under act, the tools are those on PATH. Hosted runners come with the rest.
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        if: ${{ !env.ACT }}
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/setup-go@b7ad1dad31e06c5925ef5d2fc7ad053ef454303e # v7.0.0
        if: ${{ !env.ACT && matrix.preset == 'go' }}
        with:
          go-version: "1.26"
          cache: false
      - run: pipx install uv
        if: ${{ !env.ACT && matrix.preset == 'python' }}
      - run: node .release/runners/job.ts write ${{ matrix.preset }} ${{ inputs.stage }}

      # Without a shared key, each call of this workflow would have a cache of its own.
      - if: matrix.preset == 'rust'
        uses: ./.release/rust
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'go'
        uses: ./.release/go
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'bazel'
        uses: ./.release/bazel
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'cmake'
        uses: ./.release/cmake
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'maven'
        uses: ./.release/maven
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'gradle'
        uses: ./.release/gradle
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'node'
        uses: ./.release/node
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'python'
        uses: ./.release/python
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages }
      - if: matrix.preset == 'files'
        uses: ./.release/files
        with: { prefix-key: "${{ env.PREFIX_KEY }}", shared-key: stages, path: out, sources: src }
      - if: matrix.preset == 'auto'
        uses: ./.release
        with: { prefix-key: "${{ env.PREFIX_KEY }}" }
      - if: matrix.preset == 'cache'
        uses: ./.release
        with:
          path: out
          key: ${{ env.PREFIX_KEY }}-${{ runner.os }}-${{ env.EDITION }}
          restore-keys: ${{ env.PREFIX_KEY }}-${{ runner.os }}-
      - if: matrix.preset == 'halves'
        id: restored
        uses: ./.release/restore
        with:
          path: out
          key: ${{ env.PREFIX_KEY }}-${{ runner.os }}-${{ env.EDITION }}
          restore-keys: ${{ env.PREFIX_KEY }}-${{ runner.os }}-

      - run: node .release/runners/job.ts build ${{ matrix.preset }} ${{ inputs.stage }}

      - if: matrix.preset == 'halves' && steps.restored.outputs.cache-hit != 'true'
        uses: ./.release/save
        with:
          path: out
          key: ${{ steps.restored.outputs.cache-primary-key }}

# Runs the released actions on GitHub's runners: a cold job, a warm one and an edited one for each preset.
# A push to the branch "runners" runs all of them on three systems. Other changes get a sample, on Linux.
# It is not started by hand, since the result action looks nothing up in such a run.
name: Runners

on:
  push:
    branches: [main, runners]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  bundle:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    outputs:
      # act would run every system's jobs on its own machine.
      systems: ${{ github.ref_name == 'runners' && !env.ACT && '["ubuntu-latest", "windows-latest", "macos-latest"]' || '["ubuntu-latest"]' }}
      presets: ${{ github.ref_name == 'runners' && '["rust", "go", "bazel", "cmake", "maven", "gradle", "node", "python", "files", "cache", "halves", "auto"]' || '["rust", "go", "bazel"]' }}
      # No earlier run has saved under it. A failed job that is run again keeps it.
      prefix: run-${{ github.run_id }}-${{ github.run_attempt }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - run: |
          npm run release -- --out "$RUNNER_TEMP/release"
          cp -r scripts/runners "$RUNNER_TEMP/release/runners"
      # Later releases cannot upload to act.
      - uses: actions/upload-artifact@330a01c490aca151604b8cf639adc76d48f6c5d4 # v5.0.0
        with:
          name: release
          path: ${{ runner.temp }}/release
          retention-days: 1

  cold:
    needs: [bundle]
    uses: ./.github/workflows/use-actions.yml
    with:
      stage: cold
      systems: ${{ needs.bundle.outputs.systems }}
      presets: ${{ needs.bundle.outputs.presets }}
      prefix: ${{ needs.bundle.outputs.prefix }}

  warm:
    needs: [bundle, cold]
    if: ${{ !cancelled() && needs.bundle.result == 'success' }}
    uses: ./.github/workflows/use-actions.yml
    with:
      stage: warm
      systems: ${{ needs.bundle.outputs.systems }}
      presets: ${{ needs.bundle.outputs.presets }}
      prefix: ${{ needs.bundle.outputs.prefix }}

  edited:
    needs: [bundle, warm]
    if: ${{ !cancelled() && needs.bundle.result == 'success' }}
    uses: ./.github/workflows/use-actions.yml
    with:
      stage: edited
      systems: ${{ needs.bundle.outputs.systems }}
      presets: ${{ needs.bundle.outputs.presets }}
      prefix: ${{ needs.bundle.outputs.prefix }}

  # Two calls of a workflow share no verdict, so here the stages are one job's entries, which take turns.
  result:
    needs: bundle
    runs-on: ${{ matrix.os }}
    timeout-minutes: 10
    strategy:
      fail-fast: false
      max-parallel: 1
      matrix:
        os: ${{ fromJSON(needs.bundle.outputs.systems) }}
        stage: [cold, warm, edited]
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/download-artifact@37930b1c2abaa49bbe596cd826c3c89aef350131 # v7.0.0
        with:
          name: release
          path: .release
      - run: echo ${{ matrix.stage == 'edited' && 2 || 1 }} > edition.txt
      - id: known
        uses: ./.release/result
        with:
          files: edition.txt
          key: ${{ needs.bundle.outputs.prefix }}
          matrix: "{}"
      - name: Only the warm job finds a verdict
        run: test "${{ steps.known.outputs.hit == 'true' }}" = "${{ matrix.stage == 'warm' }}"

  command:
    needs: bundle
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    strategy:
      fail-fast: false
      matrix:
        os: ${{ fromJSON(needs.bundle.outputs.systems) }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        if: ${{ !env.ACT }}
        with:
          node-version: 24
          package-manager-cache: false
      - name: The package
        run: |
          npm install --prefix "$RUNNER_TEMP/package" "./$(npm pack --silent)"
          node scripts/runners/command.ts "$RUNNER_TEMP/package/node_modules/.bin/cache-presets"
      - name: The executable
        run: node scripts/runners/command.ts "$(node scripts/executable.ts --out "$RUNNER_TEMP/executable")"

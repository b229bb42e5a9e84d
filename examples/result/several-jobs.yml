# One verdict for a whole workflow: a gate looks it up, and a last job records it.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  gate:
    runs-on: ubuntu-latest
    outputs:
      hit: ${{ steps.known.outputs.hit }}
      key: ${{ steps.known.outputs.key }}
    steps:
      - uses: actions/checkout@v7
      - id: known
        uses: org/cache/result@v1
        with:
          mode: check
          files: |
            **
            !docs/**

  lint:
    needs: gate
    if: needs.gate.outputs.hit != 'true'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - run: make lint

  test:
    needs: gate
    if: needs.gate.outputs.hit != 'true'
    strategy:
      matrix:
        os: [ubuntu-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - run: make test

  record:
    needs: [gate, lint, test]
    # It must run after a failure too, or a failed re-run could not void an earlier pass.
    if: ${{ !cancelled() && needs.gate.outputs.hit != 'true' }}
    runs-on: ubuntu-latest
    steps:
      - uses: org/cache/result@v1
        with:
          mode: record
          key: ${{ needs.gate.outputs.key }}
          results: ${{ toJSON(needs) }}

# A release build that starts from the previous release. The Actions cache lets no tag read another's entries, so the
# snapshots live in the repository's own package on ghcr.io.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read
  packages: write

jobs:
  build:
    strategy:
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v7
      - uses: org/cache/rust@v1
        with:
          store: oci://ghcr.io/${{ github.repository }}/cache
      - run: cargo build --release --locked

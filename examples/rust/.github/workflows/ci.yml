name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      # Choose the toolchain first: the compiler is part of the key.
      - run: rustup toolchain install stable --profile minimal --component clippy
      - uses: org/cache/rust@v1
      - run: cargo clippy --locked --all-targets -- -D warnings
      - run: cargo test --locked

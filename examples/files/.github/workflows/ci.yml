name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - id: compiler
        run: echo "version=$(cc --version | head -n 1)" >> "$GITHUB_OUTPUT"
      - uses: org/cache/files@v1
        with:
          path: out
          sources: .
          # Make does not notice another compiler.
          key: ${{ steps.compiler.outputs.version }}
      - run: make && out/greet

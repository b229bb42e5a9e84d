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
      - uses: org/cache/bazel@v1
      - run: bazel test //...

  # Quicker with a large cache, of which one job needs a little.
  test-remote:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: org/cache/bazel@v1
        with:
          remote-cache: auto
      - run: bazel test //... --remote_download_minimal

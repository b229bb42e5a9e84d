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
      # If the job installs CMake, it must do so before this step.
      - uses: org/cache/cmake@v1
      - run: cmake --workflow --preset ci

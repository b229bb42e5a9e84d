# The actions have never run on macOS or Windows. These jobs report on them, and block neither a merge nor a release.
name: Other systems

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  first-build:
    uses: ./.github/workflows/use-actions.yml
    with:
      systems: '["macos-latest", "windows-latest"]'

  second-build:
    needs: first-build
    uses: ./.github/workflows/use-actions.yml
    with:
      systems: '["macos-latest", "windows-latest"]'
      warm: true

# ghcr.io evicts nothing, and its registry API deletes nothing. Each snapshot is one version of the package, so this
# keeps the newest 200.
name: Prune the release cache

on:
  schedule:
    - cron: "23 4 * * 1"

permissions:
  packages: write

jobs:
  prune:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/delete-package-versions@v5
        with:
          package-name: ${{ github.event.repository.name }}/cache
          package-type: container
          min-versions-to-keep: 200

# Releases the version that package.json names: tags the release tree as vX.Y.Z, moves vX, and publishes the executables.
name: Release

on: workflow_dispatch

permissions:
  contents: read

concurrency: release

jobs:
  check:
    uses: ./.github/workflows/ci.yml

  release:
    needs: check
    if: github.ref == format('refs/heads/{0}', github.event.repository.default_branch)
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      contents: write # to push the two tags, and draft the release
    outputs:
      tag: ${{ steps.draft.outputs.tag }}
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
          package-manager-cache: false
      - run: npm run release -- --out "$RUNNER_TEMP/release"
      - name: Commit the tree, tag it and move the major tag
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git config user.name 'github-actions[bot]'
          git config user.email '41898282+github-actions[bot]@users.noreply.github.com'
          node scripts/publish.ts --from "$RUNNER_TEMP/release"
      # A draft, so that releases/latest never leads to a release that lacks an executable.
      - id: draft
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          tag=v$(node -p 'require("./package.json").version')
          prerelease=$([[ $tag == *-* ]] && echo true || echo false)
          gh release create "$tag" --draft --verify-tag --prerelease="$prerelease" --title "$tag" \
            --notes "See $GITHUB_SERVER_URL/$GITHUB_REPOSITORY/blob/$GITHUB_SHA/CHANGELOG.md"
          echo "tag=$tag" >> "$GITHUB_OUTPUT"

  executable:
    needs: release
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    permissions:
      contents: write # to add files to the release
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, macos-15-intel, windows-latest]
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - uses: actions/setup-node@820762786026740c76f36085b0efc47a31fe5020 # v7.0.0
        with:
          node-version: 24
          package-manager-cache: false
      # Not through npm, so that the Node inside is its makers' own build.
      - name: Build it, and try it
        run: |
          node scripts/bootstrap.js install --frozen-lockfile
          executable=$(node scripts/executable.ts --out assets)
          node scripts/runners/command.ts "$executable"
          cd assets
          name=$(ls)
          openssl dgst -sha256 -r "$name" > "$name.sha256"
      - name: Add the licence of the Node inside
        if: matrix.os == 'ubuntu-latest'
        run: cp "$(dirname "$(command -v node)")/../LICENSE" assets/NODE-LICENSE.txt
      - run: gh release upload "$TAG" assets/* --clobber
        env:
          GH_TOKEN: ${{ github.token }}
          TAG: ${{ needs.release.outputs.tag }}

  announce:
    needs: [release, executable]
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      contents: write # to publish the draft
    steps:
      - run: gh release edit "$TAG" --draft=false --repo "$GITHUB_REPOSITORY"
        env:
          GH_TOKEN: ${{ github.token }}
          TAG: ${{ needs.release.outputs.tag }}

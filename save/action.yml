# Generated from the action's declaration.
name: cache-presets save
description: Takes the place of actions/cache/save.
inputs:
  path:
    description: Files, folders and globs to cache, one a line. `!` takes matches away. With no `path` and no `key`, the action finds what to cache.
  key:
    description: The name of the snapshot. All jobs share it, and it is written once. Required beside `path`.
  enableCrossOsArchive:
    description: Let Windows share snapshots with other systems.
    default: "false"
  upload-chunk-size:
    description: "Has no effect: each store sizes its own requests."
  timeout:
    description: How long after the start of the restore, or of the save, its transfers and the programs that it asks are given up.
    default: 1h
  exclude:
    description: "Globs of files to leave out of snapshots, one a line: absolute, or relative to the workspace or to a cached directory. A bare name matches at any depth."
  max-size:
    description: The most that one layer may hold before compression, such as `2GB`.
  store:
    description: "Where snapshots live: `github` (the action's default), `dir:PATH` (the command's default, in the user's cache folder), `oci://HOST/REPOSITORY` or `s3://BUCKET/PREFIX`. With several lines, the first that has a snapshot is read and each is written."
  store-username:
    description: The user name for an `oci://` store.
  store-token:
    description: The password or token for an `oci://` store.
  github-token:
    description: "The job's token. It goes to GitHub's API, to delete our dead entries if it has `actions: write`, and to ghcr.io when that is the store and `store-token` is not set."
    default: ${{ github.token }}
  signing-key:
    description: An Ed25519 private key in PEM, from a secret. It signs what this job saves. Without `trusted-keys`, the job reads only what this key signed.
  trusted-keys:
    description: Ed25519 public keys in PEM. The job reads only what one of them signed, and saves only if it has a `signing-key`.
runs:
  using: node24
  main: dist/index.js
branding:
  icon: archive
  color: blue

# Generated from the action's declaration.
name: cache-presets bazel
description: Caches Bazel's action results, downloads and binary, and moves only what changed
inputs:
  disk-cache:
    description: Whether to cache action results. A name keeps this cache apart from those with other names.
    default: "true"
  remote-cache:
    description: Serve action results to Bazel over HTTP, and download only the outputs that it asks for. `auto` does so if Bazel's version and your rc files allow it.
    default: "false"
  repository-cache:
    description: Whether to cache downloaded archives. Or the files that pin them, one a line or as a YAML list, in place of `MODULE.bazel`, its lock file and `WORKSPACE`.
    default: "true"
  bazelisk-cache:
    description: Whether to cache the Bazel that Bazelisk downloads.
    default: "true"
  external-cache:
    description: Whether to cache unpacked external repositories of 10 MiB or more. Or YAML with a `name` to share them under, and a `manifest` that gives a repository its lock files, or `false`.
    default: "false"
  module-root:
    description: The folder that holds `MODULE.bazel` or `WORKSPACE`.
    default: .
  output-base:
    description: Bazel's output base. If empty it is left alone, unless `external-cache` needs to know it.
  bazelrc:
    description: More lines for Bazel's rc file, for this job only.
  cache-save:
    description: "`false` only restores, as with `save-if`."
    default: "true"
  cache-version:
    description: Change it to start afresh, as with `prefix-key`.
    default: "1"
  cache-restore-timeout:
    description: The longest that the restore may take, in milliseconds. `0` leaves it to `timeout`.
    default: "0"
  cache-on-failure:
    description: Save even if the job fails. Bazel records only the actions that succeeded.
    default: "true"
  bazelisk-version:
    description: "Not supported: nothing is installed. Gives a warning."
  google-credentials:
    description: A service account's key, as JSON, for `--google_credentials`. It is on disk for this job only.
  prefix-key:
    description: Part of every key. Change it to start afresh.
  shared-key:
    description: Takes the place of the workflow, job and matrix entry in the key, so that jobs share a cache.
  key:
    description: Tells apart jobs that would otherwise share build outputs.
  restore-keys:
    description: Job ids or shared keys to start from when this job has no snapshot, one a line, the best first.
  env-vars:
    description: Name prefixes of environment variables whose values must match for build outputs to be reused.
  cache-directories:
    description: More directories to cache whole, one a line.
  exclude:
    description: "Globs of files to leave out of snapshots, one a line: absolute, or relative to the workspace or to a cached directory. A bare name matches at any depth."
  save-if:
    description: Whether this job saves. `false` only restores.
    default: "true"
  lookup-only:
    description: "Only set `cache-hit`: download nothing and save nothing."
    default: "false"
  verify:
    description: Build cold, and warn of each unit that differs from what the snapshot would have supplied. It fails nothing, and saves as usual.
    default: "false"
  max-size:
    description: The most that one layer may hold before compression, such as `2GB`.
  save-now:
    description: "Do not restore: save for this action's earlier step, and set the counts."
    default: "false"
  store:
    description: "Where snapshots live: `github` (the action's default), `dir:PATH` (the command's default, in the user's cache folder), `oci://HOST/REPOSITORY` or `s3://BUCKET/PREFIX`. With several lines, the first that has a snapshot is read and each is written."
  store-username:
    description: The user name for an `oci://` store.
  store-token:
    description: The password or token for an `oci://` store.
  timeout:
    description: How long after the start of the restore, or of the save, its transfers and the programs that it asks are given up.
    default: 10m
  github-token:
    description: "The job's token. It goes to GitHub's API, to delete our dead entries if it has `actions: write`, and to ghcr.io when that is the store and `store-token` is not set."
    default: ${{ github.token }}
  matrix:
    description: The matrix entry, as JSON. Each entry has a cache of its own.
    default: ${{ toJSON(matrix) }}
  signing-key:
    description: An Ed25519 private key in PEM, from a secret. It signs what this job saves. Without `trusted-keys`, the job reads only what this key signed.
  trusted-keys:
    description: Ed25519 public keys in PEM. The job reads only what one of them signed, and saves only if it has a `signing-key`.
  job-status:
    description: Tells the post step how the job went. Leave it unset.
    default: ${{ job.status }}
outputs:
  cache-hit:
    description: "`true` when this job's snapshot for these lock files was restored, else `false`."
  cache-matched-key:
    description: The key of the snapshot that was restored, or empty.
  restored-bytes:
    description: The size of all that was restored.
  restore-seconds:
    description: How long the restore took.
  reused:
    description: "With `save-now`: how many crates, packages or the like the job reused. Empty if that is not known."
  built:
    description: "With `save-now`: how many it built or downloaded."
  saved-seconds:
    description: "With `save-now`: how long it took to build what was reused. Empty if that is not known."
  cost-seconds:
    description: "With `save-now`: how long the restore and the save took."
runs:
  using: node24
  main: dist/index.js
  post: dist/index.js
  post-if: success() || (env.GITEA_ACTIONS != 'true' && env.FORGEJO_ACTIONS != 'true' && env.ACT != 'true') || (failure() && env.CACHE_PRESETS_BAZEL_AFTER_FAILURE == 'true')
branding:
  icon: archive
  color: blue

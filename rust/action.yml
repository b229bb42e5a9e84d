# Generated from the action's declaration.
name: cache-presets rust
description: Caches Cargo's downloads, tools and build outputs, so that a job compiles only what changed.
inputs:
  workspaces:
    description: Cargo workspaces, one a line, as `path` or `path -> target`. The target is relative to its workspace. Without one, cargo is asked where it builds. A path with no `Cargo.toml` stands for the workspaces below it.
    default: .
  cache-workspace-crates:
    description: Whether the workspace's own crates are reused while all that they read is unchanged. `auto` is `true`, except that tags and releases compile them again. `false` caches only dependencies.
    default: auto
  pure-macros:
    description: "Packages of procedural macros that you vouch for: they read no file and no variable unless they tell rustc, and write nothing. Crates that use them are then reused."
  not-secret:
    description: Variables, and uncommitted files or folders, that you vouch hold no secret. Crates that compile them in are then saved.
  incremental:
    description: Compile the workspace's crates incrementally, and keep rustc's state for that. It speeds up edits to a large crate, except on tags and releases. The state is not encrypted, so you vouch that no script or macro encodes a secret.
    default: "false"
  cache-targets:
    description: Whether target directories are cached.
    default: "true"
  cache-bin:
    description: Whether what `cargo install` built is cached.
    default: "true"
  cache-all-crates:
    description: Also keep downloads that no lock file names, such as a tool's.
    default: "false"
  add-job-id-key:
    description: "`false` leaves the workflow, job and matrix entry out of the key, so that jobs share a cache."
    default: "true"
  add-rust-environment-hash-key:
    description: "`false` leaves variables, Cargo configuration, manifests and lock files out of the key. The compiler and the system stay in it."
    default: "true"
  env-vars:
    description: Name prefixes of more environment variables whose values must match, beside those that cargo, rustc and C compilers read.
  cmd-format:
    description: A wrapper around the action's own calls of cargo and rustc, such as `nix develop -c {0}`.
    default: "{0}"
  cache-provider:
    description: "For workflows written for rust-cache. Anything but `github` gets a warning and is ignored: see `store`."
    default: github
  prefix-key:
    description: Part of every key. Change it to start afresh.
  shared-key:
    description: Takes the place of the workflow, job and matrix entry in the key, so that jobs share a cache.
  key:
    description: Tells apart jobs that would otherwise share build outputs.
  restore-keys:
    description: Job ids or shared keys to start from when this job has no snapshot, one a line, the best first.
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
  cache-on-failure:
    description: Save even if the job fails.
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
  post-if: success() || (env.GITEA_ACTIONS != 'true' && env.FORGEJO_ACTIONS != 'true' && env.ACT != 'true') || (failure() && env.CACHE_PRESETS_RUST_AFTER_FAILURE == 'true')
branding:
  icon: archive
  color: blue

name: kept-disk-cache
description: Gives Bazel a disk cache that outlives the job, which is the most that any cache can do for a fresh runner.
runs:
  using: node24
  main: main.js

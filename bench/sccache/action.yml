name: sccache
description: Has cargo compile through the sccache on PATH, which keeps each result in the Actions cache. It needs --v1.
runs:
  using: node24
  main: main.js
  post: post.js

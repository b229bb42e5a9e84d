packages:
  - packages/*
  - bench

onlyBuiltDependencies:
  - esbuild
  - node

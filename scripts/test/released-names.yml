# What releases have documented. Take a name out only with its upgrade step in CHANGELOG.md.
actions:
  cache:
    inputs: cache-on-failure enableCrossOsArchive exclude fail-on-cache-miss github-token job-status key lookup-only
      max-size path restore-keys save-always save-if signing-key store store-token store-username timeout trusted-keys
      upload-chunk-size
    outputs: cache-hit cache-matched-key cache-primary-key
  restore:
    inputs:
      enableCrossOsArchive exclude fail-on-cache-miss github-token key lookup-only path restore-keys signing-key store
      store-token store-username timeout trusted-keys
    outputs: cache-hit cache-matched-key cache-primary-key
  save:
    inputs:
      enableCrossOsArchive exclude github-token key max-size path signing-key store store-token store-username timeout
      trusted-keys upload-chunk-size
    outputs: ""
  rust:
    inputs: add-job-id-key add-rust-environment-hash-key cache-all-crates cache-bin cache-directories cache-on-failure
      cache-provider cache-targets cache-workspace-crates cmd-format env-vars exclude github-token incremental
      job-status key lookup-only matrix max-size not-secret prefix-key pure-macros restore-keys save-if shared-key
      signing-key store store-token store-username timeout trusted-keys verify workspaces
    outputs: cache-hit cache-matched-key
  go:
    inputs: cache cache-build cache-cgo cache-dependency-path cache-directories cache-modules cache-on-failure
      cache-test-results cache-tools env-vars exclude github-token job-status key lookup-only matrix max-size prefix-key
      restore-keys save-if shared-key signing-key store store-token store-username timeout trusted-keys verify
    outputs: cache-hit cache-matched-key
  bazel:
    inputs: bazelisk-cache bazelisk-version bazelrc cache-directories cache-on-failure cache-restore-timeout cache-save
      cache-version disk-cache env-vars exclude external-cache github-token google-credentials job-status key
      lookup-only matrix max-size module-root output-base prefix-key remote-cache repository-cache restore-keys save-if
      shared-key signing-key store store-token store-username timeout trusted-keys verify
    outputs: cache-hit cache-matched-key
  result:
    inputs: files force github-token ignore-variables job-status job-workflow key matrix mode pipeline-files probes
      record-failures replay-failure results signing-key status store store-token store-username timeout token
      trust-later-changes trusted-keys
    outputs: hit key run-url status
  cmake:
    inputs: cache-directories cache-on-failure ccache env-vars exclude github-token job-status key lookup-only matrix
      max-size prefix-key restore-keys save-if shared-key signing-key store store-token store-username timeout
      trusted-keys verify
    outputs: cache-hit cache-matched-key
  files:
    inputs:
      cache-directories cache-on-failure env-vars exclude github-token job-status key lock-files lookup-only matrix
      max-size path prefix-key prune restore-keys save-if shared-key signing-key sources store store-token
      store-username timeout trusted-keys verify
    outputs: cache-hit cache-matched-key
exports:
  .: DamagedError InputError LOG_COMMAND MERGE_QUEUE Outages ReadOnlyError SIGNING_KEY_VARIABLE Signing StoreError
    UntrustedError decodeName definePreset describeChanges describeRef describeSnapshot digest environmentParts explain
    findFiles formatBytes hashFile hashFiles homeOf html input inspectSnapshot isCi isMissing isUnreadable isWithin
    jobOf linkOrCopy makeTemporaryFolder matchGlobs messageOf namesIn objectionToSave onDisk openLazyLayer openStores
    osRelease outermost parseRef plain readInputs readJob readText repositoryAt runAction runGit runHelper runStep
    runTool scopeOf shownAddress signingInputs signingOf startHelper stopHelper storeAccess storeInputs terminalHost
    unlessUnreadable userCacheFolder userPaths withHttp withdrawSigningKey writeWhole
  ./bundle: actionYaml bundle bundleAction inputsTable
  ./testing: createRepo startCacheService

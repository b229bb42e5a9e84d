export * from "./checked-functions.ts";
export { definePreset } from "./define-preset.ts";
export { type Helper, type HelperService, runHelper } from "./helper/serve.ts";
export { type HelperOrder, startHelper, stopHelper } from "./helper/start.ts";
export { repositoryAt } from "./job/clues.ts";
export type { Host, JobStatus, Log } from "./job/host.ts";
export { type Job, readJob } from "./job/job.ts";
export { describeRef, parseRef, type Ref, scopeOf } from "./job/refs.ts";
export { objectionToSave } from "./job/scope.ts";
export { SIGNING_KEY_VARIABLE, withdrawSigningKey } from "./job/signing-key.ts";
export { type TerminalHost, type TerminalOptions, terminalHost } from "./job/terminal.ts";
export { describeChanges } from "./keys/keys.ts";
export { osRelease, sdkParts } from "./keys/parts.ts";
export type { UserPaths } from "./paths/user-paths.ts";
export type { Action } from "./preset/action.ts";
export { storeInputs } from "./preset/common-inputs.ts";
export { type Input, type InputSpecs, type InputValues, input, readInputs } from "./preset/inputs.ts";
export type * from "./preset/layer.ts";
export type { Preset, PresetContext, PresetDefinition } from "./preset/preset.ts";
export { signingInputs } from "./preset/signing-inputs.ts";
export { countFiles, theRest } from "./preset/use.ts";
export { printRestore, printSave, totalOutputs } from "./report/print.ts";
export { formatSeconds, type JobReport } from "./report/report.ts";
export { causesOf, totalsOf, wasteOf } from "./report/tally.ts";
export { type Explanation, explain } from "./restore/explain.ts";
export { restorePreset } from "./restore/restore.ts";
export { runAction, runStep } from "./run.ts";
export { savePreset } from "./save/save.ts";
export { type LazyLayer, openLazyLayer } from "./snapshot/lazy.ts";
export { describeSnapshot, inspectSnapshot, type SnapshotSummary } from "./snapshot/summary.ts";
export type { CacheEntry } from "./stores/github/dead-entries.ts";
export { type CacheListing, listCacheEntries, REST_HEADERS } from "./stores/github/listing.ts";
export { PACK_KEY, parseManifestName } from "./stores/github/names.ts";
export { splitHead } from "./stores/ids.ts";
export { type OpenStores, openStores } from "./stores/open.ts";
export { Outages } from "./stores/outages.ts";
export { jobOf } from "./stores/retention.ts";
export { Signing, signingOf } from "./stores/signing.ts";
export type { Found, Key, Listed, Store } from "./stores/store.ts";
export { isUnreadable, MERGE_QUEUE, storeAccess } from "./stores/store.ts";
export { digest, hashFile, readPieces, sha256 } from "./system/digest.ts";
export { type Environment, homeOf, isCi } from "./system/environment.ts";
export {
  DamagedError,
  InputError,
  isMissing,
  messageOf,
  ReadOnlyError,
  StoreError,
  UntrustedError,
} from "./system/errors.ts";
export { linkOrCopy, outermost, readText, statTarget, unlessMissing, unlessUnreadable } from "./system/files.ts";
export { runGit } from "./system/git.ts";
export { type Http, type Reply, withHttp } from "./system/http.ts";
export { makeTemporaryFolder } from "./system/leftovers.ts";
export { decodeName, namesIn, onDisk } from "./system/names.ts";
export { absolute, folded, ignoresCase, isWithin } from "./system/spelling.ts";
export { formatBytes, html, LOG_COMMAND, plain, shownAddress } from "./system/text.ts";
export { programToStart, type ToolResult } from "./system/tool.ts";
export { makeFolder, move, writeWhole } from "./system/writing.ts";

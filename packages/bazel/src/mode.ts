// Chooses between the remote mode and the disk mode.
import { InputError } from "@cache-presets/core";
import type { Context } from "./context.ts";
import { allValues, isOff, plainValues, type RcLine } from "./rc-flags.ts";
import { checksBlobs, recoversFromEviction, treatsDiskAsRemote } from "./release.ts";

/** A flag of the user's with which the server would do worse than a disk cache. */
interface Obstacle {
  readonly flag: string;
  /** Which of its values are in the way: any but an empty one, unless given. */
  readonly hinders?: (value: string) => boolean;
  /** It does not defeat the server, so `remote-cache: true` goes ahead. */
  readonly mild?: boolean;
  /** A later value adds to the earlier ones. */
  readonly adds?: boolean;
}

const OBSTACLES: readonly Obstacle[] = [
  { flag: "remote_cache" },
  { flag: "remote_http_cache" },
  // Bazel refuses to run with one of these three beside an HTTP cache.
  { flag: "remote_executor" },
  { flag: "remote_downloader" },
  { flag: "remote_output_service" },
  { flag: "remote_proxy" },
  // We do not override these two: they would then hold for a cache that the command line names, too.
  { flag: "remote_upload_local_results", hinders: isOff },
  { flag: "remote_accept_cached", hinders: isOff },
  { flag: "remote_cache_eviction_retries", hinders: (value) => value === "0", mild: true },
  { flag: "modify_execution_info", hinders: (value) => /\+no-remote(?!-exec)/.test(value), mild: true, adds: true },
  // With these Bazel wants credentials for our server too, and stops if it gets none.
  { flag: "credential_helper", hinders: (value) => !value.includes("="), mild: true, adds: true },
  { flag: "google_default_credentials", hinders: (value) => !isOff(value), mild: true },
];

/** The flag as it is usually written. Its value may hold a password. */
function spelled({ flag, hinders }: Obstacle): string {
  return hinders === isOff ? `--no${flag}` : `--${flag}`;
}

/** Whether `auto` may go on to the remote mode with this Bazel. */
export function allowsVersion({ log }: Context, version: string): boolean {
  if (recoversFromEviction(version)) return true;
  log.info("Bazel gets a disk cache, since it is not known to be 6.2 or later, which can recover from an eviction.");
  return false;
}

/** A flag under any config counts, since the job may well ask for that config. */
function allowsFlags({ log }: Context, rc: readonly RcLine[]): boolean {
  const configured = rc.filter(({ config }) => config !== "");
  const found = OBSTACLES.find(({ flag, hinders = Boolean, adds }) =>
    [...plainValues(rc, flag), ...allValues(adds ? rc : configured, flag)].some(hinders),
  );
  if (found) log.info(`Bazel gets a disk cache, since your rc files set ${spelled(found)}.`);
  return !found;
}

/** If the workspace pins no version, `auto` has to ask Bazel, and does so after the restore. */
export function usesRemoteMode(context: Context, rc: readonly RcLine[], pinned: string): boolean {
  const { "remote-cache": wish, "disk-cache": cached } = context.inputs;
  if (wish === "false") return false;
  if (wish === "auto")
    return cached !== false && allowsFlags(context, rc) && (!pinned || allowsVersion(context, pinned));
  if (cached === false) {
    throw new InputError('"remote-cache" serves the cache that "disk-cache: false" turns off. Remove one of the two.');
  }
  const found = OBSTACLES.find(({ flag, hinders = Boolean, mild }) => !mild && plainValues(rc, flag).some(hinders));
  if (!found) return true;
  const undoing = `build --${found.flag}${found.hinders ? "" : "="}`;
  context.log.warn(
    `"remote-cache" is ignored, since your rc files set ${spelled(found)}. Bazel gets a disk cache instead. Remove "remote-cache", or undo the flag for this job with "bazelrc: ${undoing}".`,
  );
  return false;
}

/**
 * Only Linux can make Bazel wait for a file. The command's processes may not outlive it, as in a Dockerfile. And a second
 * store gets only the blobs that are on disk when the job ends.
 */
export function mayFillBehind({ host, inputs }: Context, pinned: string): boolean {
  const suits = process.platform === "linux" && host === "runner" && inputs.store.length <= 1;
  return suits && (!pinned || checksBlobs(pinned));
}

export function warnOfIdleDisk({ log }: Context, rc: readonly RcLine[], pinned: string): void {
  if (!treatsDiskAsRemote(pinned)) return;
  if (plainValues(rc, "incompatible_remote_results_ignore_disk").some((value) => !isOff(value))) return;
  const found = OBSTACLES.find(({ flag, hinders }) => hinders === isOff && plainValues(rc, flag).some(isOff));
  if (!found) return;
  log.warn(
    `Your rc files set ${spelled(found)}, which before Bazel 6 holds for the disk cache too. To be cached, set "bazelrc: build --incompatible_remote_results_ignore_disk".`,
  );
}

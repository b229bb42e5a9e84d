import { CleanerError, type LockedPackage, readLockFile } from "@cache-presets/cargo-cleaner";
import type { Log } from "@cache-presets/core";

/** `undefined` for a lock file that is missing or broken: it then tells nothing. */
export function readLocked(path: string, log: Log): LockedPackage[] | undefined {
  try {
    return readLockFile(path);
  } catch (error) {
    if (!(error instanceof CleanerError)) throw error;
    log.debug(error.message);
    return undefined;
  }
}

/** The packages of all these lock files, or `undefined` if any of them tells nothing. */
export function readAllLocked(paths: readonly string[], log: Log): LockedPackage[] | undefined {
  const files = paths.map((path) => readLocked(path, log));
  return files.every((file) => file !== undefined) ? files.flat() : undefined;
}

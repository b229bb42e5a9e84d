import { join, resolve } from "node:path";
import { describeBytes } from "./bytes.ts";
import { cleanTarget } from "./clean.ts";
import { CleanerError } from "./errors.ts";
import { planHome } from "./home.ts";
import { currentRustc, locate } from "./locate.ts";
import { type LockedPackage, readLockFile } from "./lock-file.ts";
import type { Report } from "./report.ts";
import { planTarget } from "./target.ts";
import { lastWrittenMs, showsUse } from "./use.ts";

export interface Flags {
  readonly apply?: boolean;
  readonly maxSize?: number;
  readonly lockFile?: readonly string[];
  readonly allCrates?: boolean;
}

interface Locks {
  readonly lockFiles: readonly string[];
  readonly locked: readonly LockedPackage[] | undefined;
  readonly notes: readonly string[];
}

/** Plans for what `path` stands for and, with `apply`, deletes. */
export function runCommand(path: string | undefined, flags: Flags): Report {
  const place = locate(path);
  if (place.kind === "home") return reportHome(place.directories[0], flags);
  if (flags.allCrates) throw new CleanerError("--all-crates is for a Cargo home. Leave it out for a target directory.");

  const { directories, workspace } = place;
  const { lockFiles, locked, notes } = findLocks(flags, workspace);
  const shown = directories.every(showsUse);
  const plan = (flags.apply ? cleanTarget : planTarget)({
    directories,
    locked,
    lockedAtMs: lastWrittenMs(lockFiles),
    // No job marks a beginning here. The size rule finds the latest use by itself.
    use: { sinceMs: Number.POSITIVE_INFINITY, shown },
    rustc: currentRustc(workspace ?? "."),
    sizeRule: { maxBytes: flags.maxSize },
  });

  const more: string[] = [];
  if (!shown) more.push("Access times are not kept here, so units are ranked by when they were built.");
  if (flags.maxSize !== undefined && plan.keptBytes > flags.maxSize) {
    more.push(`The latest use needed ${describeBytes(plan.keptBytes)}. That stays, though it is more than --max-size.`);
  }
  return { kind: "target", directories, lockFiles, notes: [...notes, ...more], applied: flags.apply ?? false, ...plan };
}

function reportHome(home: string, flags: Flags): Report {
  if (flags.apply) {
    throw new CleanerError(
      `${home} is a Cargo home, which all projects share. --apply deletes only in a target directory.`,
    );
  }
  if (flags.maxSize !== undefined)
    throw new CleanerError("--max-size is for a target directory. Leave it out for a Cargo home.");
  const { lockFiles, locked, notes } = findLocks(flags, undefined);
  const plan = planHome({ home, locked, allCrates: flags.allCrates, unpacked: true });
  return { kind: "home", directories: [home], lockFiles, notes, applied: false, ...plan };
}

function findLocks({ lockFile: named = [] }: Flags, workspace: string | undefined): Locks {
  if (named.length > 0) {
    const lockFiles = named.map((path) => resolve(path));
    return { lockFiles, locked: lockFiles.flatMap(requireLockFile), notes: [] };
  }
  if (workspace === undefined) {
    return withoutLocks("Several projects may use this directory. Name each one's Cargo.lock with --lock-file.");
  }
  const path = join(workspace, "Cargo.lock");
  try {
    const locked = readLockFile(path);
    return locked === undefined ? withoutLocks(`${path} does not exist.`) : { lockFiles: [path], locked, notes: [] };
  } catch (error) {
    if (error instanceof CleanerError) return withoutLocks(error.message);
    throw error;
  }
}

function withoutLocks(cause: string): Locks {
  return { lockFiles: [], locked: undefined, notes: [`No lock file is used. ${cause}`] };
}

function requireLockFile(path: string): LockedPackage[] {
  const locked = readLockFile(path);
  if (locked === undefined)
    throw new CleanerError(`${path} does not exist. Give --lock-file the path of a Cargo.lock.`);
  return locked;
}

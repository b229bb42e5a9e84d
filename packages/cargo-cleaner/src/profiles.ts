import { join, relative, sep } from "node:path";
import { type DiskEntry, directoriesIn, entriesOfRoot, statOf } from "./disk.ts";
import { errorCode } from "./errors.ts";

/** The directory of one profile, such as `target/debug` or `target/llvm-cov-target/TRIPLE/ci`. */
export interface Profile {
  readonly path: string;
  /** Below the target or build directory, with `/` between names. */
  readonly name: string;
}

export interface Survey {
  readonly profiles: readonly Profile[];
  /** Of the projects that tools such as trybuild generate inside a target directory. */
  readonly lockFiles: readonly string[];
}

/** A directory that holds one unit's fingerprint. */
export interface UnitDirectory {
  readonly package: string;
  readonly hash: string;
  readonly fingerprint: string;
  /** In the layout of cargo 1.100, the one directory that holds all of the unit. */
  readonly whole?: string;
}

/** In the order in which cargo takes them. Older versions have only `.cargo-lock`. */
export const lockNames: readonly string[] = [".cargo-build-lock", ".cargo-lock", ".cargo-artifact-lock"];

const cargosOwn = new Set([".fingerprint", "build", "deps", "examples", "incremental"]);
const maxDepth = 8;

/** Finds the profiles in target and build directories: under triples and in nested ones too, never through a link. */
export function survey(directories: readonly string[]): Survey {
  const profiles = new Map<string, Profile>();
  const lockFiles = new Set<string>();

  function visit(root: string, path: string, depth: number): void {
    const entries = entriesOfRoot(path);
    if (isRustdocOutput(entries)) return;
    const inProfile = depth > 0 && isProfile(path, entries);
    if (inProfile && !profiles.has(path)) profiles.set(path, { path, name: relative(root, path).replaceAll(sep, "/") });
    for (const entry of entries) {
      if (entry.name === "Cargo.lock" && !entry.isDirectory) lockFiles.add(entry.path);
      if (!entry.isDirectory || depth >= maxDepth || (inProfile && cargosOwn.has(entry.name))) continue;
      try {
        visit(root, entry.path, depth + 1);
      } catch (error) {
        // Containers leave folders that belong to another user. What cannot be read is not recognised, and stays.
        if (errorCode(error) !== "EACCES") throw error;
      }
    }
  }

  for (const directory of directories) visit(directory, directory, 0);
  return { profiles: [...profiles.values()], lockFiles: [...lockFiles] };
}

/** Whether cargo has built anything in this target or build directory, or in one nested in it. */
export function holdsBuildOutputs(directory: string): boolean {
  return survey([directory]).profiles.some((profile) => unitDirectories(profile.path).length > 0);
}

/** In both layouts, since one profile may have been built by an old cargo and a new one. */
export function unitDirectories(profile: string): UnitDirectory[] {
  const scattered = directoriesIn(join(profile, ".fingerprint")).flatMap((entry) => {
    const [, name, hash] = /^(.+)-([0-9a-f]{16})$/.exec(entry.name) ?? [];
    return name === undefined || hash === undefined ? [] : [{ package: name, hash, fingerprint: entry.path }];
  });
  const gathered = directoriesIn(join(profile, "build")).flatMap((parent) =>
    directoriesIn(parent.path)
      .filter(({ name, path }) => /^[0-9a-f]{16}$/.test(name) && statOf(join(path, "fingerprint"))?.isDirectory())
      .map(({ name, path }) => ({
        package: parent.name,
        hash: name,
        fingerprint: join(path, "fingerprint"),
        whole: path,
      })),
  );
  return [...scattered, ...gathered];
}

export function isProfile(path: string, entries: readonly DiskEntry[] = entriesOfRoot(path)): boolean {
  if (entries.some((entry) => lockNames.includes(entry.name))) return true;
  // A restored directory may lack its lock files.
  const mayHoldUnits = entries.some((entry) => entry.name === ".fingerprint" || entry.name === "build");
  return mayHoldUnits && unitDirectories(path).length > 0;
}

/** It can have tens of thousands of directories, and never a profile. */
function isRustdocOutput(entries: readonly DiskEntry[]): boolean {
  return entries.some((entry) => entry.name === "static.files");
}

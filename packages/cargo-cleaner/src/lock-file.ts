import * as v from "valibot";
import { CleanerError } from "./errors.ts";
import { readToml } from "./toml.ts";

export interface LockedPackage {
  readonly name: string;
  readonly version: string;
  /** `registry+URL`, `sparse+URL` or `git+URL#COMMIT`. Absent for workspace members and path packages. */
  readonly source?: string | undefined;
  readonly checksum?: string | undefined;
  /** As written: `name`, `name version` or `name version (source)`. */
  readonly dependencies: readonly string[];
}

const packageSchema = v.object({
  name: v.pipe(v.string(), v.nonEmpty()),
  version: v.pipe(v.string(), v.nonEmpty()),
  source: v.optional(v.string()),
  checksum: v.optional(v.string()),
  dependencies: v.optional(v.array(v.string()), []),
});

// The first version of the format has the checksums in `metadata` and, at its oldest, one package in `root`.
const lockSchema = v.object({
  root: v.optional(packageSchema),
  package: v.optional(v.array(packageSchema), []),
  metadata: v.optional(v.record(v.string(), v.string()), {}),
  // Cargo loads a patch in order to find that it is unused, so an offline build needs its source too.
  patch: v.optional(v.object({ unused: v.optional(v.array(packageSchema), []) }), {}),
});

/** Reads every version of the format. `undefined` if the file is missing; a `CleanerError` if it is no lock file. */
export function readLockFile(path: string): LockedPackage[] | undefined {
  const toml = readToml(path);
  if (toml === undefined) return undefined;
  const lock = v.safeParse(lockSchema, toml);
  // Every real lock file lists its own workspace. An empty one would say that nothing is worth keeping.
  if (!lock.success || (lock.output.package.length === 0 && lock.output.root === undefined)) {
    throw new CleanerError(`${path} does not list packages as a Cargo.lock does. Run "cargo generate-lockfile".`);
  }
  const { root, package: packages, metadata, patch } = lock.output;
  return [...(root === undefined ? [] : [root]), ...packages, ...patch.unused].map((locked) => {
    const checksum = metadata[`checksum ${locked.name} ${locked.version} (${locked.source})`];
    return checksum === undefined || checksum === "<none>" ? locked : { ...locked, checksum };
  });
}

export interface GitPin {
  readonly url: string;
  /** Empty if the lock file names none. */
  readonly commit: string;
}

export function gitPinOf({ source }: LockedPackage): GitPin | undefined {
  const [, url, commit = ""] = /^git\+([^?#]+)[^#]*(?:#(.*))?$/.exec(source ?? "") ?? [];
  return url === undefined ? undefined : { url, commit };
}

export function isFromRegistry(locked: LockedPackage): boolean {
  return locked.source !== undefined && gitPinOf(locked) === undefined;
}

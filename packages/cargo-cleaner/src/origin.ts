import { dirname, isAbsolute, join } from "node:path";
import { statOf } from "./disk.ts";
import { gitPinOf, isFromRegistry, type LockedPackage } from "./lock-file.ts";

/** Where a unit's package came from. `toolchain` is the standard library, when it is built from source. */
export type Origin =
  | { readonly kind: "registry"; readonly version: string }
  | { readonly kind: "git"; readonly version: string }
  | { readonly kind: "local" | "vendored" | "toolchain" | "unknown"; readonly version?: undefined };

/** Tells it from the path of the crate's root. A git package's version is the start of its commit. */
export function originOf(name: string, crateRoot: string): Origin {
  if (!/^([\\/]|[A-Za-z]:)/.test(crateRoot)) return { kind: "local" };
  const path = crateRoot.replaceAll("\\", "/");
  const unpacked = [...path.matchAll(/\/registry\/src\/[^/]+\/([^/]+)/g)].at(-1)?.[1];
  if (unpacked?.startsWith(`${name}-`)) return { kind: "registry", version: unpacked.slice(name.length + 1) };
  const commit = /\/git\/checkouts\/[^/]+-[0-9a-f]{16}(?:-shallow)?\/([0-9a-f]{7,})\//.exec(path)?.[1];
  if (commit !== undefined) return { kind: "git", version: commit };
  if (path.includes("/lib/rustlib/src/")) return { kind: "toolchain" };
  const vendored = directoriesAbove(crateRoot).some((directory) => statOf(join(directory, ".cargo-checksum.json")));
  return { kind: vendored ? "vendored" : "local" };
}

/** Whether a package of the same name in a lock file may be the one that was built. */
export function mayBe(origin: Origin, locked: LockedPackage): boolean {
  if (origin.kind === "registry") return isFromRegistry(locked) && locked.version === origin.version;
  if (origin.kind !== "git") return true;
  const commit = gitPinOf(locked)?.commit;
  return commit !== undefined && (commit === "" || commit.startsWith(origin.version));
}

/** Nearest first. */
export function directoriesAbove(path: string): string[] {
  const parent = dirname(path);
  return parent === path || !isAbsolute(path) ? [] : [parent, ...directoriesAbove(parent)];
}

import { basename, dirname, join } from "node:path";
import { directoriesIn, entriesOfRoot, statOf, textOf } from "./disk.ts";
import { CleanerError } from "./errors.ts";
import { isProfile } from "./profiles.ts";

/** A target or build directory has a mark that cargo left, and a profile in it or under a triple. */
export function isTargetDirectory(directory: string): boolean {
  if (statOf(join(directory, ".rustc_info.json"))?.isFile()) return true;
  if (!textOf(join(directory, "CACHEDIR.TAG"))?.includes("created by cargo")) return false;
  // Cargo tags the directory of a triple too. Its units depend on the host's, one level up, and cannot be judged alone.
  if (basename(directory).includes("-") && isTargetDirectory(dirname(directory))) return false;
  const children = entriesOfRoot(directory).filter((entry) => entry.isDirectory);
  return children.flatMap((child) => [child, ...directoriesIn(child.path)]).some(({ path }) => isProfile(path));
}

export function requireTargetDirectory(directory: string): void {
  if (isTargetDirectory(directory)) return;
  throw new CleanerError(
    `${directory} is not a target directory that cargo made. Name a whole target directory, or a folder with a Cargo.toml.`,
  );
}

export function isCargoHome(directory: string): boolean {
  return [".package-cache", "registry/cache", "git/db"].some((name) => statOf(join(directory, name)) !== undefined);
}

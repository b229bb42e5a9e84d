// Some build scripts write among their own unpacked sources. Cargo would unpack those afresh, and take the script's
// work for done. So such a crate is saved whole, with the mark that tells cargo to leave it be.
import { join, sep } from "node:path";
import { readBuilds } from "@cache-presets/cargo-cleaner";
import { isWithin, type Root } from "@cache-presets/core";
import { changedSinceUnpacking } from "./evidence/elsewhere.ts";
import { statOf } from "./evidence/scene.ts";

/** With a directory after it: whether an earlier step has unpacked that crate, over which nothing can be restored. */
export const UNPACKED_FACT = "the unpacked crate ";

/** The crates whose build scripts have run in these directories, and which are not as cargo unpacked them. */
export function alteredCrates(cargoHome: string, directories: readonly string[]): string[] {
  const runs = readBuilds({ directories, workspaces: [] }).filter(({ run, origin }) => run && origin === "registry");
  return [...new Set(runs.flatMap((build) => build.packageDirectory ?? []))].filter(
    (directory) => isWithin(directory, cargoHome) && changedSinceUnpacking(directory).length > 0,
  );
}

export function unpackedFact(name: string): string {
  return statOf(name.slice(UNPACKED_FACT.length)) ? "present" : "absent";
}

/** @param crates the directories to save. Absent at the restore, which takes what the snapshot has. */
export function unpackedRoot(cargoHome: string, crates?: () => readonly string[]): Root {
  const path = join(cargoHome, "registry", "src");
  const skip = (relative: string): boolean => {
    const [registry = "", crate = ""] = relative.split("/");
    return crates?.().every((directory) => !`${directory}${sep}`.startsWith(join(path, registry, crate, sep))) ?? false;
  };
  return { name: "unpacked", path, skip };
}

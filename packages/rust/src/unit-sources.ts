import { existsSync, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { readUnitSources, type UnitSources } from "@cache-presets/cargo-cleaner";
import { isWithin } from "@cache-presets/core";
import { realPath, upwards } from "./paths.ts";
import type { Workspace } from "./workspaces.ts";

/** What the units in the workspaces' outputs say that they read. */
export function readSourcesOfUnits(workspaces: readonly Workspace[]): UnitSources[] {
  return workspaces.flatMap(({ root, outputs, packages }) => {
    const packageDirectories = new Map(packages);
    // Workspaces may share a target directory, and a unit's paths start from the root of the one that built it.
    const isOurs = (unit: UnitSources): boolean =>
      !unit.local ||
      packageDirectories.has(unit.package) ||
      (unit.packageDirectory !== undefined && existsSync(unit.sources[0] ?? root));
    return readUnitSources({ directories: outputs, workspace: root, packageDirectories }).filter(isOurs);
  });
}

/**
 * Tells whether the record of sources will show a change to a path. It will not for a file that git ignores, that lies
 * outside the workspaces, or that the job wrote: the next job may put other content there with an old time.
 * @param fixed directories whose content a snapshot or a checksum vouches for
 */
export function vouching(isRecorded: (path: string) => boolean, fixed: readonly string[]): (path: string) => boolean {
  const verdicts = new Map<string, boolean>();

  function judge(path: string): boolean {
    const real = realPath(path);
    if (fixed.some((directory) => isWithin(real, directory))) return true;
    const isLink = (each: string): boolean => lstatSync(each, { throwIfNoEntry: false })?.isSymbolicLink() === true;
    if (!isRecorded(real) || (real !== path && !upwards(path).some((each) => isLink(each) && isRecorded(each))))
      return false;
    return !lstatSync(real).isDirectory() || readdirSync(real).every((name) => vouches(join(real, name)));
  }

  function vouches(path: string): boolean {
    // A link that leads back to a directory above it ends here.
    if (!verdicts.has(path)) verdicts.set(path, false).set(path, judge(path));
    return verdicts.get(path) === true;
  }
  return vouches;
}

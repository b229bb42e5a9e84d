import { realpathSync, rmSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { withBuildLocks } from "./build-lock.ts";
import { statOf } from "./disk.ts";
import { CleanerError } from "./errors.ts";
import type { Plan } from "./plan.ts";
import { survey } from "./profiles.ts";
import { requireTargetDirectory } from "./recognise.ts";
import { planTarget, type TargetOptions, type TargetUnit } from "./target.ts";

/** Takes cargo's locks, plans, and deletes what the plan drops. Throws a `CleanerError` rather than wait or guess. */
export function cleanTarget(options: TargetOptions): Plan<TargetUnit> {
  const directories = options.directories.map((directory) => realDirectory(resolve(directory)));
  const { profiles } = survey(directories);
  return withBuildLocks(profiles, () => {
    const plan = planTarget({ ...options, directories });
    const paths = plan.units.filter((unit) => unit.verdict === "dropped").flatMap((unit) => unit.paths);
    const stray = paths.find((path) => !profiles.some((profile) => isReallyInside(path, profile.path)));
    if (stray !== undefined) {
      throw new CleanerError(`${stray} appeared or moved during the plan, so nothing was deleted. Run this again.`);
    }
    for (const path of paths) remove(path);
    return plan;
  });
}

function realDirectory(directory: string): string {
  requireTargetDirectory(directory);
  const real = realpathSync(directory);
  if (statOf(directory)?.isSymbolicLink()) {
    throw new CleanerError(`${directory} is a link, so nothing was deleted. To clean where it leads, name ${real}.`);
  }
  return real;
}

function isReallyInside(path: string, directory: string): boolean {
  return path.startsWith(directory + sep) && realpathSync(dirname(path)) === dirname(path);
}

/** A unit's fingerprint goes first, so that cargo takes no unit for fresh that an interrupted run left half of. */
function remove(path: string): void {
  const options = { recursive: true, force: true, maxRetries: 3 };
  if (statOf(path)?.isDirectory()) rmSync(join(path, "fingerprint"), options);
  rmSync(path, options);
}

import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { listEntries } from "../entries.ts";
import type { Project } from "../project.ts";
import { writeBookkeeping } from "../test-results.ts";
import { Packages } from "./packages.ts";

/** A file in GOCACHE. Snapshots of release 1.0 lack it, and hold cgo packages with no word of what those read. */
export const CLAIMS_MARK = "cache-presets-claims";

export function markAsClaimed({ buildCache }: Project): void {
  // Go makes this folder with the cache. Without it there is nothing to save.
  if (existsSync(join(buildCache, "00"))) writeBookkeeping(buildCache, CLAIMS_MARK, "1\n", "create");
}

/** After a restore: has Go forget what should have come with a claim, and did not. The outputs stay. */
export function forgetUnclaimed(project: Project): void {
  if (existsSync(join(project.buildCache, CLAIMS_MARK))) return;
  const entries = listEntries(project.buildCache);
  const packages = new Packages(entries, project, () => true);
  const dependent = entries.filter((entry) =>
    entry.kind === "test result" || entry.kind === "executable"
      ? packages.linkedInto(entry).length > 0
      : packages.isTranslation(entry),
  );
  // A downloaded module's assembly is covered by its checksum.
  const native = packages.native.filter(({ usesCgo, location }) => usesCgo || !location?.includes("@v"));
  for (const { path } of [...native.map(({ entry }) => entry), ...dependent]) rmSync(path, { force: true });
}

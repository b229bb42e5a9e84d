// The files of a target directory that are no one unit's.
import { basename, dirname, join } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import type { Claim, FoundFile, SaveFacts, Unit } from "@cache-presets/core";
import { isDuring, isInAny } from "./evidence/scene.ts";
import { upwards } from "./paths.ts";

/**
 * Everything, for the units that claim a file to keep it. What remains is another step's: a package, a report, a test's
 * scratch files. A clean build would not find it there.
 */
export function leftovers(files: readonly FoundFile[], builds: readonly Build[], outputs: readonly string[]): Unit {
  // Cargo makes these once, and never asks whether they are still there.
  const tops = new Set([...outputs, ...builds.map(({ profile }) => dirname(profile))]);
  const once = [...tops].flatMap((top) => [join(top, "CACHEDIR.TAG"), join(top, "tmp")]);
  const present = new Set(files.map(({ path }) => path));
  const spared = new Set([...outputs, ...once.filter((path) => present.has(path)).flatMap(upwards)]);
  const paths = files
    .map(({ path }) => path)
    .filter((path) => !spared.has(path) && (spared.has(dirname(path)) || !present.has(dirname(path))));
  return { name: "products and other steps' files", paths, verdict: "dropped", reason: "no unit needs them" };
}

/** The files where cargo puts documentation: those that rustdoc wrote, and the others. */
export function pagesOf(
  files: readonly FoundFile[],
  builds: readonly Build[],
  outputs: readonly string[],
): { folders: string[]; made: FoundFile[]; others: FoundFile[] } {
  const runs = builds.filter(({ kind }) => kind === "doc");
  const isFolder = (path: string): boolean =>
    basename(path) === "doc" && (outputs.includes(dirname(path)) || outputs.includes(dirname(dirname(path))));
  const folders = runs.length > 0 ? files.map(({ path }) => path).filter(isFolder) : [];
  const pages = files.filter(({ path, type }) => type !== "directory" && isInAny(path, folders));
  const isRustdocs = ({ mtimeMs, restored }: FoundFile): boolean =>
    runs.some((run) => isDuring(mtimeMs, run) || (restored && mtimeMs < run.finishedMs));
  return { folders, made: pages.filter(isRustdocs), others: pages.filter((page) => !isRustdocs(page)) };
}

/**
 * Each run of rustdoc adds to the same index and removes nothing. So documentation is one unit: either all of it is
 * what a clean build leaves, or it is made again.
 */
export function documentationUnit(
  parts: readonly { build: Build; unit: Unit }[],
  facts: SaveFacts,
  outputs: readonly string[],
): Unit[] {
  const [first] = parts.toSorted((a, b) => (a.build.directory < b.build.directory ? -1 : 1));
  if (!first) return [];
  const name = "the documentation";
  const records = parts.map(({ build }) => build.directory);
  const { folders, made, others } = pagesOf(
    facts.files,
    parts.map(({ build }) => build),
    outputs,
  );
  const stored = facts.claimOf(first.build.directory);
  const claims = parts.flatMap(({ unit: { claim, verdict } }): Claim[] =>
    verdict === "dropped" || !claim || "paths" in claim ? [] : [claim],
  );
  const rebuilt = parts.filter(({ build }) => build.startedMs >= facts.restoredAtMs || !stored);
  const whole = rebuilt.length === 0 ? first.unit.verdict !== "dropped" : claims.length === parts.length && !stored;
  if (!whole || made.length === 0 || others.length > 0)
    return [{ name, paths: records, verdict: "dropped", reason: "it is not the work of one job's rustdoc alone" }];
  if (stored) return [{ ...first.unit, name }];
  const claim: Claim = {
    startedMs: Math.min(...claims.map((each) => each.startedMs)),
    finishedMs: Math.max(...claims.map((each) => each.finishedMs)),
    reads: [...new Set(claims.flatMap((each) => each.reads))],
    writes: claims.flatMap((each) => each.writes ?? []),
    facts: Object.assign({}, ...claims.map((each) => each.facts)),
    needs: claims.flatMap((each) => each.needs ?? []),
  };
  const paths = [first.build.directory, ...records.filter((path) => path !== first.build.directory), ...folders];
  const compared = first.unit.compared?.length === 0 ? [] : folders;
  return [{ name, paths, verdict: "used", volatile: true, claim, compared }];
}

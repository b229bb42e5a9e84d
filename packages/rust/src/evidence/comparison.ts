import { basename, join } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin, type SaveFacts } from "@cache-presets/core";
import type { ClaimMaker } from "./claims.ts";
import { cached } from "./maps.ts";
import { childrenOf } from "./scene.ts";

/** For `verify`: which of a unit's files must equal the snapshot's. None, if cargo would have built it again anyway. */
export function comparedFinder(
  facts: SaveFacts,
  maker: ClaimMaker,
  builds: readonly Build[],
): (build: Build, files: readonly FoundFile[]) => string[] {
  const byPath = new Map(facts.files.map((file) => [file.path, file]));
  const included = new Set(builds.flatMap(({ sources }) => sources));
  const agrees = (build: Build, note: string): boolean =>
    facts.claimOf(build.directory)?.notes[note] === maker.notesOf(build)[note];
  const isHash = (path: string, { records }: Build): boolean => records.includes(`${path}.json`);

  const wouldBeFresh: (build: Build) => boolean = cached(
    (build: Build) =>
      facts.claimOf(build.directory) !== undefined &&
      (build.kind === "doc" || agrees(build, "variables")) &&
      build.records.every((path) => !isHash(path, build) || facts.supplied?.(path) === byPath.get(path)?.hash()) &&
      build.dependencies.every((each) => wouldBeFresh(each.build)),
  );
  // Incremental compilation gives its object files random names.
  const isIncremental = cached((profile: string) => childrenOf(join(profile, "incremental")).length > 0);

  return (build, files) => {
    if (!wouldBeFresh(build) || (!build.run && build.origin === "local" && isIncremental(build.profile))) return [];
    const { run, records } = build;
    const results = files.filter(({ path, type }) => type !== "directory" && !records.includes(path));
    if (!run) return results.map(({ path }) => path);
    // A script's logs and stamps are what nothing reads once it has ended.
    const isResult = ({ path, atimeMs, mtimeMs }: FoundFile): boolean =>
      isWithin(path, run.outDirectory)
        ? included.has(path) || (atimeMs > build.finishedMs && atimeMs > mtimeMs)
        : !isWithin(path, join(run.outDirectory, "..")) && basename(path) !== ".cargo-ok";
    const stamp = records.filter((path) => isHash(path, build));
    return [...results.filter(isResult).map(({ path }) => path), ...(agrees(build, "told") ? stamp : [run.output])];
  };
}

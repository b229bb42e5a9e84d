import { basename, dirname, join } from "node:path";
import { type Build, planTarget, readBuilds, type TargetUnit } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin, type Observation, type SaveFacts } from "@cache-presets/core";
import { groupBy } from "./evidence/maps.ts";
import { reachFinder } from "./evidence/reach.ts";
import { isInAny, isJudgedByTime, type Loose, type Scene, statBehind } from "./evidence/scene.ts";
import type { Context } from "./inputs.ts";
import { readAllLocked } from "./lock-files.ts";
import { upwards } from "./paths.ts";
import type { Target } from "./target.ts";
import { pagesOf } from "./target-files.ts";
import { useIn } from "./use.ts";
import { buildWorkspaceOf, cargoHomeOf, lockFileOf } from "./workspaces.ts";

/** One unit: what cargo recorded of it, what the cleaner thinks of it, and its files less its products. */
export interface Found {
  readonly build: Build;
  readonly planned: TargetUnit;
  readonly paths: readonly string[];
  readonly files: readonly FoundFile[];
}

/** Cargo puts a product such as `target/debug/app` back whenever it is asked for it. Until then it must not be found. */
function isProduct(path: string): boolean {
  return !/[\\/]deps[\\/][^\\/]+$|(^|[-\\/])[0-9a-f]{16}(\.[^\\/]*)?$/.test(path);
}

function lastChange(build: Build | undefined): number {
  const sources = build && isJudgedByTime(build) ? build.sources : [];
  return sources.reduce((latest, path) => Math.max(latest, statBehind(path)?.mtimeMs ?? 0), 0);
}

function findUnits(
  context: Context,
  { workspaces, outputs }: Target,
  facts: SaveFacts,
): { units: Found[]; loose: Loose[] } {
  const manifests = (): string[] =>
    facts
      .observe()
      .traces.map(({ path }) => path)
      .filter((path) => basename(path) === "Cargo.toml");
  const builds = readBuilds({
    directories: outputs,
    workspaces: workspaces.map(buildWorkspaceOf),
    otherRoots: () => manifests().map((path) => dirname(path)),
  });
  const byDirectory = new Map(builds.map((build) => [build.directory, build]));
  const plan = planTarget({
    directories: outputs,
    locked: readAllLocked(workspaces.map(lockFileOf), context.log),
    use: useIn(outputs, facts),
    rustc: workspaces[0]?.compiler.version,
    changedMs: (directory) => lastChange(byDirectory.get(directory)),
  });
  const owners = new Map(plan.units.flatMap((unit) => unit.paths.map((path) => [path, unit] as const)));
  const below = groupBy(facts.files, ({ path }) => upwards(path).find((above) => owners.has(above)));
  const filesAt = (paths: readonly string[]): FoundFile[] => paths.flatMap((path) => below.get(path) ?? []);
  const parents = new Set(facts.files.map(({ path }) => dirname(path)));
  const pages = new Set(pagesOf(facts.files, builds, outputs).made);
  const loose: Loose[] = (below.get(undefined) ?? [])
    .filter((file) => !parents.has(file.path) && isInAny(file.path, outputs) && !pages.has(file))
    .map((file) => ({ file }));
  const units = plan.units.flatMap((planned) => {
    const build = byDirectory.get(planned.paths[0] ?? "");
    if (!build) return [];
    const paths = planned.paths.filter((path) => !isProduct(path));
    for (const file of filesAt(planned.paths.filter(isProduct))) loose.push({ file, owner: build });
    return [{ build, planned, paths, files: filesAt(paths) }];
  });
  return { units, loose };
}

/** Reads the output directories as the job left them. */
export function surveyTarget(context: Context, target: Target, facts: SaveFacts): { units: Found[]; scene: Scene } {
  const { units, loose } = findUnits(context, target, facts);
  const builds = units.map(({ build }) => build);
  const byBuild = new Map(units.map((unit) => [unit.build, unit]));
  const isFresh = ({ directory, startedMs }: Build): boolean =>
    startedMs >= facts.restoredAtMs || facts.claimOf(directory) === undefined;
  const members = target.workspaces.flatMap(({ packages }) => packages.map(([, directory]) => directory));
  const others = builds.flatMap(({ origin, packageDirectory }) => (origin === "local" && packageDirectory) || []);
  const home = cargoHomeOf(context);
  const outsideCargoHome = (all: Observation): Observation => ({
    ...all,
    traces: all.traces.filter(({ path }) => !isWithin(path, home)),
  });
  let observed: Observation | undefined;
  const scene: Scene = {
    builds,
    fresh: builds.filter((build) => build.finished && isFresh(build)),
    loose: new Map(loose.map((each) => [each.file.path, each])),
    usedMs: (build) => byBuild.get(build)?.planned.lastUsedMs ?? 0,
    reachOf: reachFinder(),
    restoredAtMs: facts.restoredAtMs,
    observe: () => (observed ??= outsideCargoHome(facts.observe())),
    claimOf: facts.claimOf,
    isRecordedSource: facts.isRecordedSource,
    checkout: target.checkout,
    outputs: target.outputs,
    downloads: ["registry", "git"].map((name) => join(home, name)),
    packages: new Set([...members, ...others]),
    home: context.home,
    env: context.env,
  };
  return { units, scene };
}

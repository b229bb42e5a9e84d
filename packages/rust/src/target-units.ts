import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { planTarget, type TargetUnit, type UnitSources } from "@cache-presets/cargo-cleaner";
import { isWithin, outermost, type SaveFacts, type Unit } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { readAllLocked } from "./lock-files.ts";
import { realPath, shortPath } from "./paths.ts";
import { recordedSecrets } from "./secrets.ts";
import { readSourcesOfUnits, vouching } from "./unit-sources.ts";
import { useIn } from "./use.ts";
import { cargoHomeOf, lockFileOf, type Workspace } from "./workspaces.ts";

/** Says why a unit cannot be kept, if it cannot. */
function objections(
  context: Context,
  workspaces: readonly Workspace[],
  facts: SaveFacts,
  readersIn: (directory: string | undefined) => readonly UnitSources[],
): (unit: TargetUnit) => string | undefined {
  const home = cargoHomeOf(context);
  const fixed = [...workspaces.flatMap(({ outputs }) => outputs), join(home, "registry"), join(home, "git")];
  const vouches = vouching(facts.isRecordedSource, fixed);
  const leftOut = context.inputs["cache-workspace-crates"] === "false";
  const names = new Set(workspaces.flatMap(({ packages }) => packages.map(([name]) => name)));
  const secrets = [...recordedSecrets(facts.files)];
  return (unit) => {
    const secret = secrets.find(([record]) => unit.paths.some((path) => isWithin(record, path)))?.[1];
    if (secret) return `it holds the value of ${secret}`;
    const found = readersIn(unit.paths[0]);
    const judgedByTime = unit.local || found.length > 0;
    // Documentation has no dep-info to tell whose it is.
    if (leftOut && (judgedByTime || names.has(unit.package ?? ""))) return '"cache-workspace-crates" is false';
    if (!judgedByTime) return undefined;
    if (found.length === 0) return 'its package is in none of the "workspaces"';
    const unseen = found.flatMap(({ sources }) => sources).find((path) => !vouches(path));
    return (
      unseen && `it reads "${shortPath(realPath(context.workspace), unseen)}", which is not a source as checked out`
    );
  };
}

/** Cargo puts a product such as `target/debug/app` back whenever it is asked for it. Until then it must not be found. */
function isProduct(path: string): boolean {
  return !/[\\/]deps[\\/][^\\/]+$|(^|[-\\/])[0-9a-f]{16}(\.[^\\/]*)?$/.test(path);
}

function lastChange(readers: readonly UnitSources[]): number {
  const sources = readers.flatMap((reader) => reader.sources).filter((path) => existsSync(path));
  return sources.reduce((latest, path) => Math.max(latest, statSync(path).mtimeMs), 0);
}

/** What is worth keeping in the workspaces' output directories, and can be trusted by the next job. */
export function selectUnits(context: Context, workspaces: readonly Workspace[], facts: SaveFacts): Unit[] {
  const directories = outermost(workspaces.flatMap(({ outputs }) => outputs));
  const readers = new Map<string | undefined, UnitSources[]>();
  const readersIn = (directory: string | undefined): UnitSources[] => readers.get(directory) ?? [];
  for (const reader of readSourcesOfUnits(workspaces))
    readers.set(reader.directory, [...readersIn(reader.directory), reader]);
  const { units } = planTarget({
    directories,
    locked: readAllLocked(workspaces.map(lockFileOf), context.log),
    use: useIn(directories, facts),
    rustc: workspaces[0]?.compiler.version,
    changedMs: (directory) => lastChange(readersIn(directory)),
  });
  const objectionTo = objections(context, workspaces, facts, readersIn);
  return units.flatMap((unit): Unit[] => {
    const { name, paths, verdict, reason } = unit;
    const objection = verdict === "dropped" ? reason : objectionTo(unit);
    if (objection) return [{ name, paths, verdict: "dropped", reason: objection }];
    const products = paths.filter(isProduct);
    const kept = { name, verdict, paths: paths.filter((path) => !products.includes(path)), volatile: unit.local };
    if (products.length === 0) return [kept];
    return [
      kept,
      { name: `the product of ${name}`, paths: products, verdict: "dropped", reason: "cargo links it again" },
    ];
  });
}

import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { holdsBuildOutputs, planTarget, type TargetUnit } from "@cache-presets/cargo-cleaner";
import type { Layer, Root, SaveFacts, SourceFacts, Sources, Unit } from "@cache-presets/core";
import { changedPackages, filesOf, type Layout } from "./changed-packages.ts";
import type { Context } from "./inputs.ts";
import { compileParts, compilersOf, dependencyParts, ownerOf } from "./key-parts.ts";
import { readAllLocked } from "./lock-files.ts";
import { outermost, realPath, shortPath } from "./paths.ts";
import { readSourcesOfUnits, vouching } from "./unit-sources.ts";
import { useIn } from "./use.ts";
import { cargoHomeOf, lockFileOf, type Workspace } from "./workspaces.ts";

/** What a run leaves that keeps no unit fresh. It would change every snapshot, or pass for a later job's result. */
const LEFT_BY_A_RUN = [
  /(^|\/)(\.rustc_info\.json|\.future-incompat-report\.json|\.cargo(-build|-artifact)?-lock)$/,
  /^(tmp|package|cargo-timings)$/,
  /\.profraw$/,
  // In a profile, and not in a build script's own directory.
  /^(?!.*\/build\/).+\/incremental$/,
];

const MOST_REASONS = 10;

function rootsOf(workspaces: readonly Workspace[]): Root[] {
  const skip = (relative: string): boolean => LEFT_BY_A_RUN.some((pattern) => pattern.test(relative));
  const named = workspaces.flatMap(({ name, outputs }) =>
    outputs.map((path, place) => ({ name: `${name} ${place}`, path, skip })),
  );
  return outermost(named.map(({ path }) => path)).flatMap((path) => named.find((root) => root.path === path) ?? []);
}

/**
 * Cargo judges documentation by the newest time in its package alone, so it misses an edit to an included README that
 * lies above. A new time for the manifest runs rustdoc again, and not rustc.
 */
function toDocumentAgain(workspaces: readonly Workspace[], { changes }: SourceFacts): string[] {
  if (!changes.some(({ path, change, type }) => change === "edited" && type === "file" && !path.endsWith(".rs")))
    return [];
  const hasDocs = (output: string): boolean =>
    existsSync(output) && [".", ...readdirSync(output)].some((triple) => existsSync(join(output, triple, "doc")));
  const documented = workspaces.filter(({ outputs }) => outputs.some(hasDocs));
  return documented.flatMap(({ packages }) => packages.map(([, directory]) => join(directory, "Cargo.toml")));
}

function sourcesOf(context: Context, workspaces: readonly Workspace[]): Sources {
  const { job, inputs, log } = context;
  const layout: Layout = {
    workspaces: workspaces.map(({ root, packages }) => ({
      root,
      packages: packages.map(([, directory]) => directory),
    })),
    caches: [...workspaces.flatMap(({ outputs }) => outputs), cargoHomeOf(context)],
  };
  return {
    roots: outermost([
      ...layout.workspaces.flatMap(({ root, packages }) => [root, ...packages]),
      ...workspaces.flatMap(({ vendored }) => vendored),
    ]),
    rebuild: inputs["cache-workspace-crates"] === "auto" && (job.ref.type === "tag" || job.event === "release"),
    alsoChanged(facts: SourceFacts): string[] {
      const added = facts.changes.filter(({ change, type }) => change === "added" && type !== "directory");
      if (facts.changes.length === 0 || added.length === facts.files.length) return [];
      const readers = readSourcesOfUnits(workspaces);
      const changed = changedPackages(facts, layout, readers);
      const checkout = realPath(context.workspace);
      for (const [place, [directory, { path, change }]] of [...changed].entries()) {
        const reason = `The package in "${shortPath(checkout, directory)}" counts as changed: "${shortPath(checkout, path)}" was ${change}.`;
        if (place < MOST_REASONS) log.info(reason);
        else log.debug(reason);
      }
      return [...filesOf(new Set(changed.keys()), facts, layout, readers), ...toDocumentAgain(workspaces, facts)];
    },
  };
}

/** Says why a unit that cargo judges by time cannot be kept, if it cannot. */
function objections(
  context: Context,
  workspaces: readonly Workspace[],
  facts: SaveFacts,
): (unit: TargetUnit) => string | undefined {
  const home = cargoHomeOf(context);
  const fixed = [...workspaces.flatMap(({ outputs }) => outputs), join(home, "registry"), join(home, "git")];
  const vouches = vouching(facts.isRecordedSource, fixed);
  const readers = readSourcesOfUnits(workspaces);
  return (unit) => {
    const found = readers.filter(({ name }) => name === unit.name);
    if (!unit.local && found.length === 0) return undefined;
    if (context.inputs["cache-workspace-crates"] === "false") return '"cache-workspace-crates" is false';
    if (found.length === 0) return 'its package is in none of the "workspaces"';
    const unseen = found.flatMap(({ sources }) => sources).find((path) => !vouches(path));
    return (
      unseen && `it reads "${shortPath(realPath(context.workspace), unseen)}", which is not a source as checked out`
    );
  };
}

/** Cargo puts a product such as `target/debug/app` back whenever it is asked for it. Until then it must not be found. */
function isProduct(path: string): boolean {
  return !/[\\/]deps[\\/][^\\/]+$|(^|[-\\/])[0-9a-f]{16}(\.[^\\/]*)?$/.test(path) && basename(path) !== "incremental";
}

function selectUnits(context: Context, workspaces: readonly Workspace[], facts: SaveFacts): Unit[] {
  const objectionTo = objections(context, workspaces, facts);
  return planUnits(context, workspaces, facts).flatMap((unit): Unit[] => {
    const objection = unit.verdict === "dropped" ? unit.reason : objectionTo(unit);
    if (objection) return [{ name: unit.name, paths: unit.paths, verdict: "dropped", reason: objection }];
    const products = unit.paths.filter(isProduct);
    const kept = { ...unit, paths: unit.paths.filter((path) => !products.includes(path)), volatile: unit.local };
    return products.length === 0
      ? [kept]
      : [kept, { name: unit.name, paths: products, verdict: "dropped", reason: "cargo links it again" }];
  });
}

function planUnits(context: Context, workspaces: readonly Workspace[], facts: SaveFacts): readonly TargetUnit[] {
  const directories = rootsOf(workspaces).map(({ path }) => path);
  return planTarget({
    directories,
    locked: readAllLocked(workspaces.map(lockFileOf), context.log),
    use: useIn(directories, facts),
    rustc: workspaces[0]?.compiler.version,
  }).units;
}

/** Workspaces share a layer if they share a compiler or an output directory. So one's new compiler spares the others. */
function groupByCompiler(workspaces: readonly Workspace[]): Workspace[][] {
  const groups = new Map<string, Workspace[]>();
  for (const workspace of workspaces.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    const overlaps = ({ outputs }: Workspace): boolean =>
      outermost([...outputs, ...workspace.outputs]).length < outputs.length + workspace.outputs.length;
    const key = [...groups].find(([, group]) => group.some(overlaps))?.[0] ?? workspace.compiler.version;
    groups.set(key, [...(groups.get(key) ?? []), workspace]);
  }
  return [...groups.values()];
}

export function targetLayers(context: Context, all: readonly Workspace[]): Layer[] {
  const withOwnCrates = context.inputs["cache-workspace-crates"] !== "false";
  const groups = groupByCompiler(all);
  return groups.map((workspaces, place) => {
    const roots = rootsOf(workspaces);
    return {
      name: place === 0 ? "target" : `target-${place + 1}`,
      kind: "build",
      roots,
      required: {
        ...compileParts(context, workspaces),
        workspaces: [...new Set(workspaces.map(({ name }) => name))].join(", "),
        // Without a record of the sources, the workspace's own units could pass for fresh.
        "workspace crates": withOwnCrates ? "kept" : "left out",
      },
      // `cache-hit` speaks of the first layer, and must speak for all.
      preferred: { ...dependencyParts(context, all), ...(groups.length > 1 ? { compilers: compilersOf(all) } : {}) },
      ...ownerOf(context),
      ...(withOwnCrates ? { sources: sourcesOf(context, workspaces) } : {}),
      occupied: () => roots.some(({ path }) => holdsBuildOutputs(path)),
      select: (facts) => selectUnits(context, workspaces, facts),
    };
  });
}

import { holdsBuildOutputs } from "@cache-presets/cargo-cleaner";
import { type Layer, outermost, type Root } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { compileParts, compilersOf, dependencyParts, ownerOf } from "./key-parts.ts";
import { sourcesOf } from "./target-sources.ts";
import { selectUnits } from "./target-units.ts";
import type { Workspace } from "./workspaces.ts";

/** What a run leaves that keeps no unit fresh. It would change every snapshot, or pass for a later job's result. */
const LEFT_BY_A_RUN = [
  /(^|\/)(\.rustc_info\.json|\.future-incompat-report\.json|\.cargo(-build|-artifact)?-lock)$/,
  /^(tmp|package|cargo-timings)$/,
  // Packages and reports of cargo's plug-ins, which workflows upload by a glob.
  /^(wheels|debian|generate-rpm|distrib|wix|packager|nextest)$/,
  /^(?!.*\/build\/).+\/bundle$/,
  /\.profraw$/,
  // In a profile, and not in a build script's own directory.
  /^(?!.*\/build\/).+\/incremental$/,
];

function rootsOf(workspaces: readonly Workspace[]): Root[] {
  const skip = (relative: string): boolean => LEFT_BY_A_RUN.some((pattern) => pattern.test(relative));
  const named = workspaces.flatMap(({ name, outputs }) =>
    outputs.map((path, place) => ({ name: `${name} ${place}`, path, skip })),
  );
  return outermost(named.map(({ path }) => path)).flatMap((path) => named.find((root) => root.path === path) ?? []);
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
      ...(withOwnCrates ? { sources: sourcesOf(context, workspaces, all) } : {}),
      occupied: () => roots.some(({ path }) => holdsBuildOutputs(path)),
      select: (facts) => selectUnits(context, workspaces, facts),
    };
  });
}

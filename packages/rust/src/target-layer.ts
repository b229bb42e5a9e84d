import { holdsBuildOutputs } from "@cache-presets/cargo-cleaner";
import { type Layer, outermost } from "@cache-presets/core";
import { readCommit } from "./evidence/commit.ts";
import type { Context } from "./inputs.ts";
import { compileParts, compilersOf, dependencyParts, ownerOf } from "./key-parts.ts";
import { rootsOf, targetOf } from "./target.ts";
import { sourcesOf } from "./target-sources.ts";
import { selectUnits } from "./target-units.ts";
import { unpackedFact, unpackedRoot } from "./unpacked.ts";
import { cargoHomeOf, lockFileOf, type Workspace } from "./workspaces.ts";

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

export async function targetLayers(context: Context, all: readonly Workspace[]): Promise<Layer[]> {
  const home = cargoHomeOf(context);
  const commit = await context.remember("commit", () => readCommit(context, [...new Set(all.map(({ top }) => top))]));
  const withOwnCrates = context.inputs["cache-workspace-crates"] !== "false";
  const groups = groupByCompiler(all);
  return groups.map((workspaces, place) => {
    const target = targetOf(context, workspaces, commit);
    return {
      name: place === 0 ? "target" : `target-${place + 1}`,
      kind: "build",
      roots: [...rootsOf(workspaces), unpackedRoot(home, context.step === "save" ? target.unpacked : undefined)],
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
      watch: { roots: target.checkout, made: [home, ...all.filter(({ hasLock }) => !hasLock).map(lockFileOf)] },
      fact: (name) => target.facts[name] ?? unpackedFact(name),
      occupied: () => target.outputs.some(holdsBuildOutputs),
      select: (facts) => selectUnits(context, target, facts),
    };
  });
}

// Crates from a registry or git, which cargo itself finds fresh. No local unit is ever restored.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { type Build, holdsBuildOutputs, planTarget, readBuilds } from "@cache-presets/cargo-cleaner";
import { type Layer, outermost, type Root } from "@cache-presets/core";
import type { Report } from "../calls/messages.ts";
import { hashesFile, noteHashes } from "../calls/restored-hashes.ts";
import { type Context, isIncremental } from "../inputs.ts";
import { compileParts, compilersOf, dependencyParts, ownerOf } from "../key-parts.ts";
import type { Secrets } from "../secrets.ts";
import { cargoHomeOf, type Workspace } from "../workspaces.ts";
import { countCrates } from "./count.ts";
import { namesOldPlace } from "./scripts.ts";
import { isDownloaded, selectUnits, type Target } from "./units.ts";
import { Unpacked } from "./unpacked.ts";

/** Cargo writes these on every run, at moments that cannot be told from a script's. */
const CARGOS_NOTES =
  /(^|\/)(\.(rustc_info|rustdoc_fingerprint|future-incompat-report)\.json|\.cargo(-build|-artifact)?-lock)$/;
const INCREMENTAL_STATE = /(^|\/)incremental\/[^/]+-[0-9a-z]{10,}$/;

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

function rootsOf(context: Context, workspaces: readonly Workspace[]): Root[] {
  const skip = (relative: string): boolean =>
    CARGOS_NOTES.test(relative) || (!isIncremental(context) && INCREMENTAL_STATE.test(relative));
  const named = workspaces.flatMap(({ name, outputs }) =>
    outputs.map((path, place) => ({ name: `${name} ${place}`, path, skip })),
  );
  return outermost(named.map(({ path }) => path)).flatMap((path) => named.find((root) => root.path === path) ?? []);
}

/** Takes back the units that the restore should not have given. Snapshots of earlier releases hold local ones. */
function passOver({ context, workspaces, outputs, builds, unpacked }: Target): void {
  const unwanted = builds().filter(
    (build) => !isDownloaded(context, workspaces, build) || unpacked.lacksWorkOf(build) || namesOldPlace(build),
  );
  if (unwanted.length === 0) return;
  const own = new Set(unwanted.map(({ directory }) => directory));
  const units = planTarget({ directories: outputs }).units.filter(({ paths }) => own.has(paths[0] ?? ""));
  const pages = unwanted.flatMap(({ kind, profile }) => (kind === "doc" ? join(profile, "../doc") : []));
  for (const path of [...units.flatMap(({ paths }) => paths), ...pages]) rmSync(path, { recursive: true, force: true });
}

export function targetLayers(context: Context, all: readonly Workspace[], secrets: Secrets, seen: Report): Layer[] {
  const groups = groupByCompiler(all);
  return groups.map((workspaces, place) => {
    const roots = rootsOf(context, workspaces);
    const outputs = roots.map(({ path }) => path);
    let read: Build[] | undefined;
    const builds = (): Build[] => (read ??= readBuilds({ directories: outputs, workspaces }));
    const unpacked = new Unpacked(cargoHomeOf(context), builds);
    const target = { context, workspaces, outputs, builds, unpacked, secrets };
    return {
      name: place === 0 ? "target" : `target-${place + 1}`,
      kind: "build",
      roots: [...roots, unpacked.root(context.step)],
      required: {
        ...compileParts(context, workspaces),
        workspaces: [...new Set(workspaces.map(({ name }) => name))].join(", "),
        // Stored snapshots are filed under this part.
        "workspace crates": context.inputs["cache-workspace-crates"] === "false" ? "left out" : "kept",
      },
      // `cache-hit` speaks of the first layer, and must speak for all.
      preferred: { ...dependencyParts(context, all), ...(groups.length > 1 ? { compilers: compilersOf(all) } : {}) },
      ...ownerOf(context),
      occupied: () => outputs.some(holdsBuildOutputs),
      afterRestore({ restored, hashes }): void {
        if (!restored) return;
        passOver(target);
        noteHashes(hashesFile(context.scratch), hashes());
      },
      select: (facts) => selectUnits(target, facts),
      count: (facts) => countCrates(target, seen, facts),
    };
  });
}

// What an `exact` layer's roots hold before its restore: on a runner that keeps its disk, the files of an earlier job.
import { join } from "node:path";
import type { Layer } from "../preset/layer.ts";
import type { Entry } from "../snapshot/manifest.ts";
import { below } from "../snapshot/roots.ts";
import { type Scanned, scanLayer } from "../snapshot/scan.ts";
import type { LayerStep } from "../step/step.ts";
import { runGit } from "../system/git.ts";
import { folded, isWithin } from "../system/spelling.ts";
import { toMicroseconds } from "../system/times.ts";

export interface OnDisk {
  /** Files and links that git tracks. */
  readonly tracked: readonly Scanned[];
  /** Those that are no part of the checkout. */
  readonly others: readonly Scanned[];
  readonly folders: readonly Scanned[];
}

export async function listOnDisk({ host: { workspace, env }, layer }: LayerStep): Promise<OnDisk> {
  const roots = layer.exact ? layer.roots : [];
  const all = await scanLayer(roots, { entries: new Map(), restoredAtMs: 0 });
  const files = all.filter(({ type, path }) => type !== "directory" && !isWithin(path, join(workspace, ".git")));
  const listed = files.some(({ path }) => isWithin(path, workspace))
    ? await runGit(["ls-files", "-z", "--recurse-submodules"], { cwd: workspace, env })
    : undefined;
  const paths = new Set(listed?.split("\0").map((name) => folded(below(workspace, name))));
  // A link that stands for a whole root belongs to the machine.
  const tops = new Set(roots.map(({ path }) => path));
  return {
    folders: all.filter(({ type }) => type === "directory"),
    tracked: files.filter(({ path }) => paths.has(folded(path))),
    others: files.filter(({ path, type }) => !paths.has(folded(path)) && !(type === "link" && tops.has(path))),
  };
}

/** The first of the files that is not as the snapshot has it. Unless `thorough`, the same size and time will do. */
async function firstOther(
  files: readonly Scanned[],
  entries: ReadonlyMap<string, Entry>,
  thorough: boolean,
): Promise<Scanned | undefined> {
  const plainly = files.find((file) => {
    const entry = entries.get(file.name);
    if (entry?.type === "link") return entry.target !== file.target;
    return entry?.type !== "file" || file.type !== "file" || entry.size !== file.size || entry.mode !== file.mode;
  });
  if (plainly) return plainly;
  for (const file of files) {
    const entry = entries.get(file.name);
    if (entry?.type !== "file" || (!thorough && entry.time === toMicroseconds(file.mtimeNs))) continue;
    if (entry.hash !== (await file.hashInTime())) return file;
  }
  return undefined;
}

/** A file that would keep the roots from holding just this snapshot, if there is one. */
export async function findConflict(
  { tracked, others, folders }: OnDisk,
  entries: readonly Entry[],
  layer: Layer,
): Promise<{ path: string; tracked: boolean } | undefined> {
  if (tracked.length + others.length + folders.length === 0) return undefined;
  const byName = new Map(entries.map((entry) => [entry.path, entry]));
  const inTheWay = folders.find(({ name }) => byName.get(name)?.type === "file");
  const other = inTheWay ?? (await firstOther(others, byName, layer.pinned === true));
  const saved = tracked.filter(({ name }) => byName.has(name));
  const file = other ?? (await firstOther(saved, byName, false));
  return file && { path: file.path, tracked: !other };
}

import type { Layer, SaveFacts, Unit } from "../preset/layer.ts";
import type { Verification } from "../report/report.ts";
import { below, locator } from "../snapshot/roots.ts";
import { type Scanned, scanLayer } from "../snapshot/scan.ts";
import { groupFiles } from "../snapshot/selection.ts";
import { type LayerState, readRestoredManifest } from "../step/state.ts";
import type { Step } from "../step/step.ts";

/** What a preset's `select` is told. */
export function saveFacts({ state }: Step, files: readonly Scanned[], recorded: ReadonlySet<string>): SaveFacts {
  let byPath: Map<string, Scanned> | undefined;
  return {
    files,
    restoredAtMs: state.restoredAtMs,
    isRecordedSource: (path) => recorded.has(path),
    rewrite(path, bytes, timeMs) {
      byPath ??= new Map(files.map((file) => [file.path, file]));
      byPath.get(path)?.rewrite(bytes, timeMs);
    },
  };
}

/** Holds what the job built against what the snapshot that `verify` withheld would have supplied. */
export async function verifyLayer(step: Step, layer: Layer, state: LayerState): Promise<Verification> {
  const { entries } = readRestoredManifest(step.scratch, layer.name);
  const locate = locator(layer.roots);
  const supplied = new Map<string, string>();
  for (const entry of entries) {
    const at = locate(entry.path);
    if (at && entry.type !== "directory")
      supplied.set(below(at.root.path, at.relative), entry.type === "file" ? entry.hash : entry.target);
  }

  await layer.beforeSave?.();
  const files = scanLayer(layer.roots, { entries: new Map(), restoredAtMs: step.state.restoredAtMs });
  const recorded = new Set(state.watched?.map(({ path }) => path));
  const facts = saveFacts(step, files, recorded);
  const isPlain = (file: Scanned): boolean => file.type !== "directory";
  const units: readonly Unit[] =
    (await layer.select?.({ ...facts, supplied: (path) => supplied.get(path) })) ??
    files.filter(isPlain).map(({ relative, path }) => ({ name: relative, paths: [path], verdict: "used" }));

  const offered = groupFiles(files, units).filter(
    (unit) => unit.verdict !== "dropped" && unit.files.some(({ path }) => supplied.has(path)),
  );
  const comparisons = groupFiles(
    files,
    offered.map((unit) => ({ ...unit, paths: unit.compared ?? unit.paths })),
  ).filter((unit) => unit.files.some(isPlain));
  const differs = (file: Scanned): boolean =>
    isPlain(file) && supplied.get(file.path) !== (file.type === "file" ? file.hash() : file.target);
  const differences = comparisons.flatMap(({ name, files: own }) => {
    const file = own.find(differs);
    return file ? [{ unit: name, file: file.relative }] : [];
  });
  return { compared: comparisons.length, differences };
}

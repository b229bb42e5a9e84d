import type { Unit } from "../preset/layer.ts";
import type { Verification } from "../report/report.ts";
import { below, locator } from "../snapshot/roots.ts";
import { type Scanned, scanLayer } from "../snapshot/scan.ts";
import { groupFiles } from "../snapshot/selection.ts";
import { restoredManifest } from "../step/state.ts";
import { messageOf } from "../system/errors.ts";
import { saveFacts } from "./scan.ts";
import type { LayerSave } from "./stages.ts";

async function compare(save: LayerSave): Promise<Verification> {
  const { layer, state, restore } = save;
  const locate = locator(layer.roots);
  const supplied = new Map<string, string>();
  for (const entry of restoredManifest(save).entries) {
    const at = locate(entry.path);
    if (at && entry.type !== "directory")
      supplied.set(below(at.root.path, at.relative), entry.type === "file" ? entry.hash : entry.target);
  }

  await layer.beforeSave?.();
  const files = await scanLayer(layer.roots, { entries: new Map(), restoredAtMs: state.restoredAtMs });
  const facts = saveFacts(files, state.restoredAtMs, restore.sources);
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

/** Holds what the job built against the snapshot that `verify` withheld, if it did. Never throws. */
export async function verifyLayer(save: LayerSave): Promise<Verification | undefined> {
  const { restore, key, host } = save;
  if (!restore.withheld) return undefined;
  return compare(save).catch(
    (error: unknown) => void host.log.warn(`${key.preset} ${key.layer} was not verified: ${messageOf(error)}`),
  );
}

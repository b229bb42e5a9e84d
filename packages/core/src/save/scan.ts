// The first stage: what is on disk, and what the preset says of it.
import type { SaveFacts } from "../preset/layer.ts";
import { keepsTimes, looksSame } from "../snapshot/draft.ts";
import { type Entry, MAX_ENTRIES, type Source } from "../snapshot/manifest.ts";
import { outputsOf } from "../snapshot/outputs.ts";
import { isStill, type Scanned, scanLayer, unfetchedFiles } from "../snapshot/scan.ts";
import { recordSources } from "../source-times/record.ts";
import type { Store } from "../stores/store.ts";
import { statOf } from "../system/files.ts";
import { isEmpty, isOutdated, needsReplacing, type Survey, takesFromOthers } from "./decide.ts";
import { cameFrom, EMPTY, type LayerSave, type SaveOutcome, skipped, unchanged } from "./stages.ts";

/** Throws if the save would hand other runners the files of an earlier job. */
function refuseLeftovers({ restore: { leftovers = [] }, state: { restoredAtMs } }: LayerSave): void {
  const path = leftovers.find((one) => (statOf(one)?.ctimeMs ?? restoredAtMs) < restoredAtMs);
  if (path === undefined) return;
  throw new Error(
    `${path} was there before the restore, and may belong to other lock files. Restore first, or remove it before, or set "prune" if the folder is a cache`,
  );
}

/** The quickest answer, from change times alone. It stops at the first that is new, and reads no manifest. */
function isAsRestored(save: LayerSave): boolean {
  const { layer, restore, state } = save;
  const { placed, report } = restore;
  // What `afterRestore` changed is older than `restoredAtMs`.
  if (placed?.entries === undefined || layer.afterRestore || report.outcome !== "hit") return false;
  if (needsReplacing(save, report.from?.bytes ?? 0)) return false;
  return isStill(layer.roots, placed.entries, { restoredAtMs: state.restoredAtMs, folders: placed.folders });
}

/** The answer after a listing, which reads no file and asks the preset nothing. */
function looksAsRestored(save: LayerSave, files: readonly Scanned[]): boolean {
  const [base, exact] = [save.restored(), keepsTimes(save.layer)];
  if (files.length !== base?.entries.size || isOutdated(save, base)) return false;
  return files.every((file) => looksSame(file, base.entries.get(file.name), exact));
}

/** Lists the layer, and marks what the job has left alone. The lazy files are those of `base`. */
export async function listFiles(save: LayerSave, base = save.restored()): Promise<Scanned[]> {
  const { layer, state, restore, lost } = save;
  const baseline = {
    entries: save.restored()?.entries ?? new Map<string, Entry>(),
    agedTime: keepsTimes(layer) ? undefined : state.agedTime,
    folders: restore.placed?.folders,
    restoredAtMs: state.restoredAtMs,
  };
  // Pruning may bring a layer back within the limit.
  const files = await scanLayer(layer.roots, baseline, layer.select ? 2 * MAX_ENTRIES : MAX_ENTRIES);
  if (!layer.lazy || !base) return files;
  const { entries, packs } = base.manifest;
  const stored = entries.filter((entry) => entry.type === "file" && !lost.has(packs[entry.pack ?? -1]?.id ?? ""));
  return files.concat(unfetchedFiles(layer, stored, files));
}

/** The layer's files, and those of the stores that may lack some. Or the save's outcome, if it is plain already. */
export async function scan(
  save: LayerSave,
  stores: readonly Store[],
): Promise<{ files: readonly Scanned[]; lacking: readonly Store[] } | SaveOutcome> {
  refuseLeftovers(save);
  await save.layer.beforeSave?.();
  const others = stores.filter((store) => !cameFrom(save, store));
  const asRestored = unchanged(save.restore.report.from?.bytes ?? 0);
  if (others.length === 0 && isAsRestored(save)) return asRestored;

  const [files, base] = [await listFiles(save), save.restored()];
  if (isEmpty(save, files)) return EMPTY;
  const lacking = looksAsRestored(save, files) ? others : stores;
  if (lacking.length === 0) return asRestored;
  if (base && takesFromOthers(save, files, base))
    return skipped('this job has removed files that another job of its "shared-key" saved');
  return { files, lacking };
}

export async function scanSources(save: LayerSave, files: readonly Scanned[]): Promise<Source[] | undefined> {
  const { layer, restore } = save;
  if (!layer.sources || !restore.sources) return undefined;
  if (save.replaced) {
    save.host.log.warn(
      `An older file replaced ${save.replaced}, which the build may have missed. So the next job builds everything. Touch the file after copying it.`,
    );
    return undefined;
  }
  const lastOutputMs = files.reduce((time, file) => (file.type === "file" ? Math.max(time, file.mtimeMs) : time), 0);
  return recordSources(layer.sources, restore.sources, save, lastOutputMs);
}

/** What a preset's `select` is told. */
export function saveFacts(files: readonly Scanned[], restoredAtMs: number, sources: readonly Source[] = []): SaveFacts {
  const recorded = new Set(sources.flatMap(({ path, hash }) => (hash === undefined ? [] : path)));
  let byPath: Map<string, Scanned> | undefined;
  return {
    files,
    restoredAtMs,
    isRecordedSource: (path) => recorded.has(path),
    rewrite(path, bytes, timeMs) {
      byPath ??= new Map(files.map((file) => [file.path, file]));
      byPath.get(path)?.rewrite(bytes, timeMs);
    },
  };
}

/** Has the preset group the files, and measures the units that the job used. */
export async function survey(
  { layer, state }: LayerSave,
  merged: Omit<Survey, "units" | "outputs">,
  sources: readonly Source[] | undefined,
): Promise<Survey> {
  const { files, history } = merged;
  const units = (await layer.select?.(saveFacts(files, state.restoredAtMs, sources))) ?? [];
  return { ...merged, units, outputs: layer.kind === "build" ? outputsOf(units, files, history?.history ?? []) : [] };
}

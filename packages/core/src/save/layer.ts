// The save of one layer is a line: scan, merge, decide, upload.
import { prefixesOf } from "../keys/cascade.ts";
import { sameKey } from "../keys/keys.ts";
import type { SaveReport } from "../report/report.ts";
import { hasAllPacks, newest } from "../step/lookup.ts";
import { objectionToSigning } from "../step/unchecked.ts";
import { isUnreadable, MERGE_QUEUE, type Store } from "../stores/store.ts";
import { messageOf } from "../system/errors.ts";
import { formatBytes } from "../system/text.ts";
import { now } from "../system/times.ts";
import { decide, objectionToLayer, WRITTEN_ONCE } from "./decide.ts";
import { findBases, isShared, merge } from "./merge.ts";
import { scan, scanSources, survey } from "./scan.ts";
import { type LayerSave, type SaveOutcome, skipped } from "./stages.ts";
import { upload } from "./upload.ts";

/** Always, unless the key is written once, and this ref has a whole snapshot with it. */
async function mayWrite(save: LayerSave, store: Store): Promise<boolean> {
  if (!save.layer.once || !save.mayRead) return true;
  const manifest = await newest(store, save, prefixesOf(save, "exact", [save.job.ref]), save.restore.report.broken);
  return !manifest || !sameKey(manifest.key, save.key) || !(await hasAllPacks(store, manifest));
}

/** Those that are up, and that may be written. */
async function writableOf(save: LayerSave, stores: readonly Store[]): Promise<Store[]> {
  const answers = await Promise.all(stores.map((store) => save.outages.attempt(store, () => mayWrite(save, store))));
  return stores.filter((_, index) => answers[index]);
}

async function runStages(save: LayerSave): Promise<SaveOutcome> {
  const { layer, key, job, outages, host } = save;
  // By a key of the user's, the jobs of one run hand files to each other.
  const stores = save.stores.filter((store) => layer.userKey || !isUnreadable(store, job.event));
  const objection = stores.length === 0 ? MERGE_QUEUE : (objectionToLayer(save) ?? objectionToSigning(save));
  if (objection) return skipped(objection);
  const outage = (): SaveOutcome => skipped(Object.values(save.state.down).join("; "));
  const up = (): Store[] => stores.filter((store) => !outages.of(store));
  if (up().length === 0) return outage();

  // A key that is written once, and was no hit, has files to save. So its lookups go on during the scan.
  const writable = writableOf(save, stores);
  let bases = layer.once && !isShared(layer) ? writable.then((some) => findBases(save, some)) : undefined;
  const scanning = scan(save, up());
  const settled = Promise.allSettled([scanning, bases]);
  try {
    const open = await writable;
    if (open.length === 0) return up().length > 0 ? skipped(WRITTEN_ONCE) : outage();
    const scanned = await scanning;
    if ("outcome" in scanned) return scanned;
    // For other layers they go on while sources and files are read.
    bases ??= findBases(
      save,
      scanned.lacking.filter((store) => open.includes(store)),
    );
    bases.catch(() => undefined);
    const sources = await scanSources(save, scanned.files);
    const merged = await merge(save, scanned.files, bases);
    const decision = decide(save, await survey(save, merged, sources), now() + 1000);
    for (const { name, bytes, reason } of decision.selection.dropped)
      host.log.debug(`${key.preset} ${key.layer}: dropped ${name} (${formatBytes(bytes)}): ${reason}`);
    return (await upload(save, decision, sources, await bases)) ?? outage();
  } finally {
    // Closing the stores under the lookups would pass for an outage.
    await Promise.allSettled([settled, bases]);
  }
}

/** Never throws: a layer that cannot be saved is a warning, and the others go on. */
export async function saveLayer(save: LayerSave): Promise<SaveReport> {
  const started = performance.now();
  const outcome = await runStages(save).catch((error: unknown) => {
    save.host.log.warn(`The ${save.key.preset} layer "${save.key.layer}" was not saved: ${messageOf(error)}`);
    return skipped(messageOf(error));
  });
  return { ...outcome, seconds: (performance.now() - started) / 1000 };
}

// The second stage: what each store has to build on. A layer that jobs share also takes in what others saved
// meanwhile, or racing jobs would undo each other.
import { prefixesOf, similarPrefixes } from "../keys/cascade.ts";
import type { Layer } from "../preset/layer.ts";
import { restoreSnapshot } from "../snapshot/restore.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { newest } from "../step/lookup.ts";
import { noteIfUnchecked } from "../step/unchecked.ts";
import type { Store } from "../stores/store.ts";
import { unlessDamaged } from "../system/errors.ts";
import type { Base, Survey } from "./decide.ts";
import { listFiles } from "./scan.ts";
import { baseOf, cameFrom, type LayerSave } from "./stages.ts";

export type Bases = ReadonlyMap<Store, Base | undefined>;

export const isShared = ({ kind, pooled }: Layer): boolean => kind === "download" || pooled === true;

async function baseIn(save: LayerSave, store: Store): Promise<Base | undefined> {
  const { layer, restore } = save;
  const own = cameFrom(save, store) ? save.restored() : undefined;
  if ((own && !isShared(layer)) || !save.mayRead) return own;
  const prefixes = layer.userKey ? similarPrefixes(save) : prefixesOf(save, "job");
  const manifest = await newest(store, save, prefixes, [restore.placed && restore.report.id, ...restore.report.broken]);
  if (manifest && !isShared(layer)) return baseOf(manifest);
  // A branch may have saved its history alone.
  if (!manifest || manifest.entries.length === 0) return own;
  noteIfUnchecked(save);
  const { roots, lazy } = layer;
  const merged = await restoreSnapshot({ store, manifest, roots, lazy, time: save.state.agedTime }).catch(
    unlessDamaged,
  );
  return merged ? baseOf(manifest, [...merged.packs, ...(own?.seen ?? [])]) : own;
}

export async function findBases(save: LayerSave, stores: readonly Store[]): Promise<Bases> {
  const bases = await Promise.all(stores.map((store) => save.outages.attempt(store, () => baseIn(save, store))));
  return new Map(stores.map((store, index) => [store, bases[index]]));
}

/** The files and the snapshot to go on from. Only a shared layer's depend on the bases, so no other waits for them. */
export async function merge(
  save: LayerSave,
  files: readonly Scanned[],
  bases: Promise<Bases>,
): Promise<Omit<Survey, "units" | "outputs">> {
  const { layer, restore } = save;
  const base = isShared(layer) ? [...(await bases).values()].find(Boolean) : undefined;
  if (!base || base.isRestored) return { files, base: save.restored(), history: restore.history };
  return { files: await listFiles(save, base), base, history: layer.pooled ? base.manifest : restore.history };
}

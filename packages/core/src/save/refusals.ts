// Why a layer that promises what its snapshot holds must not be saved as it is now.
import { level, sameKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { hasAllPacks, newest } from "../step/candidates.ts";
import { firstUntouched } from "../step/on-disk.ts";
import type { LayerState } from "../step/state.ts";
import type { Step } from "../step/step.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import type { Base } from "./base.ts";

export const WRITTEN_ONCE = "its key has a snapshot already, and is written once";

/** Whether this ref has a whole snapshot with the layer's very key. */
export async function isWritten(step: Step, { key, broken }: LayerState, store: Store): Promise<boolean> {
  if (!storeAccess(step.host.env).read) return false;
  const found = await newest(store, level("this key", key, [step.state.job.ref], "exact"), broken);
  return found !== undefined && sameKey(found.manifest.key, key) && hasAllPacks(store, found.manifest);
}

/** Throws if the save would hand other runners the files of an earlier job. */
export function refuseStrangers(step: Step, { strangers = [] }: LayerState): void {
  const path = firstUntouched(strangers, step.state.restoredAtMs);
  if (path === undefined) return;
  throw new Error(
    `${path} was there before the restore, and may belong to other lock files. Restore first, or remove it before, or set "prune" if the folder is a cache`,
  );
}

/** Jobs that share a key may each need other parts of the snapshot. */
export function takesFromOthers(step: Step, layer: Layer, base: Base | undefined, files: readonly Scanned[]): boolean {
  if (!layer.keepsForOthers || !base || !step.context.inputs["shared-key"]) return false;
  if (base.manifest.origin.job === step.state.job.name) return false;
  const found = new Set(files.map(({ name }) => name));
  return [...base.entries.keys()].some((name) => !found.has(name));
}

import pLimit from "p-limit";
import { ABANDONED_AFTER_MS } from "../../system/leftovers.ts";
import { type Pruned, timeOf } from "../store.ts";
import type { Layout } from "./layout.ts";
import type { Manifests } from "./manifests.ts";
import type { Objects, StoredObject } from "./objects.ts";
import type { Uploads } from "./uploads.ts";

export interface Parts {
  readonly layout: Layout;
  readonly objects: Objects;
  readonly manifests: Manifests;
  readonly uploads: Uploads;
}

const PARALLEL = 16;

export function sweepUploads({ layout, uploads }: Parts, before: number): Promise<void> {
  return uploads.sweep(before, (name) => layout.identify(name)?.kind === "pack");
}

/** Removes the snapshots saved before a date, the packs that only they name, and what killed jobs left behind. */
export async function pruneBucket(parts: Parts, before: Date, dryRun: boolean): Promise<Pruned> {
  const { layout, objects, manifests } = parts;
  const limit = pLimit(PARALLEL);
  const all = await objects.list(layout.prefix);
  const ofKind = (kind: string): StoredObject[] => all.filter(({ name }) => layout.identify(name)?.kind === kind);
  const snapshots = manifests
    .among(all)
    .filter(({ savedAt }) => savedAt < before)
    .map(({ id, savedAt }) => ({ id, savedAt }));
  const old = new Set(snapshots.map(({ id }) => layout.manifest(id)));

  const [needed, released] = [new Set<string | undefined>(), new Set<string | undefined>()];
  await limit.map(ofKind("manifest"), async (object) => {
    for (const id of (await manifests.header(object))?.packs ?? [])
      (old.has(object.name) ? released : needed).add(layout.pack(id));
  });
  // A pack that no manifest names yet may belong to a save that is under way.
  const abandoned = Math.max(before.getTime(), Date.now() - ABANDONED_AFTER_MS);
  const packs = ofKind("pack").filter(
    ({ name, writtenAt }) => !needed.has(name) && (released.has(name) || writtenAt < abandoned),
  );
  const pruned = { snapshots, bytes: packs.reduce((sum, { size }) => sum + size, 0) };
  if (dryRun) return pruned;

  // In this order, a prune that is killed leaves nothing that points to what is gone.
  await limit.map(ofKind("pointer"), async (pointer) => {
    const id = (await manifests.header(pointer))?.id;
    if (id && timeOf(id) < before) await objects.remove(pointer.name);
  });
  await limit.map(old, (name) => objects.remove(name));
  await limit.map(packs, ({ name }) => objects.remove(name));
  await sweepUploads(parts, abandoned);
  return pruned;
}

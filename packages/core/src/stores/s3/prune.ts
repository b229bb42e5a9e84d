import pLimit from "p-limit";
import { ABANDONED_AFTER_MS } from "../../system/leftovers.ts";
import { total } from "../../system/sum.ts";
import { timeOf } from "../ids.ts";
import { type Header, readHeader } from "../manifest-bytes.ts";
import { freedBy } from "../retention.ts";
import type { Client } from "./client.ts";
import type { Kind } from "./layout.ts";
import { getObject, listObjects, removeObject, type StoredObject } from "./objects.ts";
import { sweepUploads } from "./uploads.ts";

/** Removes these manifests, the packs that only they name, and what killed jobs left behind. Gives the packs' bytes. */
export async function pruneBucket(client: Client, ids: ReadonlySet<string>, dryRun: boolean): Promise<number> {
  const [limit, all] = [pLimit(16), await listObjects(client)];
  const abandonedBefore = Date.now() + client.http.skew() - ABANDONED_AFTER_MS;
  const ofKind = (wanted: Kind): StoredObject[] => all.filter(({ kind }) => kind === wanted);
  const headerOf = ({ name, size }: StoredObject): Promise<Partial<Header> | undefined> =>
    readHeader(size, (range) => getObject(client, name, range));

  const manifests = await limit.map(ofKind("manifest"), async (one) => ({
    ...one,
    packs: (await headerOf(one))?.packs,
  }));
  const [going, kept] = [manifests.filter(({ id }) => ids.has(id)), manifests.filter(({ id }) => !ids.has(id))];
  const isFreed = freedBy(going, kept);
  const packs = ofKind("pack").filter(({ id, writtenAt }) => isFreed(id, writtenAt < abandonedBefore));
  if (dryRun) return total(packs);

  // In this order, a prune that is killed leaves nothing that points to what is gone.
  const listed = new Set(manifests.map(({ id }) => id));
  await limit.map(ofKind("pointer"), async (pointer) => {
    const id = (await headerOf(pointer))?.id;
    const isStray = id && !listed.has(id) && timeOf(id).getTime() < abandonedBefore;
    if (isStray || (id && ids.has(id))) await removeObject(client, pointer);
  });
  for (const objects of [going, packs]) await limit.map(objects, (object) => removeObject(client, object));
  await sweepUploads(client);
  return total(packs);
}

// A store in a folder, which many jobs may use at once. Nothing is created until something is saved.
import { utimes } from "node:fs/promises";
import { join } from "node:path";
import { isUnder } from "../../keys/keys.ts";
import { keyOf, MANIFEST_ID, newestFirst, newManifestId, uniqueName, uniqueOf } from "../ids.ts";
import { headerOf, readAfterHeader } from "../manifest-bytes.ts";
import type { Backend, StoreContext, StoredManifest } from "../store.ts";
import { cleanupOf } from "./cleanup.ts";
import { ourFiles, PACK_NAME, readStored } from "./files.ts";
import { writerOf } from "./writer.ts";

const MAX_BYTES = 10 * 1024 ** 3;

export function openDirectory(root: string, context: StoreContext, maxBytes = MAX_BYTES): Backend {
  const folders = { root, manifests: join(root, "manifests"), packs: join(root, "packs"), work: join(root, "work") };
  const writer = writerOf(folders, context);
  const cleanup = cleanupOf(folders, writer);
  let swept: Promise<void> | undefined;

  const manifestIds = async (): Promise<string[]> => (await ourFiles(folders.manifests, MANIFEST_ID)).sort(newestFirst);
  const manifestOf = (id: string): StoredManifest => ({
    id,
    read: () => readStored(folders.manifests, id).then(readAfterHeader),
  });
  /** Whoever asks is about to read the pack, or to name it in a new manifest. */
  const readBlob: Backend["readBlob"] = async (id, range) => {
    if (!PACK_NAME.test(id)) return undefined;
    await writer.bestEffort("claim a pack", writer.claim(id));
    return readStored(folders.packs, id, range);
  };

  return {
    async find(prefixes) {
      // A job that saves nothing tidies up too.
      swept ??= writer.bestEffort("remove leftovers", cleanup.sweep());
      await swept;
      const ids = await manifestIds();
      for (const [index, prefix] of prefixes.entries()) {
        const id = ids.find((other) => isUnder(keyOf(other), prefix));
        if (!id) continue;
        await writer.bestEffort("claim a snapshot", writer.claim(uniqueOf(id)));
        const now = new Date(await writer.now());
        await writer.bestEffort("record a use", utimes(join(folders.manifests, id), now, now));
        return { ...manifestOf(id), index };
      }
      return undefined;
    },
    async putManifest(key, manifest, packs) {
      const newest = (await manifestIds()).find((other) => keyOf(other)[0] === key[0]);
      const id = newManifestId(key, (await writer.now()) - Date.now(), newest);
      await writer.publish("manifests", id, [headerOf(manifest, packs), manifest], () => cleanup.makeRoom(key));
      await writer.dropClaims(packs);
      await writer.bestEffort("remove old snapshots", cleanup.afterSave(id, maxBytes));
      return { id, transferred: manifest.length };
    },
    async writeBlob(bytes, key) {
      const id = uniqueName();
      return { id, transferred: await writer.publish("packs", id, bytes, () => cleanup.makeRoom(key)) };
    },
    readBlob,
    hasPack: async (id) => (await readBlob(id)) !== undefined,
    list: async () => (await manifestIds()).map(manifestOf),
    prune: cleanup.prune,
    now: writer.now,
    close: () => writer.dropClaims([...writer.claims.keys()]),
  };
}

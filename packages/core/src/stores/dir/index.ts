import { setMaxListeners } from "node:events";
import { copyFile, lstat, mkdir, rename, rm, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { DamagedError, isMissing, messageOf, StoreError } from "../../system/errors.ts";
import { type Store, type StoreContext, uniqueName } from "../store.ts";
import { evict, pruneDirectory } from "./cleanup.ts";
import {
  encodeManifestFile,
  layoutOf,
  MANIFEST_NAME,
  manifestNames,
  nameAfter,
  PACK_NAME,
  readManifestFile,
  savedAt,
} from "./layout.ts";

const MAX_BYTES = 10 * 1024 ** 3;

/** A store in the folder `path`, which many jobs may use at once. Nothing is created until something is saved. */
export function dirStore(name: string, path: string, context: StoreContext, maxBytes: number = MAX_BYTES): Store {
  const layout = layoutOf(path);
  const claims = new Map<string, string>();
  setMaxListeners(0, context.signal);

  /** A network drive can hang in a call that nothing cancels, so the signal is raced against it. */
  function guarded<T>(verb: string, work: () => Promise<T>): Promise<T> {
    const { signal } = context;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const abort = (): void => reject(signal.reason);
      signal.addEventListener("abort", abort);
      work()
        .then(resolve, (error: unknown) => {
          const ours = error instanceof DamagedError || error instanceof StoreError;
          reject(ours ? error : new StoreError(`Cannot ${verb} the store's folder: ${messageOf(error)}`));
        })
        .finally(() => signal.removeEventListener("abort", abort));
    });
  }

  /** For bookkeeping that a read-only folder refuses, and that no job depends on. */
  async function bestEffort(what: string, work: Promise<unknown>): Promise<void> {
    await work.catch((error: unknown) => context.log.debug(`Could not ${what} in ${name}: ${messageOf(error)}`));
  }

  function read(id: string): () => Promise<Buffer> {
    return () => guarded("read", () => readManifestFile(layout, id));
  }

  async function createFolders(): Promise<void> {
    for (const folder of [layout.work, layout.packs, layout.manifests]) await mkdir(folder, { recursive: true });
  }

  async function publish(destination: string, write: (part: string) => Promise<void>): Promise<void> {
    const part = join(layout.work, `${uniqueName()}.part`);
    try {
      await write(part);
      context.signal.throwIfAborted();
      await rename(part, destination);
    } catch (error) {
      await bestEffort("remove an unfinished file", rm(part, { force: true }));
      throw error;
    }
  }

  /** Keeps other jobs' cleanup away from a pack until a manifest names it. */
  async function claim(id: string): Promise<void> {
    if (claims.has(id)) return;
    const file = join(layout.work, `${uniqueName()}.claims.${id}`);
    claims.set(id, file);
    await writeFile(file, "");
  }

  async function dropClaims(ids: readonly string[]): Promise<void> {
    for (const id of ids) {
      const file = claims.get(id);
      claims.delete(id);
      if (file) await bestEffort("drop a claim", rm(file, { force: true }));
    }
  }

  async function packSize(id: string): Promise<number | undefined> {
    if (!PACK_NAME.test(id)) return undefined;
    try {
      const stats = await lstat(join(layout.packs, id));
      return stats.isFile() ? stats.size : undefined;
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error;
    }
  }

  return {
    name,

    find: (prefixes) =>
      guarded("read", async () => {
        const names = await manifestNames(layout);
        for (const [index, prefix] of prefixes.entries()) {
          const id = names.find(({ key }) => prefix.every((segment, at) => key[at] === segment))?.id;
          if (!id) continue;
          await bestEffort("record a use", utimes(join(layout.manifests, id), new Date(), new Date()));
          return { id, index, read: read(id) };
        }
        return undefined;
      }),

    putManifest: (key, manifest, packs) =>
      guarded("write to", async () => {
        const newest = (await manifestNames(layout)).find((other) => other.key[0] === key[0]);
        const id = [...key, nameAfter(newest)].join(".");
        if (!MANIFEST_NAME.test(id)) throw new StoreError(`${JSON.stringify(key)} is not a key.`);
        await createFolders();
        await publish(join(layout.manifests, id), (part) => writeFile(part, encodeManifestFile(manifest, packs)));
        await dropClaims(packs);
        await bestEffort("remove old snapshots", evict(layout, maxBytes, id));
        return { id, transferred: manifest.length };
      }),

    getPack: (id, size) =>
      guarded("read", async () => {
        const found = await packSize(id);
        if (found === undefined) return undefined;
        if (found > size) throw new DamagedError(`The pack ${id} has ${found} bytes, but should have ${size}.`);
        return { path: join(layout.packs, id), transferred: found, release: async () => {} };
      }),

    hasPack: (id) =>
      guarded("read", async () => {
        // Whoever asks may be about to name the pack in a new manifest.
        if (PACK_NAME.test(id)) await bestEffort("claim a pack", claim(id));
        return (await packSize(id)) !== undefined;
      }),

    putPack: (source) =>
      guarded("write to", async () => {
        const id = uniqueName();
        const { size } = await lstat(source);
        await createFolders();
        await claim(id);
        const destination = join(layout.packs, id);
        // A rename fails across file systems, and on Windows while a virus scanner has the file open.
        await rename(source, destination).catch(() => publish(destination, (part) => copyFile(source, part)));
        return { id, transferred: size };
      }),

    list: () =>
      guarded("read", async () =>
        (await manifestNames(layout)).map((found) => ({
          id: found.id,
          key: found.key,
          savedAt: savedAt(found),
          read: read(found.id),
        })),
      ),

    prune: (before, { dryRun }) => guarded("prune", () => pruneDirectory(layout, before, dryRun)),

    close: () => dropClaims([...claims.keys()]),
  };
}

import { setMaxListeners } from "node:events";
import { createReadStream } from "node:fs";
import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { Readable } from "node:stream";
import pLimit from "p-limit";
import { DamagedError, messageOf, StoreError } from "../../system/errors.ts";
import { type Found, type Key, MAX_MANIFEST_BYTES, type Store, type StoreContext, uniqueName } from "../store.ts";
import { parseAddress } from "./address.ts";
import {
  type Artifact,
  type Blob,
  blobOfPack,
  digestOf,
  EMPTY_CONFIG,
  isOurTag,
  movingTag,
  newArtifact,
  packId,
  parseArtifact,
} from "./artifact.ts";
import { compress, decompress, PIECE_BYTES } from "./compression.ts";
import { openRegistry } from "./registry.ts";

/** A store in a repository of an OCI registry. `address` is the whole `oci://HOST/REPOSITORY`. */
export function ociStore(address: string, context: StoreContext): Store {
  const closing = new AbortController();
  const signal = AbortSignal.any([context.signal, closing.signal]);
  setMaxListeners(0, signal);
  const registry = openRegistry(parseAddress(address), { ...context, signal });
  const limit = pLimit(8);
  const running = new Set<Promise<unknown>>();
  const temporary = new Set<string>();
  const uploading = new Map<string, Promise<boolean>>();

  async function guarded<T>(work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const result = work();
    running.add(result);
    try {
      return await result;
    } catch (error) {
      signal.throwIfAborted();
      throw error instanceof DamagedError || error instanceof StoreError ? error : new StoreError(messageOf(error));
    } finally {
      running.delete(result);
    }
  }

  function temporaryFile(): string {
    const path = join(context.temp, `oci-${uniqueName()}`);
    temporary.add(path);
    return path;
  }

  async function discard(path: string): Promise<void> {
    await rm(path, { force: true }).then(
      () => temporary.delete(path),
      (error: unknown) => context.log.debug(`Could not remove a temporary file: ${messageOf(error)}`),
    );
  }

  async function download(blob: Blob, maxBytes: number): Promise<string | undefined> {
    const path = temporaryFile();
    try {
      return (await registry.getBlob(blob, (chunks) => decompress(chunks, blob, maxBytes, path))) ? path : undefined;
    } catch (error) {
      await discard(path);
      throw error;
    }
  }

  /** Layers that are saved side by side may have a blob in common. Only the first sends it. */
  async function sendOnce(blob: Blob, open: () => Readable): Promise<number> {
    const other = uploading.get(blob.digest);
    if (other) return other.then(() => 0);
    const sent = registry.putBlob(blob, { size: blob.size, open }).finally(() => uploading.delete(blob.digest));
    uploading.set(blob.digest, sent);
    return (await sent) ? blob.size : 0;
  }

  /** Through a file, because the digest must be known to ask whether the registry has the blob already. */
  async function upload(source: Readable): Promise<{ blob: Blob; transferred: number }> {
    const path = temporaryFile();
    try {
      const blob = await compress(source, path, signal);
      return { blob, transferred: await sendOnce(blob, () => createReadStream(path)) };
    } finally {
      await discard(path);
    }
  }

  function reader(artifact: Artifact): () => Promise<Buffer> {
    return () =>
      guarded(async () => {
        const path = await download(artifact.manifest, MAX_MANIFEST_BYTES);
        if (!path) throw new DamagedError(`The manifest ${artifact.id} is gone.`);
        return readFile(path).finally(() => discard(path));
      });
  }

  async function resolve(tag: string): Promise<(Artifact & { digest: string }) | DamagedError | undefined> {
    try {
      const bytes = await registry.getArtifact(tag);
      if (!bytes) return undefined;
      const artifact = parseArtifact(bytes);
      if (artifact) return { ...artifact, digest: digestOf(bytes) };
      return new DamagedError(`The tag ${tag} holds no snapshot that this release can read.`);
    } catch (error) {
      if (error instanceof DamagedError) return error;
      throw error;
    }
  }

  async function newestUnder(prefix: Key, index: number): Promise<Found | undefined> {
    const tag = movingTag(prefix);
    const artifact = await resolve(tag);
    if (artifact instanceof DamagedError) return { id: tag, index, read: () => Promise.reject(artifact) };
    return artifact && { id: artifact.id, index, read: reader(artifact) };
  }

  /** Newest first, and each once, however many tags it has. */
  async function artifacts(): Promise<(Artifact & { digest: string })[]> {
    const resolved = await limit.map((await registry.tags()).filter(isOurTag), resolve);
    const ours = resolved.flatMap((artifact) => (!artifact || artifact instanceof DamagedError ? [] : [artifact]));
    const distinct = new Map(ours.map((artifact) => [artifact.digest, artifact]));
    return [...distinct.values()].sort((a, b) => b.savedAt.getTime() - a.savedAt.getTime());
  }

  return {
    name: address,

    find: ([first, ...others]) =>
      guarded(async () => {
        const hit = first && (await newestUnder(first, 0));
        return hit ?? (await Promise.all(others.map((prefix, index) => newestUnder(prefix, index + 1)))).find(Boolean);
      }),

    putManifest: (key, manifest, packs) =>
      guarded(async () => {
        const blobs = [...new Set(packs)].map((id) => {
          const blob = blobOfPack(id);
          if (!blob) throw new DamagedError(`${JSON.stringify(id)} is not a pack of this registry.`);
          return blob;
        });
        const config = { digest: digestOf(EMPTY_CONFIG), size: EMPTY_CONFIG.length };
        const [{ blob, transferred }] = await Promise.all([
          upload(Readable.from(manifest)),
          sendOnce(config, () => Readable.from(EMPTY_CONFIG)),
        ]);
        const { id, ownTag, bytes } = newArtifact(key, blob, blobs, context.env);
        const general = key.slice(1).map((_, index) => movingTag(key.slice(0, index + 1)));
        // The exact tag moves last: if this save dies half way, the next job sees that one is still due.
        for (const tags of [[ownTag], general, [movingTag(key)]]) {
          await Promise.all(tags.map((tag) => registry.putArtifact(tag, bytes)));
        }
        return { id, transferred };
      }),

    getPack: (id, size) =>
      guarded(async () => {
        const blob = blobOfPack(id);
        const path = blob && (await download(blob, size));
        return path ? { path, transferred: blob.size, release: () => discard(path) } : undefined;
      }),

    hasPack: (id) =>
      guarded(async () => {
        const blob = blobOfPack(id);
        return blob !== undefined && registry.hasBlob(blob);
      }),

    putPack: (path) =>
      guarded(async () => {
        const { blob, transferred } = await upload(createReadStream(path, { highWaterMark: PIECE_BYTES }));
        return { id: packId(blob), transferred };
      }),

    list: () =>
      guarded(async () =>
        (await artifacts()).map((found) => ({
          id: found.id,
          key: found.key,
          savedAt: found.savedAt,
          read: reader(found),
        })),
      ),

    // Deleting by digest spares a newer snapshot that a tag has moved to meanwhile. Blobs are the registry's to collect.
    prune: (before, { dryRun }) =>
      guarded(async () => {
        const old = (await artifacts()).filter((artifact) => artifact.savedAt < before);
        // One by one, since Docker's registry trips over tags that another deletion is removing.
        for (const { digest } of dryRun ? [] : old.toReversed()) await registry.deleteArtifact(digest);
        return { snapshots: old.map(({ id, savedAt }) => ({ id, savedAt })) };
      }),

    async close() {
      closing.abort(new StoreError("The store was closed."));
      await registry.close();
      await Promise.allSettled(running);
      await Promise.all([...temporary].map(discard));
    },
  };
}

// A store in a repository of an OCI registry.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { brotliCompress, brotliDecompress, constants } from "node:zlib";
import pLimit from "p-limit";
import { DamagedError, messageOf, unlessDamaged } from "../../system/errors.ts";
import { openHttp } from "../../system/http.ts";
import { makeTemporaryFolder } from "../../system/leftovers.ts";
import { newestFirst, newManifestId } from "../ids.ts";
import { corrupt, readAll } from "../manifest-bytes.ts";
import { followPointers, movePointers } from "../pointers.ts";
import {
  type Backend,
  type Chunks,
  MAX_MANIFEST_BYTES,
  type StoreContext,
  type StoredManifest,
  type Written,
} from "../store.ts";
import type { Address } from "./address.ts";
import {
  type Blob,
  blobOf,
  blobOfPack,
  digestOf,
  EMPTY_CONFIG,
  isOurTag,
  movingTag,
  newArtifact,
  ownTag,
  packId,
  parseArtifact,
} from "./artifact.ts";
import { Registry } from "./registry.ts";

/** A snapshot has several tags. */
const MOST_UNREADABLE = 50;
/** The manifest's media type says brotli. A snapshot's is compressed already. */
const FASTEST = { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } };

type Tagged = StoredManifest & { readonly digest: string };

async function readManifest(registry: Registry, blob: Blob): Promise<Buffer> {
  const stored = await readAll(await registry.getBlob(blob));
  if (digestOf(stored) !== blob.digest) throw corrupt();
  return promisify(brotliDecompress)(stored, { maxOutputLength: MAX_MANIFEST_BYTES }).catch(() =>
    Promise.reject(corrupt()),
  );
}

async function resolve(registry: Registry, tag: string, isListed: boolean): Promise<Tagged | undefined> {
  const bytes = await registry.getArtifact(tag, isListed);
  if (!bytes) return undefined;
  const artifact = parseArtifact(bytes);
  if (!artifact) throw new DamagedError(`The tag ${tag} holds no snapshot that this release can read.`);
  return { id: artifact.id, digest: digestOf(bytes), read: () => readManifest(registry, artifact.manifest) };
}

/** Each once, however many tags it has. A tag that cannot be read is passed over, unless all are. */
async function allTagged(registry: Registry, { log, signal }: StoreContext, mustBeRead: boolean): Promise<Tagged[]> {
  const tags = (await registry.tags(mustBeRead)).filter(isOurTag);
  const distinct = new Map<string, Tagged>();
  let faults = 0;
  await pLimit(8).map(tags, async (tag) => {
    try {
      const tagged = await resolve(registry, tag, true).catch(unlessDamaged);
      if (tagged) distinct.set(tagged.digest, tagged);
    } catch (error) {
      signal.throwIfAborted();
      if (++faults >= Math.min(tags.length, MOST_UNREADABLE)) throw error;
      log.warn(`Passed over the tag ${tag}: ${messageOf(error)}`);
    }
  });
  return [...distinct.values()];
}

/** Through a file: ghcr.io takes a blob only in one piece, and the digest tells whether it need be sent at all. */
async function writeBlob(registry: Registry, temp: string, bytes: Chunks): Promise<Written> {
  const path = join(makeTemporaryFolder(temp, "cache-presets-transfers-"), "pack");
  const hash = createHash("sha256");
  let size = 0;
  async function* measured(): Chunks {
    for await (const chunk of bytes) {
      hash.update(chunk);
      size += chunk.length;
      yield chunk;
    }
  }
  try {
    await writeFile(path, measured());
    const blob = { digest: `sha256:${hash.digest("hex")}`, size };
    return {
      id: packId(blob),
      transferred: await registry.putBlob(blob, { size, open: () => createReadStream(path) }),
    };
  } finally {
    await rm(dirname(path), { recursive: true, force: true, maxRetries: 3 });
  }
}

export function openRegistry(address: Address, context: StoreContext): Backend {
  const http = openHttp(context);
  const registry = new Registry(address, http, context);
  return {
    find: (prefixes) => followPointers(prefixes, (prefix) => resolve(registry, movingTag(prefix), false)),
    async putManifest(key, manifest, packs) {
      const stored = await promisify(brotliCompress)(manifest, FASTEST);
      const [transferred = 0] = await Promise.all(
        [stored, EMPTY_CONFIG].map((body) => registry.putBlob(blobOf(body), body)),
      );
      const id = newManifestId(key, http.skew());
      const artifact = newArtifact(id, blobOf(stored), packs, context.env);
      await registry.putArtifact(ownTag(id), artifact);
      await movePointers(key, (prefix) => registry.putArtifact(movingTag(prefix), artifact));
      return { id, transferred };
    },
    writeBlob: (bytes) => writeBlob(registry, context.temp, bytes),
    async readBlob(id, range) {
      const blob = blobOfPack(id);
      return blob && registry.getBlob(blob, range);
    },
    async hasPack(id) {
      const blob = blobOfPack(id);
      return blob !== undefined && registry.hasBlob(blob);
    },
    list: () => allTagged(registry, context, false),
    // Deleting by digest spares a newer snapshot that a tag has moved to meanwhile. Blobs are the registry's to collect.
    async prune(ids, { dryRun }) {
      const going = (await allTagged(registry, context, true)).filter(({ id }) => !dryRun && ids.has(id));
      // One by one, since Docker's registry trips over tags that another deletion is removing.
      for (const { digest } of going.sort((a, b) => newestFirst(b.id, a.id))) await registry.deleteArtifact(digest);
      return undefined;
    },
    now: async () => Date.now() + http.skew(),
    close: http.close,
  };
}

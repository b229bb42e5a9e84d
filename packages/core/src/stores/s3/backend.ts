// A store in a bucket of S3, or of a server that speaks its protocol.
import { FORMAT_MARK } from "../../keys/keys.ts";
import { StoreError } from "../../system/errors.ts";
import { openHttp } from "../../system/http.ts";
import { TransientError } from "../../system/retry.ts";
import { newManifestId } from "../ids.ts";
import { corrupt, headerOf, readAfterHeader, readWithHeader, twice } from "../manifest-bytes.ts";
import { followPointers, movePointers } from "../pointers.ts";
import type { Backend, Key, StoreContext, StoredManifest } from "../store.ts";
import type { Address } from "./address.ts";
import { openClient } from "./client.ts";
import { isPackId, manifestName, newPackId, packName, pointerName } from "./layout.ts";
import { getObject, hasObject, listObjects, putObject } from "./objects.ts";
import { pruneBucket } from "./prune.ts";
import { uploadsOf } from "./uploads.ts";

/** A pointer holds a manifest of up to this size itself, which saves a round trip. */
const MOST_INLINE = 64 * 1024;

/** R2 and Google take one write a second to an object. The jobs that crowd this one out point it at a manifest as new. */
function unlessContended(error: unknown): void {
  if (!(error instanceof StoreError && error.cause instanceof TransientError && error.cause.limited)) throw error;
}

export async function openBucket(address: Address, context: StoreContext): Promise<Backend> {
  const http = openHttp(context);
  const client = await openClient(address, http, context);
  const uploads = uploadsOf(client, context);
  const read = (id: string): Promise<Buffer> => getObject(client, manifestName(id)).then(readAfterHeader);
  let foundAny = false;

  async function follow(prefix: Key, among: readonly Key[]): Promise<StoredManifest | undefined> {
    // No bucket holds format 1, so its keys need no request.
    if (among.some(([head]) => head === `${prefix[0]}${FORMAT_MARK}`)) return undefined;
    const chunks = await getObject(client, pointerName(prefix));
    if (!chunks) return undefined;
    foundAny = true;
    const { id, manifest } = await readWithHeader(chunks);
    return id ? { id, read: async () => manifest ?? read(id) } : Promise.reject(corrupt());
  }

  return {
    find: (prefixes) => followPointers(prefixes, (prefix) => twice(() => follow(prefix, prefixes))),
    async putManifest(key, manifest, packs) {
      const id = newManifestId(key, http.skew());
      const header = headerOf(manifest, packs, id);
      const whole = Buffer.concat([header, manifest]);
      const pointer = manifest.length <= MOST_INLINE ? whole : header;
      await putObject(client, manifestName(id), whole);
      await movePointers(key, (prefix) => putObject(client, pointerName(prefix), pointer).catch(unlessContended));
      return { id, transferred: whole.length };
    },
    async writeBlob(bytes, key) {
      const id = newPackId(key);
      return { id, transferred: await uploads.write(packName(id), bytes) };
    },
    readBlob: async (id, range) => (isPackId(id) ? getObject(client, packName(id), range) : undefined),
    hasPack: async (id) => isPackId(id) && hasObject(client, packName(id)),
    list: async () =>
      (await listObjects(client)).flatMap(({ kind, id }) => (kind === "manifest" ? { id, read: () => read(id) } : [])),
    prune: (ids, { dryRun }) => pruneBucket(client, ids, dryRun),
    now: async () => Date.now() + http.skew(),
    async close() {
      if (client.wasDenied && !foundAny) {
        context.log.warn(
          `Access to s3://${address.bucket}/${address.prefix} was denied, which counts as a miss. The credentials need s3:GetObject, and s3:ListBucket to be told that an object does not exist.`,
        );
      }
      await uploads.close();
      await http.close();
    },
  };
}

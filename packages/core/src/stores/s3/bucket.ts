import { createGunzip, createGzip } from "node:zlib";
import { messageOf } from "../../system/errors.ts";
import { ABANDONED_AFTER_MS } from "../../system/leftovers.ts";
import { packsOver } from "../packs.ts";
import type { Store, StoreContext } from "../store.ts";
import type { Address } from "./address.ts";
import { Client } from "./client.ts";
import { Layout } from "./layout.ts";
import { Manifests } from "./manifests.ts";
import { Objects } from "./objects.ts";
import { type Parts, pruneBucket, sweepUploads } from "./prune.ts";
import { PART_BYTES, Uploads } from "./uploads.ts";

export type Bucket = Omit<Store, "name"> & Required<Pick<Store, "list" | "prune" | "now">>;

function blobsOf(parts: Parts, { log }: StoreContext): Pick<Store, "readBlob" | "writeBlob" | "hasPack"> {
  const { layout, objects, uploads } = parts;
  let swept: Promise<void> | undefined;
  return {
    async writeBlob(bytes, key) {
      const { id, name } = layout.newPack(key);
      const transferred = await uploads.write(name, bytes);
      // Jobs that upload in parts clean up after their kind. They need not have the right to.
      if (transferred > PART_BYTES) {
        swept ??= sweepUploads(parts, Date.now() + objects.skew - ABANDONED_AFTER_MS).catch((error: unknown) =>
          log.debug(`Abandoned uploads were not removed: ${messageOf(error)}`),
        );
        await swept;
      }
      return { id, transferred };
    },
    async readBlob(id, range) {
      const name = layout.pack(id);
      return name ? objects.get(name, range) : undefined;
    },
    async hasPack(id) {
      const name = layout.pack(id);
      return name !== undefined && objects.has(name);
    },
  };
}

export async function openBucket({ bucket, prefix }: Address, context: StoreContext): Promise<Bucket> {
  const client = await Client.open(bucket, context);
  const [layout, objects] = [new Layout(prefix), new Objects(client)];
  const [manifests, uploads] = [new Manifests(objects, layout), new Uploads(client, objects, context.log)];
  const parts = { layout, objects, manifests, uploads };
  const blobs = blobsOf(parts, context);
  let foundAny = false;

  return {
    ...blobs,
    ...packsOver(blobs, { encoder: () => createGzip({ level: 1 }), decoder: createGunzip }, context.temp),
    async find(prefixes) {
      const found = await manifests.find(prefixes);
      foundAny ||= found !== undefined;
      return found;
    },
    putManifest: (key, manifest, packs) => manifests.put(key, manifest, packs),
    list: async () => manifests.among(await objects.list(prefix)),
    prune: (before, pruning) => pruneBucket(parts, before, pruning),
    now: async () => Date.now() + objects.skew,
    async close() {
      if (objects.denied && !foundAny) {
        context.log.warn(
          `Access to s3://${bucket}/${prefix} was denied, which counts as a miss. The credentials need s3:GetObject, and s3:ListBucket to be told that an object does not exist.`,
        );
      }
      await uploads.close();
      await client.close();
    },
  };
}

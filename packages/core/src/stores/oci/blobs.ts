import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { constants, createBrotliCompress, createBrotliDecompress } from "node:zlib";
import { DamagedError } from "../../system/errors.ts";
import { packsOver } from "../packs.ts";
import { type BlobMethods, type StoredPack, uniqueName } from "../store.ts";
import { type Blob, blobOfPack, packId } from "./artifact.ts";
import type { Registry } from "./registry.ts";

/** Format 1's choice, since Node 20 has no zstd, and gzip's output differs from one processor to the next. */
export const BROTLI = {
  params: { [constants.BROTLI_PARAM_QUALITY]: 1, [constants.BROTLI_PARAM_LGWIN]: 22 },
  chunkSize: 256 * 1024,
};
const COMPRESSION = {
  encoder: () => createBrotliCompress(BROTLI),
  decoder: () => createBrotliDecompress({ chunkSize: BROTLI.chunkSize }),
};

/** Passes bytes on, and tells `onEnd` which blob they were. */
async function* measured(chunks: AsyncIterable<Uint8Array>, onEnd: (blob: Blob) => void): AsyncIterable<Uint8Array> {
  const hash = createHash("sha256");
  let size = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    size += chunk.length;
    yield chunk;
  }
  onEnd({ digest: `sha256:${hash.digest("hex")}`, size });
}

/** All of a blob, checked against its digest when the last byte has passed. */
export async function readWhole(registry: Registry, blob: Blob): Promise<AsyncIterable<Uint8Array> | undefined> {
  const chunks = await registry.getBlob(blob);
  const check = ({ digest }: Blob): void => {
    if (digest !== blob.digest) throw new DamagedError(`The blob ${blob.digest} does not match its digest.`);
  };
  return chunks && measured(chunks, check);
}

export function ociBlobs(registry: Registry, temp: string): BlobMethods {
  /** Through a file: ghcr.io takes a blob only in one piece, and the digest tells whether it need be sent at all. */
  async function write(bytes: AsyncIterable<Uint8Array>, raw: boolean): Promise<StoredPack> {
    const path = join(temp, `oci-${uniqueName()}`);
    try {
      const blob = { digest: "", size: 0, raw };
      await writeFile(
        path,
        measured(bytes, (found) => Object.assign(blob, found)),
      );
      const transferred = await registry.putBlob(blob, { size: blob.size, open: () => createReadStream(path) });
      return { id: packId(blob), transferred };
    } finally {
      await rm(path, { force: true });
    }
  }

  const readBlob: BlobMethods["readBlob"] = async (id, range) => {
    const blob = blobOfPack(id);
    return blob && (range ? registry.getBlob(blob, range) : readWhole(registry, blob));
  };

  return {
    readBlob,
    writeBlob: (bytes) => write(bytes, true),
    ...packsOver({ readBlob, writeBlob: (bytes) => write(bytes, false) }, COMPRESSION, temp),
    async hasPack(id) {
      const blob = blobOfPack(id);
      return blob !== undefined && registry.hasBlob(blob);
    },
  };
}

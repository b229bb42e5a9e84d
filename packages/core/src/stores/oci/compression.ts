import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { constants, createBrotliCompress, createBrotliDecompress } from "node:zlib";
import type { Blob } from "./artifact.ts";
import { BrokenBodyError } from "./retry.ts";

/** The size of the pieces that `compress` must be fed. Its output depends on them, and must not vary. */
export const PIECE_BYTES = 1024 * 1024;

interface Meter {
  pass(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer>;
  blob(): Blob;
}

function meter(): Meter {
  const hash = createHash("sha256");
  let size = 0;
  return {
    async *pass(chunks) {
      for await (const chunk of chunks) {
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
    },
    blob: () => ({ digest: `sha256:${hash.digest("hex")}`, size }),
  };
}

function atMost(limit: number, complaint: string): (chunks: AsyncIterable<Buffer>) => AsyncIterable<Buffer> {
  return async function* (chunks) {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > limit) throw new BrokenBodyError(complaint);
      yield chunk;
    }
  };
}

/** Brotli, because Node 20 has no zstd, and gzip is slower and its output differs from one processor to the next. */
export async function compress(source: Readable, path: string, signal: AbortSignal): Promise<Blob> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 1, [constants.BROTLI_PARAM_LGWIN]: 22 };
  const { pass, blob } = meter();
  const brotli = createBrotliCompress({ params, chunkSize: 256 * 1024 });
  await pipeline(source, brotli, pass, createWriteStream(path), { signal });
  return blob();
}

/** Writes a blob's content to `path`, but never more than `limit` bytes, and checks the blob's digest. */
export async function decompress(
  chunks: AsyncIterable<Buffer>,
  wanted: Blob,
  limit: number,
  path: string,
): Promise<void> {
  const corrupt = `The blob ${wanted.digest} does not match its digest.`;
  const { pass, blob } = meter();
  try {
    await pipeline(
      pass(atMost(wanted.size, corrupt)(chunks)),
      createBrotliDecompress({ chunkSize: 256 * 1024 }),
      atMost(limit, `The blob ${wanted.digest} unpacks to more than the ${limit} bytes allowed.`),
      createWriteStream(path, { highWaterMark: PIECE_BYTES }),
    );
  } catch (error) {
    // Errors of the decoder have a number, as those of the disk do, but no system call.
    const undecodable = error instanceof Error && "errno" in error && !("syscall" in error);
    throw undecodable ? new BrokenBodyError(corrupt) : error;
  }
  if (blob().digest !== wanted.digest) throw new BrokenBodyError(corrupt);
}

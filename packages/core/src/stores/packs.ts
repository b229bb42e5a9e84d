// Whole files, compressed, on top of a store's blobs: how format 1 lies in a registry, and what programs may still use.
import { createReadStream, createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline as connect, type Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import { DamagedError } from "../system/errors.ts";
import { type PackFile, type Store, uniqueName } from "./store.ts";

/** An encoder's output depends on the pieces that it is fed, and a registry knows a pack by the hash of that output. */
const PIECE_BYTES = 1024 * 1024;

export interface Compression {
  encoder(): Transform;
  decoder(): Transform;
}

export async function* atMost(limit: number, chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) throw new DamagedError(`it holds more than the ${limit} bytes allowed`);
    yield chunk;
  }
}

/** Bytes that were spoiled on their way look the same as bytes that were stored so. A second download tells. */
export function twice<T>(read: () => Promise<T>): Promise<T> {
  return read().catch((error: unknown) => (error instanceof DamagedError ? read() : Promise.reject(error)));
}

/** Errors of a decoder have a number, as those of the disk do, but no system call. */
export function asDamage(error: unknown): never {
  const undecodable = error instanceof Error && "errno" in error && !("syscall" in error);
  throw undecodable ? new DamagedError(`it cannot be unpacked: ${error.message}`) : error;
}

export function packsOver(
  blobs: Pick<Store, "readBlob" | "writeBlob">,
  { encoder, decoder }: Compression,
  temp: string,
): Pick<Store, "getPack" | "putPack"> {
  async function getPack(id: string, size: number): Promise<PackFile | undefined> {
    const chunks = await blobs.readBlob(id);
    if (!chunks) return undefined;
    const path = join(temp, `pack-${uniqueName()}`);
    const release = (): Promise<void> => rm(path, { force: true });
    let transferred = 0;
    async function* counted(source: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
      for await (const chunk of source) {
        transferred += chunk.length;
        yield chunk;
      }
    }
    const file = createWriteStream(path, { highWaterMark: PIECE_BYTES });
    try {
      await pipeline(counted(chunks), decoder(), (plain: AsyncIterable<Uint8Array>) => atMost(size, plain), file);
      return { path, transferred, release };
    } catch (error) {
      // The file may still be opening, and would then outlast its removal.
      if (!file.closed) await new Promise<void>((resolve) => file.once("close", resolve));
      await release();
      return asDamage(error);
    }
  }

  return {
    getPack: (id, size) => twice(() => getPack(id, size)),
    // A failure of either stream reaches the one who reads from the last.
    putPack: (path) =>
      blobs.writeBlob(connect(createReadStream(path, { highWaterMark: PIECE_BYTES }), encoder(), () => undefined)),
  };
}

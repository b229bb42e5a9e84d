// All compression of snapshots. It is zstd, except that Node 20 has none: there we write brotli, and read zstd in JavaScript.
import { availableParallelism } from "node:os";
import type { Transform } from "node:stream";
import { promisify } from "node:util";
import zlib from "node:zlib";
import { decompress as unzstdInScript } from "fzstd";
import * as v from "valibot";
import { MAX_MANIFEST_BYTES } from "../stores/store.ts";
import { sha256 } from "../system/digest.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { release } from "../system/memory.ts";

/** How many frames are worth working on at once. The thread pool has four threads. */
export const CODEC_WIDTH = Math.max(2, Math.min(4, availableParallelism()));

/** The largest frame is a manifest. */
const length = v.pipe(v.number(), v.integer(), v.minValue(1), v.maxValue(MAX_MANIFEST_BYTES));
/** Bytes that were compressed on their own. `hash` is the SHA-256 of the `stored` bytes, which unpack to `size`. */
export const Frame = v.object({
  codec: v.picklist(["zstd", "brotli"]),
  size: length,
  stored: length,
  hash: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)),
});
export type Frame = v.InferOutput<typeof Frame>;

export interface Encoded {
  readonly frame: Frame;
  readonly bytes: Buffer;
}

type Options = zlib.BrotliOptions & { pledgedSrcSize?: number };
type Later = (input: Buffer, options: Options, done: (error: Error | null, output: Buffer) => void) => void;
type AtOnce = (input: Buffer, options: Options) => Buffer;

/** Node has these from 22.15. */
const { createZstdCompress, zstdDecompress, zstdDecompressSync } = zlib as {
  createZstdCompress?(options: Options): Transform;
  zstdDecompress?: Later;
  zstdDecompressSync?: AtOnce;
};
/** `ZSTD_c_compressionLevel` and `ZSTD_c_windowLog`, which Node 20's types do not name. */
const [ZSTD_LEVEL, ZSTD_WINDOW] = [100, 101];
/** `ZSTD_e_end` and `BROTLI_OPERATION_FINISH`: a write that ends the frame. */
const FINISH = 2;
/** A Rust library repeats its metadata file, too far apart for the usual 2 MiB. */
const WINDOW_LOG = 23;

/** With room for all the output, the thread pool is done in one turn. */
const roomFor = (size: number): number => size + (size >> 7) + 1024;

/** `quick` takes a third less time for 4% more bytes, and `quickest` still less for an eighth more. */
const ZSTD_PARAMS = {
  thorough: { [ZSTD_LEVEL]: 3, [ZSTD_WINDOW]: WINDOW_LOG },
  quick: { [ZSTD_LEVEL]: 2, [ZSTD_WINDOW]: WINDOW_LOG },
  quickest: { [ZSTD_LEVEL]: 1 },
};
export type Effort = keyof typeof ZSTD_PARAMS;

function encoderFor(size: number, effort: Effort): Transform {
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN } = zlib.constants;
  const inOneGo = { chunkSize: roomFor(size), flush: FINISH };
  if (createZstdCompress) return createZstdCompress({ ...inOneGo, pledgedSrcSize: size, params: ZSTD_PARAMS[effort] });
  const params = { [BROTLI_PARAM_QUALITY]: 1, [BROTLI_PARAM_LGWIN]: WINDOW_LOG };
  return zlib.createBrotliCompress({ ...inOneGo, params });
}

/**
 * Compresses on the thread pool. Node's own function for that has the encoder copy all of its input, and leaves as much
 * again to the garbage collector.
 */
export async function encode(raw: Buffer, effort: Effort = "thorough"): Promise<Encoded> {
  const pieces: Buffer[] = [];
  const encoder = encoderFor(raw.length, effort).on("data", (piece: Buffer) => pieces.push(piece));
  await new Promise<void>((resolve, reject) => {
    encoder.on("error", reject).write(raw, (error) => (error ? reject(error) : resolve()));
  }).finally(() => encoder.destroy());
  const bytes = Buffer.concat(pieces);
  pieces.forEach(release);
  const codec = createZstdCompress ? "zstd" : "brotli";
  return { bytes, frame: { codec, size: raw.length, stored: bytes.length, hash: sha256(bytes) } };
}

export function isIntact({ frame, bytes }: Encoded): boolean {
  return bytes.length === frame.stored && sha256(bytes) === frame.hash;
}

const limitsOf = ({ size }: Frame): Options => ({ chunkSize: roomFor(size), maxOutputLength: size });

function ofItsSize(raw: Uint8Array, { size }: Frame): Buffer {
  if (raw.length !== size) throw new Error("it is not of the stated size");
  return Buffer.from(raw.buffer, raw.byteOffset, size);
}

function undecodable(error: unknown): never {
  throw new DamagedError(`a frame cannot be unpacked: ${messageOf(error)}`);
}

/** Unpacks an intact frame on this thread. */
export function decodeNow({ frame, bytes }: Encoded): Buffer {
  const native = frame.codec === "zstd" ? zstdDecompressSync : zlib.brotliDecompressSync;
  try {
    return ofItsSize(native ? native(bytes, limitsOf(frame)) : unzstdInScript(bytes), frame);
  } catch (error) {
    return undecodable(error);
  }
}

/** Unpacks an intact frame, on the thread pool where Node can. */
export async function decode({ frame, bytes }: Encoded): Promise<Buffer> {
  const native: Later | undefined = frame.codec === "zstd" ? zstdDecompress : zlib.brotliDecompress;
  if (!native) return decodeNow({ frame, bytes });
  return promisify(native)(bytes, limitsOf(frame))
    .then((raw) => ofItsSize(raw, frame))
    .catch(undecodable);
}

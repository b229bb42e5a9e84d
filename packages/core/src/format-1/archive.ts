// In the Actions cache, format 1 was stored through `@actions/cache`: as a tar archive, compressed by zstd or gzip.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { Duplex, pipeline, Readable } from "node:stream";
import zlib from "node:zlib";
import { Decompress } from "fzstd";
import type { Chunks } from "../stores/store.ts";
import { sha256 } from "../system/digest.ts";
import type { Environment } from "../system/environment.ts";
import { DamagedError, messageOf, StoreError } from "../system/errors.ts";

/** Some bytes, and where they belong in the whole. */
export interface Piece {
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** An archive holds one file of this name, or a folder of pieces that are named by their offsets. */
const MEMBER = /^cache-presets-entry(?:\/(\d+))?$/;
const GZIP_MAGIC = 0x1f;

/** The version of format 1's entries from a machine like this. Without the zstd program, they are in gzip. */
export function archiveVersion(env: Environment): string {
  const program = process.platform === "win32" ? "zstd.exe" : "zstd";
  const folders = (env.PATH ?? env.Path ?? "").split(delimiter);
  const hasZstd = folders.some((folder) => folder && existsSync(join(folder, program)));
  return sha256(`cache-presets-entry|${hasZstd ? "zstd-without-long" : "gzip"}|1.0`);
}

/** For Node 20, which has no zstd. */
async function* unzstdInScript(chunks: Chunks): Chunks {
  const output: Uint8Array[] = [];
  const decoder = new Decompress((bytes) => output.push(bytes));
  for await (const chunk of chunks) {
    decoder.push(chunk);
    yield* output.splice(0);
  }
}

/** A failure of either end reaches the one who reads the result. */
export function through(chunks: Chunks, decoder: Duplex): Readable {
  return pipeline(chunks, decoder, () => undefined);
}

async function decompressed(chunks: Chunks): Promise<Readable> {
  const rest = chunks[Symbol.asyncIterator]();
  const { value: first = Buffer.alloc(0) } = await rest.next();
  async function* all(): Chunks {
    yield first;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  if (first[0] === GZIP_MAGIC) return through(all(), zlib.createGunzip());
  const { createZstdDecompress } = zlib as { createZstdDecompress?(): Duplex };
  return through(all(), createZstdDecompress?.() ?? Duplex.from(unzstdInScript));
}

/** Whatever is not the fault of the store or of this machine is the fault of the bytes. */
export function asDamage(error: unknown): never {
  if (error instanceof StoreError || error instanceof DamagedError || "syscall" in Object(error)) throw error;
  throw new DamagedError(`it cannot be unpacked: ${messageOf(error)}`);
}

/** What an archive holds, in any order. No name in it ever becomes a path. */
export async function* piecesOfArchive(chunks: Chunks): AsyncGenerator<Piece> {
  const { createTarDecoder } = await import("modern-tar");
  const tar = Readable.toWeb(await decompressed(chunks)) as ReadableStream<Uint8Array>;
  for await (const { header, body } of tar.pipeThrough(createTarDecoder({ strict: true }))) {
    const member = header.type === "file" ? MEMBER.exec(header.name) : undefined;
    if (!member && header.type !== "directory") throw new DamagedError("it holds more than plain files");
    let offset = Number(member?.[1] ?? 0);
    for await (const bytes of body) {
      yield { offset, bytes };
      offset += bytes.length;
    }
  }
}

/** The one file in an archive: a manifest, a verdict or a roster. */
export async function unarchive(archive: Buffer, maxBytes: number): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const { offset, bytes } of piecesOfArchive(Readable.from([archive]))) {
      if (offset !== size) throw new DamagedError("it is not one file");
      size += bytes.length;
      if (size > maxBytes) throw new DamagedError(`it holds more than the ${maxBytes} bytes allowed`);
      parts.push(bytes);
    }
  } catch (error) {
    asDamage(error);
  }
  return Buffer.concat(parts);
}

import { createHash } from "node:crypto";
import { closeSync, fchmodSync, fstatSync, futimesSync, openSync, readSync, writeSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { readPieces } from "../digest.ts";
import { DamagedError } from "../errors.ts";
import { unlessMissing } from "../files.ts";
import { asSeconds } from "../times.ts";

// File calls here are synchronous, which is several times faster over many small files. `pacer` keeps transfers going.

export interface Blob {
  readonly hash: string;
  readonly size: number;
  /** Where the bytes are on disk. */
  readonly path: string;
}

export interface Extraction {
  readonly hash: string;
  readonly size: number;
  readonly offset: number;
  /** Must not exist yet. */
  readonly path: string;
  /** For messages. */
  readonly name: string;
  readonly mode: number;
  readonly time: number;
}

const piece = Buffer.allocUnsafe(1024 * 1024);

/** Awaiting what the returned function gives lets other work run every few milliseconds. */
export function pacer(): () => Promise<void> | undefined {
  let last = performance.now();
  return () => {
    if (performance.now() - last < 10) return undefined;
    return setImmediate().then(() => {
      last = performance.now();
    });
  };
}

function writeAll(fd: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done);
}

/** Writes blobs end to end, then `padding`. Throws if a file no longer has the hash that it was planned with. */
export async function writePack(path: string, blobs: readonly Blob[], padding: Buffer): Promise<void> {
  const fd = openSync(path, "wx");
  const pace = pacer();
  try {
    for (const blob of blobs) {
      const hash = createHash("sha256");
      readPieces(blob.path, (bytes) => {
        hash.update(bytes);
        writeAll(fd, bytes);
      });
      if (hash.digest("hex") !== blob.hash) throw new Error(`${blob.path} changed while it was being saved`);
      await pace();
    }
    writeAll(fd, padding);
  } finally {
    closeSync(fd);
  }
}

/** Writes one file from an open pack, and checks it against its hash. An empty file reads nothing. */
export function extractFile(pack: number, file: Extraction): void {
  const fd = openSync(file.path, "wx", 0o600);
  try {
    const hash = createHash("sha256");
    for (let done = 0, count = -1; done < file.size && count !== 0; done += count) {
      count = readSync(pack, piece, 0, Math.min(piece.length, file.size - done), file.offset + done);
      hash.update(piece.subarray(0, count));
      writeAll(fd, piece.subarray(0, count));
    }
    if (hash.digest("hex") !== file.hash) throw new DamagedError(`pack corrupt: ${file.name} does not match its hash`);
    fchmodSync(fd, file.mode);
    futimesSync(fd, asSeconds(file.time), asSeconds(file.time));
  } finally {
    closeSync(fd);
  }
}

export async function extractPack(path: string, size: number, files: readonly Extraction[]): Promise<void> {
  const pack = unlessMissing(() => openSync(path, "r"));
  if (pack === undefined) throw new DamagedError("pack evicted");
  const pace = pacer();
  try {
    if (fstatSync(pack).size !== size) throw new DamagedError("pack cut short, or of another size than stated");
    for (const file of files) {
      extractFile(pack, file);
      await pace();
    }
  } finally {
    closeSync(pack);
  }
}

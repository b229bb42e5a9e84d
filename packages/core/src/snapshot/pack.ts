// A pack is its files' bytes end to end: as one file, or as a folder of pieces that are named by their offsets.
// File calls here are synchronous, which is several times faster over many small files. `pacer` keeps transfers going.
import { createHash } from "node:crypto";
import { closeSync, lstatSync, mkdirSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { hashFile, readPieces } from "../system/digest.ts";
import { tryLink } from "../system/files.ts";
import { pacer } from "../system/pacer.ts";

/** From this size on, a piece of its own costs a file less than being copied into a pack and out again. */
const OWN_PIECE = 256 * 1024;

export interface Blob {
  readonly hash: string;
  readonly size: number;
  /** Where the bytes are on disk, and their time when they were hashed. */
  readonly file: { readonly path: string; readonly mtimeNs: bigint };
}

const changed = ({ file }: Blob): Error => new Error(`${file.path} changed while it was being saved`);

export function writeAll(fd: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done);
}

/** Writes blobs end to end, then `padding`. Throws if a file no longer has the hash that it was planned with. */
export async function writePack(path: string, blobs: readonly Blob[], padding?: Buffer): Promise<void> {
  const fd = openSync(path, "wx");
  const pace = pacer();
  try {
    for (const blob of blobs) {
      const hash = createHash("sha256");
      readPieces(blob.file.path, (bytes) => {
        hash.update(bytes);
        writeAll(fd, bytes);
      });
      if (hash.digest("hex") !== blob.hash) throw changed(blob);
      await pace();
    }
    if (padding) writeAll(fd, padding);
  } finally {
    closeSync(fd);
  }
}

/**
 * Like `writePack`, but a large file becomes a piece by a hard link, and is not read.
 * @returns the linked blobs, for `requireUnchanged` once the store has read them
 */
export async function writePieces(folder: string, blobs: readonly Blob[], padding?: Buffer): Promise<Blob[]> {
  mkdirSync(folder);
  const linked: Blob[] = [];
  let run = { offset: 0, blobs: [] as Blob[] };
  let offset = 0;
  for (const blob of blobs) {
    const own = blob.size >= OWN_PIECE && tryLink(blob.file.path, join(folder, `${offset}`));
    offset += blob.size;
    (own ? linked : run.blobs).push(blob);
    if (!own) continue;
    if (run.blobs.length > 0) await writePack(join(folder, `${run.offset}`), run.blobs);
    run = { offset, blobs: [] };
  }
  if (run.blobs.length > 0 || padding) await writePack(join(folder, `${run.offset}`), run.blobs, padding);
  return linked;
}

/** Reads only files whose time has moved, which a tool may do just to mark them as used. */
export function requireUnchanged(blobs: readonly Blob[]): void {
  for (const blob of blobs) {
    const { path, mtimeNs } = blob.file;
    const stats = lstatSync(path, { bigint: true, throwIfNoEntry: false });
    if (!stats?.isFile() || Number(stats.size) !== blob.size) throw changed(blob);
    if (stats.mtimeNs !== mtimeNs && hashFile(path) !== blob.hash) throw changed(blob);
  }
}

// What release 1.0 stored. Its manifest is plain JSON with the members of today's, but that packs have no frames: a store
// gives one back whole and unpacked, as a file or as a folder of pieces that are named by their offsets.
import { createHash } from "node:crypto";
import { closeSync, lstatSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Store } from "../stores/store.ts";
import { sha256 } from "../system/digest.ts";
import { DamagedError } from "../system/errors.ts";
import { unlessMissing } from "../system/files.ts";
import { pacer } from "../system/pacer.ts";
import type { Pack } from "./manifest.ts";
import { type Extraction, writePart } from "./unpack.ts";

const MARK = '{"checksum":"';
const OPENING_BYTES = `${MARK}",`.length + 64;
const CHUNK = 1024 * 1024;

/** The JSON of a manifest of format 1, which opens with the SHA-256 of all that follows. `undefined` for any other. */
export function format1Text(stored: Buffer): Buffer | undefined {
  const opening = stored.toString("latin1", 0, OPENING_BYTES);
  if (!opening.startsWith(MARK)) return undefined;
  const checksum = sha256(stored.subarray(OPENING_BYTES));
  if (opening !== `${MARK}${checksum}",`) throw new DamagedError("the manifest does not match its checksum");
  return stored;
}

interface Piece {
  readonly path: string;
  readonly offset: number;
}

/** A pack's pieces in order: plain files that make up exactly its size. */
function piecesOf(path: string, size: number): Piece[] {
  const whole = unlessMissing(() => statSync(path));
  if (!whole) throw new DamagedError("pack evicted");
  const pieces = whole.isDirectory()
    ? readdirSync(path).map((name) => ({ path: join(path, name), offset: Number(name) }))
    : [{ path, offset: 0 }];
  let end = 0;
  for (const piece of pieces.sort((a, b) => a.offset - b.offset)) {
    const stats = whole.isDirectory() ? lstatSync(piece.path) : whole;
    if (!stats.isFile() || (whole.isDirectory() && stats.nlink > 1))
      throw new DamagedError("pack corrupt: it holds more than plain files");
    end = piece.offset === end ? end + stats.size : Number.NaN;
  }
  if (end !== size) throw new DamagedError("pack cut short, or of another size than stated");
  return pieces;
}

/** No hash covers a pack, so each file is checked against its own. */
function extract(piece: Piece, file: Extraction, chunk: Buffer): void {
  const hash = createHash("sha256");
  const fd = openSync(piece.path, "r");
  try {
    for (let done = 0, count = -1; done < file.size && count !== 0; done += count) {
      count = readSync(fd, chunk, 0, Math.min(CHUNK, file.size - done), file.offset - piece.offset + done);
      hash.update(chunk.subarray(0, count));
      writePart(file, done, chunk.subarray(0, count));
    }
  } finally {
    closeSync(fd);
  }
  if (hash.digest("hex") !== file.hash) throw new DamagedError(`pack corrupt: ${file.name} does not match its hash`);
}

/** Writes files from a pack that has no frames, and gives the bytes that crossed the wire. */
export async function fetchWholePack(store: Store, { id, size }: Pack, files: readonly Extraction[]): Promise<number> {
  const pack = await store.getPack(id, size);
  if (!pack) throw new DamagedError("pack evicted");
  try {
    const pieces = piecesOf(pack.path, size);
    const [pace, chunk] = [pacer(), Buffer.allocUnsafe(CHUNK)];
    for (const file of files) {
      const piece = pieces.findLast(({ offset }) => offset <= file.offset);
      if (piece) extract(piece, file, chunk);
      await pace();
    }
    return pack.transferred;
  } finally {
    await pack.release();
  }
}

import { createHash } from "node:crypto";
import {
  closeSync,
  fchmodSync,
  futimesSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  renameSync,
  type Stats,
  statSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { DamagedError } from "../system/errors.ts";
import { unlessMissing } from "../system/files.ts";
import { type Pacer, pacer } from "../system/pacer.ts";
import { asSeconds } from "../system/times.ts";
import { writeAll } from "./pack.ts";
import { below } from "./roots.ts";

export interface Extraction {
  readonly hash: string;
  readonly size: number;
  readonly offset: number;
  readonly tree: string;
  /** Its path below `tree`, which must be free. */
  readonly name: string;
  readonly mode: number;
  readonly time: number;
}

/** A file that holds a pack's bytes from `offset` on. */
interface Piece {
  readonly path: string;
  readonly offset: number;
  readonly stats: Stats;
  /** It can become a restored file. The store's own copy cannot. */
  readonly movable: boolean;
}

/** Windows sets no time through a handle that cannot write, so a read-only piece is copied there. */
const NEEDS_WRITING = process.platform === "win32";

const chunk = Buffer.allocUnsafe(256 * 1024);

/** Reads a file's bytes at `start` of `source`, and throws unless they have its hash. */
function verify(source: number, start: number, file: Extraction, consume?: (bytes: Buffer) => void): void {
  const hash = createHash("sha256");
  for (let done = 0, count = -1; done < file.size && count !== 0; done += count) {
    count = readSync(source, chunk, 0, Math.min(chunk.length, file.size - done), start + done);
    hash.update(chunk.subarray(0, count));
    consume?.(chunk.subarray(0, count));
  }
  if (hash.digest("hex") !== file.hash) throw new DamagedError(`pack corrupt: ${file.name} does not match its hash`);
}

/** After the last read, which would move the access time. */
function stamp(fd: number, { mode, time }: Extraction): void {
  fchmodSync(fd, mode);
  futimesSync(fd, asSeconds(time), asSeconds(time));
}

/** Writes one file from the bytes at `start` of an open piece. An empty file reads nothing. */
export function extractFile(piece: number, start: number, file: Extraction): void {
  const fd = openSync(below(file.tree, file.name), "wx", 0o600);
  try {
    verify(piece, start, file, (bytes) => writeAll(fd, bytes));
    stamp(fd, file);
  } finally {
    closeSync(fd);
  }
}

/** Renames a piece to be the file that it holds. False if it has to be copied. */
function moveIntoPlace(piece: Piece, file: Extraction): boolean {
  if (!piece.movable || piece.stats.size !== file.size || piece.offset !== file.offset) return false;
  const path = below(file.tree, file.name);
  // As root, tar gives a piece to the user who saved it.
  const { uid, gid } = lstatSync(dirname(path));
  if (piece.stats.uid !== uid || piece.stats.gid !== gid) return false;
  // Renaming would replace a file whose name differs only in letter case, where the file system ignores that.
  if (lstatSync(path, { throwIfNoEntry: false })) return false;
  try {
    renameSync(piece.path, path);
    return true;
  } catch {
    // The temporary folder may be on another volume. Any other fault shows again in the copy.
    return false;
  }
}

/** A pack's pieces in order: plain files that make up exactly its size. */
function piecesOf(path: string, size: number): Piece[] {
  const stats = unlessMissing(() => statSync(path));
  if (!stats) throw new DamagedError("pack evicted");
  const pieces = stats.isDirectory()
    ? readdirSync(path).map((name) => {
        const piece = join(path, name);
        const own = lstatSync(piece);
        return { path: piece, offset: Number(name), stats: own, movable: !NEEDS_WRITING || (own.mode & 0o200) !== 0 };
      })
    : [{ path, offset: 0, stats, movable: false }];
  let end = 0;
  for (const piece of pieces.sort((a, b) => a.offset - b.offset)) {
    if (!piece.stats.isFile() || (stats.isDirectory() && piece.stats.nlink > 1))
      throw new DamagedError("pack corrupt: it holds more than plain files");
    end = piece.offset === end ? end + piece.stats.size : Number.NaN;
  }
  if (end !== size) throw new DamagedError("pack cut short, or of another size than stated");
  return pieces;
}

/** Takes out the files that one piece holds. The last may get the piece itself. */
async function extractPiece(piece: Piece, files: readonly Extraction[], pace: Pacer): Promise<void> {
  const fd = openSync(piece.path, piece.movable && NEEDS_WRITING ? "r+" : "r");
  try {
    for (const file of files) {
      if (file === files.at(-1) && moveIntoPlace(piece, file)) {
        verify(fd, 0, file);
        stamp(fd, file);
      } else extractFile(fd, file.offset - piece.offset, file);
      await pace();
    }
  } finally {
    closeSync(fd);
  }
}

/** Writes files from a pack, each checked against its hash. A folder of pieces is used up. */
export async function extractPack(path: string, size: number, files: readonly Extraction[]): Promise<void> {
  const pace = pacer();
  const lastFirst = files.toSorted((a, b) => b.offset - a.offset);
  for (const piece of piecesOf(path, size)) {
    const end = piece.offset + piece.stats.size;
    const held = lastFirst.splice(lastFirst.findLastIndex((file) => file.offset >= end) + 1);
    if (held.length > 0) await extractPiece(piece, held.reverse(), pace);
  }
}

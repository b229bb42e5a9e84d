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
import { DamagedError } from "../errors.ts";
import { unlessMissing } from "../files.ts";
import { pacer } from "../pacer.ts";
import { asSeconds } from "../times.ts";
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
  /** It is a temporary copy, and not the store's own. */
  readonly movable: boolean;
}

const chunk = Buffer.allocUnsafe(256 * 1024);

/** Reads a file's bytes from `source` and checks them. Gives `target` the bytes, unless it is the source, and the rest. */
function fill(target: number, source: number, start: number, file: Extraction): void {
  const hash = createHash("sha256");
  for (let done = 0, count = -1; done < file.size && count !== 0; done += count) {
    count = readSync(source, chunk, 0, Math.min(chunk.length, file.size - done), start + done);
    hash.update(chunk.subarray(0, count));
    if (target !== source) writeAll(target, chunk.subarray(0, count));
  }
  if (hash.digest("hex") !== file.hash) throw new DamagedError(`pack corrupt: ${file.name} does not match its hash`);
  const time = asSeconds(file.time);
  fchmodSync(target, file.mode);
  futimesSync(target, time, time);
}

/** Writes one file from the bytes at `start` of an open piece. An empty file reads nothing. */
export function extractFile(piece: number, start: number, file: Extraction): void {
  const fd = openSync(below(file.tree, file.name), "wx", 0o600);
  try {
    fill(fd, piece, start, file);
  } finally {
    closeSync(fd);
  }
}

/** Makes a piece the file that it holds. False if it has to be copied. */
function adopt(piece: Piece, file: Extraction): boolean {
  if (!piece.movable || piece.stats.size !== file.size || piece.offset !== file.offset) return false;
  const path = below(file.tree, file.name);
  // As root, tar gives a piece to the user who saved it.
  const { uid, gid } = lstatSync(dirname(path));
  if (piece.stats.uid !== uid || piece.stats.gid !== gid) return false;
  let fd: number | undefined;
  try {
    // Windows sets no time through a handle that cannot write.
    fd = openSync(piece.path, process.platform === "win32" ? "r+" : "r");
    // Renaming would replace a file whose name differs only in letter case, where the file system ignores that.
    if (lstatSync(path, { throwIfNoEntry: false })) throw new Error("it exists");
    renameSync(piece.path, path);
  } catch {
    // The temporary folder may be on another volume. Any other fault shows again in the copy.
    if (fd !== undefined) closeSync(fd);
    return false;
  }
  try {
    fill(fd, fd, 0, file);
    return true;
  } finally {
    closeSync(fd);
  }
}

/** A pack's pieces in order: plain files that make up exactly its size. */
function piecesOf(path: string, size: number): Piece[] {
  const stats = unlessMissing(() => statSync(path));
  if (!stats) throw new DamagedError("pack evicted");
  const pieces = stats.isDirectory()
    ? readdirSync(path).map((name) => {
        const piece = join(path, name);
        return { path: piece, offset: Number(name), stats: lstatSync(piece), movable: true };
      })
    : [{ path, offset: 0, stats, movable: false }];
  let end = 0;
  for (const piece of pieces.sort((a, b) => a.offset - b.offset)) {
    if (!piece.stats.isFile() || (piece.movable && piece.stats.nlink > 1))
      throw new DamagedError("pack corrupt: it holds more than plain files");
    end = piece.offset === end ? end + piece.stats.size : Number.NaN;
  }
  if (end !== size) throw new DamagedError("pack cut short, or of another size than stated");
  return pieces;
}

/** Writes files from a pack, each checked against its hash. A folder of pieces is used up. */
export async function extractPack(path: string, size: number, files: readonly Extraction[]): Promise<void> {
  const pace = pacer();
  const lastFirst = files.toSorted((a, b) => b.offset - a.offset);
  for (const piece of piecesOf(path, size)) {
    const next = (): Extraction | undefined =>
      (lastFirst.at(-1)?.offset ?? size) < piece.offset + piece.stats.size ? lastFirst.pop() : undefined;
    let fd: number | undefined;
    try {
      for (let file = next(), following = next(); file; file = following, following = next()) {
        if (following || !adopt(piece, file)) {
          fd ??= openSync(piece.path, "r");
          extractFile(fd, file.offset - piece.offset, file);
        }
        await pace();
      }
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }
}

// Git reads a file again when its change time is not the one in the index, and `git diff-index` calls it modified.
// Setting an access time back moves the change time, and letting git refresh would read the file. So we write the new
// times into the index ourselves. The format is that of gitformat-index(5).
import { createHash } from "node:crypto";
import {
  type BigIntStats,
  closeSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join, resolve } from "node:path";
import { readText } from "./files.ts";

const BILLION = 1_000_000_000n;
const HASHES = { sha1: 20, sha256: 32 };

/** A file of which only the times were set. */
export interface Retimed {
  readonly before: BigIntStats;
  readonly after: BigIntStats;
}

/** The fields that open an entry: the change time, then the modification time. */
function timeFields({ ctimeNs, mtimeNs }: BigIntStats): Buffer {
  const fields = Buffer.alloc(16);
  for (const [place, value] of [ctimeNs / BILLION, ctimeNs % BILLION, mtimeNs / BILLION, mtimeNs % BILLION].entries())
    fields.writeUInt32BE(Number(BigInt.asUintN(32, value)), 4 * place);
  return fields;
}

/** Most builds of git compare whole seconds, and leave stale nanoseconds behind. For the others those must stay stale. */
function retimeEntry(fields: Buffer, file: Retimed): void {
  const [before, after] = [timeFields(file.before), timeFields(file.after)];
  const same = [0, 4, 8, 12].filter((at) => fields.readUInt32BE(at) === before.readUInt32BE(at));
  if (same.includes(0) && same.includes(8)) for (const at of same) after.copy(fields, at, at, at + 4);
}

function endOfEntry(index: Buffer, start: number, hashBytes: number): number {
  const flags = start + 40 + hashBytes;
  let name = flags + (index.readUInt16BE(flags) & 0x4000 ? 4 : 2);
  if (index.readUInt32BE(4) < 4) return start + ((index.indexOf(0, name) - start + 8) & ~7);
  while (index.readUInt8(name++) & 0x80);
  return index.indexOf(0, name) + 1;
}

/** Throws if the index is not understood or not ours to write. Only entries that were up to date are changed. */
export function retimeIndex(checkout: string, byInode: ReadonlyMap<number, Retimed>): void {
  const marker = join(checkout, ".git");
  const elsewhere = statSync(marker).isFile() && /^gitdir: (.*)/.exec(readText(marker) ?? "")?.[1];
  const path = join(elsewhere ? resolve(checkout, elsewhere) : marker, "index");
  const [index, { atime, mtime, mode, uid }] = [readFileSync(path), statSync(path)];
  const sum = (name: string, bytes: number): Buffer => createHash(name).update(index.subarray(0, -bytes)).digest();
  const [name, bytes] = Object.entries(HASHES).find(([n, b]) => sum(n, b).equals(index.subarray(-b))) ?? [];
  if (!name || !bytes || uid !== process.getuid?.()) throw new Error("it has no checksum, or is another user's");

  let at = 12;
  for (let left = index.readUInt32BE(8); left > 0; left--, at = endOfEntry(index, at, bytes)) {
    const file = byInode.get(index.readUInt32BE(at + 20));
    if (file) retimeEntry(index.subarray(at, at + 16), file);
  }
  for (; at < index.length - bytes; at += 8 + index.readUInt32BE(at + 4)) {
    if (index.toString("latin1", at, at + 4) === "link") throw new Error("it is split");
  }
  sum(name, bytes).copy(index, index.length - bytes);
  const lock = `${path}.lock`;
  closeSync(openSync(lock, "wx", mode));
  try {
    writeFileSync(lock, index);
    // Git distrusts entries that are as new as the index itself, and must go on doing so.
    utimesSync(lock, atime, mtime);
    renameSync(lock, path);
  } catch (error) {
    // A lock that a full disk left would stop every git command of the job.
    rmSync(lock);
    throw error;
  }
}

// From a pack's bytes to files. File calls here are synchronous, which is several times faster over many small files.
import { chmodSync, closeSync, fchmodSync, fstatSync, futimesSync, openSync, utimesSync, writeSync } from "node:fs";
import { onDisk } from "../system/names.ts";
import { asSeconds } from "../system/times.ts";
import { below } from "./roots.ts";

/** A file to be written from the bytes at `offset` of an unpacked pack. */
export interface FileToWrite {
  readonly tree: string;
  /** Its path below `tree`, which must be free. Whole paths would be a tenth of a large restore's memory. */
  readonly name: string;
  readonly hash: string;
  readonly size: number;
  readonly offset: number;
  readonly mode: number;
  readonly time: number;
}

/** Presets tell use by access times, and APFS moves one only while it is before the modification time. */
const ACCESSED_EARLIER = 1e6;

export const pathOf = ({ tree, name }: FileToWrite): string => below(tree, name);

function writeAll(fd: number, bytes: Uint8Array, start: number, end: number, position: number): void {
  for (let at = start; at < end; ) at += writeSync(fd, bytes, at, end - at, position + at - start);
}

/** A file that comes in parts is made first, and finished last. Its parts may come in any order. */
export function createEmpty(file: FileToWrite): void {
  closeSync(openSync(onDisk(pathOf(file)), "wx", 0o600));
}

/** Gives a file what it has, if anything, of `bytes`, which lie at `offset` of their pack. */
export function writeOverlap(file: FileToWrite, offset: number, bytes: Uint8Array): void {
  const [start, end] = [Math.max(0, file.offset - offset), Math.min(bytes.length, file.offset + file.size - offset)];
  if (start >= end) return;
  const fd = openSync(onDisk(pathOf(file)), "r+");
  try {
    writeAll(fd, bytes, start, end, offset + start - file.offset);
  } finally {
    closeSync(fd);
  }
}

export function finishFile(file: FileToWrite): void {
  chmodSync(onDisk(pathOf(file)), file.mode);
  utimesSync(onDisk(pathOf(file)), asSeconds(file.time - ACCESSED_EARLIER), asSeconds(file.time));
}

export function liesWithin(file: FileToWrite, offset: number, size: number): boolean {
  return file.offset >= offset && file.offset + file.size <= offset + size;
}

/** Writes the files that lie within a frame's bytes, and their parts of those that do not. */
export function writeFiles(files: readonly FileToWrite[], offset: number, bytes: Uint8Array): void {
  // The umask, or a folder's default ACL, may take bits from a new file. Most modes lose none, which saves a call.
  const keptWhole = new Set<number>();
  for (const file of files) {
    if (!liesWithin(file, offset, bytes.length)) {
      writeOverlap(file, offset, bytes);
      continue;
    }
    const fd = openSync(onDisk(pathOf(file)), "wx", file.mode);
    try {
      writeAll(fd, bytes, file.offset - offset, file.offset - offset + file.size, 0);
      if (keptWhole.has(file.mode) || (fstatSync(fd).mode & 0o777) === file.mode) keptWhole.add(file.mode);
      else fchmodSync(fd, file.mode);
      futimesSync(fd, asSeconds(file.time - ACCESSED_EARLIER), asSeconds(file.time));
    } finally {
      closeSync(fd);
    }
  }
}

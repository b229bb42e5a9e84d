// From a pack's bytes to files. Small files are written synchronously, which is several times faster.
import { chmodSync, closeSync, fchmodSync, fstatSync, futimesSync, openSync, utimesSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { onDisk } from "../system/names.ts";
import { asSeconds, asUnread } from "../system/times.ts";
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

export const pathOf = ({ tree, name }: FileToWrite): string => below(tree, name);

/** A file that comes in parts is made first, and finished last. Its parts may come in any order. */
export function createEmpty(file: FileToWrite): void {
  closeSync(openSync(onDisk(pathOf(file)), "wx", 0o600));
}

/** Gives a file what it has, if anything, of `bytes`, which lie at `offset` of their pack. */
export async function writeOverlap(file: FileToWrite, offset: number, bytes: Uint8Array): Promise<void> {
  let [at, end] = [Math.max(0, file.offset - offset), Math.min(bytes.length, file.offset + file.size - offset)];
  if (at >= end) return;
  const handle = await open(onDisk(pathOf(file)), "r+");
  try {
    while (at < end) at += (await handle.write(bytes, at, end - at, offset + at - file.offset)).bytesWritten;
  } finally {
    await handle.close();
  }
}

export function finishFile(file: FileToWrite): void {
  chmodSync(onDisk(pathOf(file)), file.mode);
  utimesSync(onDisk(pathOf(file)), asUnread(file.time), asSeconds(file.time));
}

/** Writes files that lie within a frame's bytes. */
export function writeFiles(files: readonly FileToWrite[], offset: number, bytes: Uint8Array): void {
  // The umask, or a folder's default ACL, may take bits from a new file. Most modes lose none, which saves a call.
  const keptWhole = new Set<number>();
  for (const file of files) {
    const fd = openSync(onDisk(pathOf(file)), "wx", file.mode);
    try {
      writeFileSync(fd, bytes.subarray(file.offset - offset, file.offset - offset + file.size));
      if (keptWhole.has(file.mode) || (fstatSync(fd).mode & 0o777) === file.mode) keptWhole.add(file.mode);
      else fchmodSync(fd, file.mode);
      futimesSync(fd, asUnread(file.time), asSeconds(file.time));
    } finally {
      closeSync(fd);
    }
  }
}

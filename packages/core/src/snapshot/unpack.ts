// File calls here are synchronous, which is several times faster over many small files.

import { closeSync, fchmodSync, futimesSync, openSync, writeSync } from "node:fs";
import { onDisk } from "../system/names.ts";
import { asSeconds } from "../system/times.ts";
import { below } from "./roots.ts";

/** A file to be written from the bytes at `offset` of an unpacked pack. */
export interface Extraction {
  readonly hash: string;
  readonly size: number;
  readonly offset: number;
  readonly tree: string;
  /** Its path below `tree`, which must be free. */
  readonly name: string;
  readonly mode: number;
  readonly time: number;
  /** How many of its bytes are on disk. */
  written: number;
}

/** Writes a file's bytes from `position` on. Parts may come in any order, and the last gives it its mode and time. */
export function writePart(file: Extraction, position: number, bytes: Buffer): void {
  const fd = openSync(onDisk(below(file.tree, file.name)), file.written === 0 ? "wx" : "r+", 0o600);
  try {
    for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
    file.written += bytes.length;
    if (file.written < file.size) return;
    fchmodSync(fd, file.mode);
    const seconds = asSeconds(file.time);
    futimesSync(fd, seconds, seconds);
  } finally {
    closeSync(fd);
  }
}

/** Gives each file its part of `bytes`, which lie at `offset` of their pack. */
export function unpack(bytes: Buffer, offset: number, files: readonly Extraction[]): void {
  for (const file of files) {
    const start = Math.max(offset, file.offset);
    writePart(file, start - file.offset, bytes.subarray(start - offset, file.offset + file.size - offset));
  }
}

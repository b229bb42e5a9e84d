// Cargo's own copy of a unit's dep-info, `dep-lib-NAME` among its fingerprint. Cargo builds the unit again when a path
// in it is newer than the file itself. It is no part of the fingerprint's hash, so paths can be added freely.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { onDisk } from "@cache-presets/core";

/** The start of version 1. Older files start with the count of paths, and their paths have no checksum flag. */
const VERSION_1 = Buffer.from([1, 0, 0, 0, 0xff, 1]);
const VERSIONED = VERSION_1.subarray(0, 5);

export function depRecordOf({ records }: Build): string | undefined {
  return records.find((path) => basename(path).startsWith("dep-"));
}

/** Cargo copies the paths into a product's `.d` file, and fails on one that is not UTF-8. */
function isSpeakable(path: string): boolean {
  return onDisk(path) === path && !/[\r\n]/.test(path);
}

function countOf(count: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(count);
  return bytes;
}

export interface DepRecord {
  /** The variables that the crate read, with their values. */
  readonly variables: Buffer;
  /** The record with these absolute paths too. `undefined` if it has them all. */
  with(paths: readonly string[]): Buffer | undefined;
}

/** `undefined` for a version or a kind of entry that is not known here. */
export function readDepRecord(path: string): DepRecord | undefined {
  const bytes = readFileSync(path);
  const head = bytes.subarray(0, VERSIONED.length).equals(VERSIONED) ? VERSION_1 : Buffer.alloc(0);
  if (bytes.length < head.length + 4 || !bytes.subarray(0, head.length).equals(head)) return undefined;
  const tail = Buffer.alloc(head.length > 0 ? 1 : 0);
  const count = bytes.readUInt32LE(head.length);
  const known = new Set<string>();
  let at = head.length + 4;
  for (let left = count; left > 0; left--) {
    const end = at + 5 > bytes.length ? Infinity : at + 5 + bytes.readUInt32LE(at + 1);
    if (end + tail.length > bytes.length || !bytes.subarray(end, end + tail.length).equals(tail)) return undefined;
    known.add(bytes.toString("latin1", at + 5, end));
    at = end + tail.length;
  }
  return {
    variables: bytes.subarray(at),
    with(paths) {
      const names = [...new Set(paths)].filter(isSpeakable).map((each) => Buffer.from(each));
      const more = names.filter((name) => !known.has(name.toString("latin1")));
      if (more.length === 0) return undefined;
      // The first byte says "relative to the package", which an absolute path overrides.
      const entries = more.flatMap((name) => [Buffer.of(0), countOf(name.length), name, tail]);
      return Buffer.concat([
        head,
        countOf(count + more.length),
        bytes.subarray(head.length + 4, at),
        ...entries,
        bytes.subarray(at),
      ]);
    },
  };
}

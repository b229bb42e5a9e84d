import crypto, { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync, readSync } from "node:fs";
import { onDisk } from "./names.ts";
import { throwIfLate } from "./tool.ts";

const chunk = Buffer.allocUnsafe(1024 * 1024);
/** A file that is no longer than this is read even once the step's time is up. */
const PIECES_AT_ONCE = 32;

/** In hex. One call, where Node has it, leaves no object whose memory waits for the garbage collector. */
export function sha256(bytes: Uint8Array | string): string {
  return crypto.hash?.("sha256", bytes) ?? createHash("sha256").update(bytes).digest("hex");
}

/** JSON in which the order of an object's keys makes no difference. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value ?? null, (_, inner: unknown) => {
    if (typeof inner === "bigint") return inner.toString();
    if (inner === null || typeof inner !== "object" || Array.isArray(inner)) return inner;
    return Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

/** A short hash of any JSON value: for key parts that are long, or secret. */
export function digest(value: unknown): string {
  return sha256(canonicalJson(value)).slice(0, 16);
}

/** Hands a file to `consume` piece by piece. A piece is valid only during the call. */
export function readPieces(path: string, consume: (piece: Buffer) => void): void {
  const fd = openSync(onDisk(path), "r");
  try {
    for (let count = readSync(fd, chunk), pieces = 1; count > 0; count = readSync(fd, chunk), pieces++) {
      if (pieces % PIECES_AT_ONCE === 0) throwIfLate();
      consume(chunk.subarray(0, count));
    }
  } finally {
    closeSync(fd);
  }
}

/** A file's SHA-256 in hex. Synchronous, because that is several times faster over many small files. */
export function hashFile(path: string): string {
  const hash = createHash("sha256");
  readPieces(path, (piece) => hash.update(piece));
  return hash.digest("hex");
}

/** As `hashFile`, but a large file does not hold up a signal. */
export async function hashInTime(path: string, size: number): Promise<string> {
  if (size <= PIECES_AT_ONCE * chunk.length) return hashFile(path);
  const hash = createHash("sha256");
  for await (const piece of createReadStream(onDisk(path), { highWaterMark: chunk.length })) {
    throwIfLate();
    hash.update(piece);
  }
  return hash.digest("hex");
}

import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { isMissing } from "@cache-presets/core";

/** A file `XX/ID-a` of a build cache. golangci-lint and staticcheck copied the format from Go. */
export interface Entry {
  /** The output that it names, below the cache: `XX/ID-d`. */
  readonly output: string;
  readonly size: number;
  /** When Go wrote it, in nanoseconds. */
  readonly time: bigint;
}

export type OutputKind = "package" | "package index" | "test log" | "test result" | "other";

export const ENTRY = /^[0-9a-f]{2}\/[0-9a-f]{64}-a$/;
/** An output is a file, or a directory with one executable in it. */
export const OUTPUT = /^[0-9a-f]{2}\/[0-9a-f]{64}-d(?=$|\/)/;

/** Part of a file, one character for each byte. Empty if the file is gone, as when another go trims the cache. */
export function peek(path: string, length: number, position = 0): string {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const buffer = Buffer.allocUnsafe(length);
    return buffer.toString("latin1", 0, readSync(fd, buffer, 0, length, position));
  } catch (error) {
    if (isMissing(error) || (error instanceof Error && "code" in error && error.code === "EISDIR")) return "";
    throw error;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** `undefined` if the file is cut short, or in a format that we do not know. */
export function readEntry(path: string): Entry | undefined {
  const [, id, size, time] = /^v1 [0-9a-f]{64} ([0-9a-f]{64}) +(\d+) +(\d+)\n$/.exec(peek(path, 256)) ?? [];
  if (!id || !size || !time) return undefined;
  return { output: `${id.slice(0, 2)}/${id}-d`, size: Number(size), time: BigInt(time) };
}

/** Where Go keeps what the linker printed, if this entry is that of a main package. */
export function linkerMessagesOf(entry: string): string {
  const id = createHash("sha256")
    .update("subkey:")
    .update(entry.slice(3, -2), "hex")
    .update("link-stdout")
    .digest("hex");
  return `${id.slice(0, 2)}/${id}-a`;
}

/** The import path that a test result ends with. `undefined` for any other output. */
export function testedPackage(output: string, size: number): string | undefined {
  return /(?:^|\n)ok {2}\t([^\t\n]*)\t.*\n$/.exec(peek(output, 2048, Math.max(0, size - 2048)))?.[1];
}

export function kindOf(output: string, size: number): OutputKind {
  if (size === 0) return "other";
  const start = peek(output, 20);
  if (start.startsWith("!<arch>\n")) return "package";
  if (start.startsWith("# test log\n")) return "test log";
  // The last four bytes count its packages. An index of several is a downloaded module's.
  if (start.startsWith("go index v")) return start.endsWith("\x01\0\0\0") ? "package index" : "other";
  return testedPackage(output, size) === undefined ? "other" : "test result";
}

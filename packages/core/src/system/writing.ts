// File calls that need care on Windows, or on a disk that fills.
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { onDisk } from "./names.ts";

const SCANNER_PAUSES_MS = process.platform === "win32" ? [10, 40, 150, 300, 500, 1000, 1000, 2000] : [];

/** Makes a folder and its parents. On Windows, Node's own call throws if it is given a drive's root. */
export function makeFolder(path: string): void {
  if (!existsSync(path)) mkdirSync(path, { recursive: true });
}

/** How long to wait before a failed rename is tried again, if at all. A virus scanner holds fresh files for a moment. */
export function pauseBeforeRenaming(error: unknown, failures: number): number | undefined {
  const isHeld = error instanceof Error && "code" in error && /^(EPERM|EACCES|EBUSY)$/.test(`${error.code}`);
  return isHeld ? SCANNER_PAUSES_MS[failures] : undefined;
}

export function move(from: string, to: string, failures = 0): void {
  try {
    renameSync(onDisk(from), onDisk(to));
  } catch (error) {
    const pause = pauseBeforeRenaming(error, failures);
    if (pause === undefined) throw error;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause);
    move(from, to, failures + 1);
  }
}

/** Replaces a file of ours. A full disk or a kill leaves it as it was. */
export function writeWhole(path: string, text: string, mode = 0o666): void {
  const part = `${path}.${process.pid}.part`;
  try {
    writeFileSync(part, text, { mode });
    move(part, path);
  } finally {
    rmSync(part, { force: true });
  }
}

import { randomUUID } from "node:crypto";
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { statOf } from "./disk.ts";
import { errorCode } from "./errors.ts";
import type { Use } from "./plan.ts";

export const dayMs: number = 24 * 60 * 60 * 1000;

/** Whether reading a file in this directory moves its access time. Writes and removes one small file there. */
export function showsUse(directory: string): boolean {
  // NTFS writes access times up to an hour late, so one that has not moved proves nothing.
  if (process.platform === "win32") return false;
  const probe = join(directory, `.use-probe-${randomUUID()}`);
  const now = Date.now();
  try {
    writeFileSync(probe, "probe", { flag: "wx" });
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return false;
  }
  try {
    // Read since it was written, as a fingerprint is: some file systems note only the first read after a write.
    utimesSync(probe, new Date(now - 3 * dayMs), new Date(now - 4 * dayMs));
    readFileSync(probe);
    return statSync(probe).atimeMs > now - dayMs;
  } finally {
    rmSync(probe, { force: true });
  }
}

/** When any of these files was last read, or 0 if that cannot be told. */
export function lastReadMs(paths: readonly string[], use: Use | undefined): number {
  if (!use?.shown) return 0;
  return latest(paths.map((path) => use.accessTimeMs?.(path) ?? statOf(path)?.atimeMs ?? 0));
}

export function lastWrittenMs(paths: readonly string[]): number {
  return latest(paths.map((path) => statOf(path)?.mtimeMs ?? 0));
}

export function latest(times: readonly number[]): number {
  return times.reduce((a, b) => Math.max(a, b), 0);
}

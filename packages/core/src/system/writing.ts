// File calls that need care on Windows, or on a disk that fills.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import stubborn from "stubborn-fs";
import { onDisk } from "./names.ts";

/** On Windows a virus scanner holds fresh files for a moment. */
const SCANNER = { timeout: process.platform === "win32" ? 5000 : 0 };

/** Makes a folder and its parents. On Windows, Node's own call throws if it is given a drive's root. */
export function makeFolder(path: string): void {
  if (!existsSync(path)) mkdirSync(path, { recursive: true });
}

export function move(from: string, to: string): void {
  stubborn.retry.renameSync(SCANNER)(onDisk(from), onDisk(to));
}

/** For a network drive, which may hang. */
export function moveLater(from: string, to: string): Promise<void> {
  return stubborn.retry.rename(SCANNER)(from, to);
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

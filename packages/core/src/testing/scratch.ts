import { chmodSync, mkdtempSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export interface ScratchFolder {
  readonly path: string;
  remove(): void;
}

const open = new Set<string>();
process.on("exit", () => {
  for (const path of open) removeTree(path);
});

/** A temporary folder that goes, at the latest, when the process exits. */
export function scratchFolder(prefix: string, parent = tmpdir()): ScratchFolder {
  const path = realpathSync.native(mkdtempSync(join(parent, prefix)));
  open.add(path);
  return {
    path,
    remove(): void {
      open.delete(path);
      removeTree(path);
    },
  };
}

export function removeTree(path: string): void {
  const options = { recursive: true, force: true, maxRetries: 3 };
  try {
    rmSync(path, options);
  } catch {
    // Some tools make their folders read-only.
    makeWritable(path);
    rmSync(path, options);
  }
}

function makeWritable(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) makeWritable(join(folder, entry.name));
  }
}

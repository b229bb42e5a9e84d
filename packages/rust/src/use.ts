import { existsSync } from "node:fs";
import { showsUse, type Use } from "@cache-presets/cargo-cleaner";
import type { SaveFacts } from "@cache-presets/core";

/** How the cleaner tells what this job used in these directories. */
export function useIn(directories: readonly string[], { files, restoredAtMs }: SaveFacts): Use {
  const accessTimes = new Map(files.map(({ path, atimeMs }) => [path, atimeMs]));
  return {
    sinceMs: restoredAtMs,
    shown: directories.filter((directory) => existsSync(directory)).every(showsUse),
    accessTimeMs: (path) => accessTimes.get(path),
  };
}

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Marks a folder as a release, and holds its version. */
export const RELEASE_FILE = ".cache-presets-release";

/** `undefined` if the folder is no release. */
export function releaseVersion(folder: string): string | undefined {
  const file = join(folder, RELEASE_FILE);
  return existsSync(file) ? readFileSync(file, "utf8").trim() : undefined;
}

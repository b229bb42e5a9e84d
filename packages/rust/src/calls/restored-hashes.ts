// A call's key holds the hashes of the libraries below it. The restore knows those, which spares the helper their reading.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { readText, statTarget } from "@cache-presets/core";
import { hashOf, stampOf } from "../disk.ts";

const LIBRARY = /\.(rlib|rmeta|so|dylib|dll|a|lib)$/;

export const hashesFile = (scratch: string): string => join(scratch, "restored-hashes");

/** In the restore step. */
export function noteHashes(file: string, hashes: ReadonlyMap<string, string>): void {
  const libraries = [...hashes].filter(([path]) => LIBRARY.test(path));
  const lines = libraries.map(([path, hash]) => `${JSON.stringify([path, hash, stampOf(statTarget(path))])}\n`);
  appendFileSync(file, lines.join(""));
}

/** In the helper: takes in those that no step has touched since. */
export function learnHashes(file: string): void {
  for (const line of readText(file)?.match(/.+/g) ?? []) {
    const [path, hash, stamp]: [string, string, string] = JSON.parse(line);
    const stats = statTarget(path);
    if (stats && stampOf(stats) === stamp) hashOf(path, hash);
  }
}

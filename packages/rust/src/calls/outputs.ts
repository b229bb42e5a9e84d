// What a call has written. rustc announces most of it, but not split debug information or import libraries.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { statTarget } from "@cache-presets/core";
import { foldName, TICK_MS, textsIn } from "../disk.ts";
import type { Call } from "./arguments.ts";

/** Under MSVC a package's library and its program may share a stem. These are endings, with the types that make them. */
const MADE_BY: readonly [ending: RegExp, type: RegExp][] = [
  [/^\.(rlib|rmeta|a)$/, /lib|proc-macro/],
  [/^\.exe\b/, /bin|test/],
  [/^\.dll\b/, /dylib|proc-macro/],
  [/^\.lib$/, /staticlib/],
  [/^\.(pdb|exp|ilk)$/, /bin|test|dylib|proc-macro/],
];

function filesAt(path: string): string[] {
  return statTarget(path)?.isDirectory() ? readdirSync(path).flatMap((name) => filesAt(join(path, name))) : [path];
}

export function outputsOf({ outDirectory, stem, products, crateName }: Call, startedMs: number): string[] {
  const stems = [stem, `lib${stem}`].map(foldName);
  function isOwn(name: string): boolean {
    const [start = ""] = name.split(".");
    const ending = name.slice(start.length);
    if (!stems.includes(foldName(start)) || ending === ".d") return false;
    // No other call has its hash, or else its folder.
    if (stem !== crateName || products.length === 0) return true;
    const makers = MADE_BY.find(([pattern]) => pattern.test(ending))?.[1];
    if (!makers || products.some((type) => makers.test(type))) return true;
    // A program that exports something has an import library under a static library's name.
    return ending === ".lib" && textsIn(join(outDirectory, name), [`__IMPORT_DESCRIPTOR_${stem}\0`]).length > 0;
  }
  // By the change time: rustc links or clones objects from its incremental state, and they keep their other times.
  return readdirSync(outDirectory)
    .filter(isOwn)
    .flatMap((name) => filesAt(join(outDirectory, name)))
    .filter((path) => (statTarget(path)?.ctimeMs ?? 0) > startedMs - TICK_MS);
}

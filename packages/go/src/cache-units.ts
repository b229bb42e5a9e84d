// Go's cache format, as units. golangci-lint and staticcheck use it too.
import type { FoundFile, Root, SaveFacts, Unit } from "@cache-presets/core";
import { type ActionEntry, ENTRY, OUTPUT, readEntry, subEntry } from "./entries.ts";

// Go refreshes an entry's time only once it is an hour old. Restored entries are older than that; others may not be.
const REFRESH_MS = 3_600_000;

/** The unit of an entry that is whole, with the files in it. */
export interface Pair {
  readonly unit: Unit;
  readonly file: FoundFile;
  readonly entry: ActionEntry;
  readonly output: FoundFile;
}

/** @param more The names of what it keeps beside its entries. */
export function cacheRoot(name: string, path: string, more: readonly string[] = []): Root {
  return {
    name,
    path,
    // The directory is the user's choice, and may hold more than a cache.
    skip: (relative) => !/^([0-9a-f]{2}|fuzz)($|\/)/.test(relative) && !more.includes(relative),
    namedByContent: (relative) => OUTPUT.test(relative),
  };
}

/** One unit for each entry, with the output that it names. `rest` are the units that need no more thought. */
export function pairEntries({ files, restoredAtMs }: SaveFacts, root: Root): { pairs: Pair[]; rest: Unit[] } {
  const own = files.filter((file) => file.root === root.name);
  const unit = (file: FoundFile): Unit => ({
    name: `${root.name}/${file.relative}`,
    paths: [file.path],
    verdict: file.mtimeMs > restoredAtMs - REFRESH_MS ? "used" : "idle",
    // Entries hold the time at which they were written, and so do many outputs.
    compared: [],
  });
  const outputs = new Map(own.filter((file) => OUTPUT.test(file.relative)).map((file) => [file.relative, file]));
  const entryFiles = own.filter((file) => ENTRY.test(file.relative));
  const linkerMessages = new Set(entryFiles.map((file) => subEntry(file.relative, "link-stdout")));
  const named = new Set<string>();
  const pairs: Pair[] = [];
  const rest: Unit[] = [];
  for (const file of entryFiles) {
    const entry = readEntry(file.path);
    const output = entry && outputs.get(entry.output);
    if (!entry || !output) {
      rest.push(entry ? { ...unit(file), verdict: "dropped", reason: "its output is gone" } : unit(file));
      continue;
    }
    named.add(entry.output);
    const whole = { ...unit(file), paths: [file.path, output.path] };
    // Every link writes this entry again, with a new time stamp, and Go does without it.
    if (linkerMessages.has(file.relative)) rest.push({ ...whole, verdict: "dropped", reason: "the linker's messages" });
    else pairs.push({ unit: whole, file, entry, output });
  }
  const unnamed = [...outputs.values()].filter((file) => file.relative.endsWith("-d") && !named.has(file.relative));
  return { pairs, rest: [...rest, ...unnamed.map(unit)] };
}

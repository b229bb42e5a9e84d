import type { Layer } from "../preset/layer.ts";
import { pacer } from "../system/pacer.ts";
import { roundTimes, toMicroseconds } from "../system/times.ts";
import type { Entry } from "./manifest.ts";
import type { Scanned } from "./scan.ts";
import type { Selection } from "./selection.ts";

/** A kept file and its manifest entry, which names no pack yet. */
export interface Drafted {
  readonly file: Scanned;
  readonly entry: Entry;
}

export function keepsTimes(layer: Layer): boolean {
  return (layer.times ?? (layer.kind === "build" ? "exact" : "aged")) === "exact";
}

/** Hashes what is new among the kept files, and describes them all. */
export async function draftEntries(layer: Layer, selection: Selection, now: number): Promise<Drafted[]> {
  const exact = keepsTimes(layer);
  // One output from the future would leave no time to give a changed source.
  const round = roundTimes(exact ? selection.kept.map((file) => file.mtimeNs) : [], layer.sources ? now : undefined);
  const firstNames = new Map<Scanned, string>();
  const linked = new Set(selection.kept.map((file) => file.twin));
  const pace = pacer();
  const drafted: Drafted[] = [];
  for (const file of selection.kept) {
    const { name: path, mode, size, type } = file;
    const time = exact ? round(file.mtimeNs) : 0;
    if (type === "directory") drafted.push({ file, entry: { type, path, mode, time } });
    else if (type === "link") drafted.push({ file, entry: { type, path, time, target: file.target } });
    else {
      const sameAs = firstNames.get(file.twin ?? file);
      if (sameAs === undefined && linked.has(file.twin ?? file)) firstNames.set(file.twin ?? file, path);
      drafted.push({
        file,
        entry: { type, path, mode, time, size, hash: file.hash(), sameAs, ...selection.use(file) },
      });
      if (!file.restored) await pace();
    }
  }
  return drafted;
}

/** Neither use nor a directory's time is a change. */
export function sameEntry(a: Entry, b: Entry | undefined): boolean {
  if (a.type === "directory") return b?.type === a.type && a.mode === b.mode;
  if (a.type === "link") return b?.type === a.type && a.target === b.target;
  return b?.type === a.type && a.hash === b.hash && a.mode === b.mode && a.time === b.time && a.sameAs === b.sameAs;
}

/** Whether a file is as its entry says, as far as that shows without reading it. */
export function looksSame(file: Scanned, entry: Entry | undefined, exact: boolean): boolean {
  if (!file.restored || !entry) return false;
  if (entry.type === "link") return true;
  if (entry.mode !== file.mode) return false;
  return (
    entry.type === "directory" ||
    (entry.sameAs === file.twin?.name && (!exact || entry.time === toMicroseconds(file.mtimeNs)))
  );
}

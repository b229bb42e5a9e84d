import type { Layer } from "../preset/layer.ts";
import { unlessGone } from "../system/errors.ts";
import { pacer } from "../system/pacer.ts";
import { total } from "../system/sum.ts";
import { roundTimes, toMicroseconds } from "../system/times.ts";
import { throwIfLate } from "../system/tool.ts";
import { type Entry, MAX_ENTRIES, MAX_LAYER_BYTES, tooMuch } from "./manifest.ts";
import { FRAME } from "./pack.ts";
import type { Scanned } from "./scan.ts";
import type { Selection } from "./selection.ts";

/** A kept file and its manifest entry. That names no pack yet, and its `hash` is empty if the file has not been read. */
export interface Drafted {
  readonly file: Scanned;
  readonly entry: Entry;
}

export function keepsTimes(layer: Layer): boolean {
  return (layer.times ?? (layer.kind === "build" ? "exact" : "aged")) === "exact";
}

/**
 * The sizes at which a file must be hashed before it is packed. At any other, no store has its equal, and one in this save
 * is found while its frame is still open. So it is read only once.
 */
function ambiguousSizes(files: readonly Scanned[], stored: readonly (readonly Entry[])[]): Set<number> {
  const [sizes, large] = [new Set([0]), new Set<number>()];
  for (const entries of stored) for (const entry of entries) if (entry.type === "file") sizes.add(entry.size);
  for (const { size } of files) if (size > FRAME) (large.has(size) ? sizes : large).add(size);
  return sizes;
}

/**
 * Describes the kept files, and hashes those that a store may have already.
 * @param stored the entries of each snapshot that a store may build on
 */
export async function draftEntries(
  layer: Layer,
  selection: Selection,
  now: number,
  stored: readonly (readonly Entry[])[],
): Promise<Drafted[]> {
  const { kept } = selection;
  if (kept.length > MAX_ENTRIES) throw tooMuch();
  if (total(kept.filter((file) => !file.twin)) > MAX_LAYER_BYTES) throw tooMuch("1 TB");
  const exact = keepsTimes(layer);
  const ambiguous = ambiguousSizes(kept, stored);
  // One output from the future would leave no time to give a changed source.
  const round = roundTimes(exact ? kept.map((file) => file.mtimeNs) : [], layer.sources ? now : undefined);
  const linked = new Set(kept.map((file) => file.twin));
  const firstNames = new Map<Scanned, string>();
  const pace = pacer();
  const drafted: Drafted[] = [];
  for (const file of kept) {
    const { name: path, mode, size, type } = file;
    const time = exact ? round(file.mtimeNs) : 0;
    if (type === "directory") drafted.push({ file, entry: { type, path, mode, time } });
    else if (type === "link") drafted.push({ file, entry: { type, path, time, target: file.target } });
    else {
      const inode = file.twin ?? file;
      // Where times are not exact, a tool may touch a file at any time, which only a second hash tells from a change.
      const staysUnread = exact && !ambiguous.has(size) && !linked.has(inode) && !file.standIn;
      const isRead = !file.knownHash && !staysUnread;
      const hash = isRead
        ? await file.hashInTime().catch(layer.skipsChanging ? unlessGone : undefined)
        : (file.knownHash ?? "");
      if (isRead) await pace()?.then(throwIfLate);
      if (hash === undefined) continue;
      const sameAs = firstNames.get(inode);
      if (sameAs === undefined && linked.has(inode)) firstNames.set(inode, path);
      drafted.push({ file, entry: { type, path, mode, time, size, hash, sameAs, ...selection.use(file) } });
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

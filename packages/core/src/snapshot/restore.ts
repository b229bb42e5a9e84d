import { chmodSync, lstatSync, mkdirSync, symlinkSync } from "node:fs";
import type { Root } from "../preset/layer.ts";
import type { Store } from "../stores/store.ts";
import { linkOrCopy, unlessMissing } from "../system/files.ts";
import { onDisk } from "../system/names.ts";
import { setTime } from "../system/times.ts";
import { download } from "./download.ts";
import { linkType } from "./links.ts";
import { type Entry, type FileEntry, type Manifest, type Pack, parentOf } from "./manifest.ts";
import { below, locator } from "./roots.ts";
import { Staging } from "./staging.ts";
import { type Extraction, writePart } from "./unpack.ts";

export interface RestoreRequest {
  readonly store: Store;
  readonly manifest: Pick<Manifest, "entries" | "packs">;
  readonly roots: readonly Root[];
  /** The time that everything gets, in place of its own. */
  readonly time?: number;
  /** Files to leave in the store, if their pack was written for that. */
  lazy?(relative: string): boolean;
  /** Runs with the files in place. If it throws, they are taken away again. */
  confirm?(): Promise<void>;
  onProgress?(bytes: number, of: number): void;
}

export interface Restored {
  readonly transferred: number;
  /** The packs that were fetched, and so are known to exist. */
  readonly packs: readonly string[];
  /** Whether the disk lacked every entry, and got it. */
  readonly whole: boolean;
}

type Fetched = Omit<Restored, "whole">;

/** An entry that the disk lacks, or a directory on the way to one. */
interface Item {
  readonly entry: Entry;
  readonly root: Root;
  readonly relative: string;
  readonly exists: boolean;
}

function missingItems({ manifest, roots }: RestoreRequest): Item[] {
  const locate = locator(roots);
  const directories = new Map<string, { exists: boolean }>();
  const items: Item[] = [];
  for (const entry of manifest.entries) {
    const { root, relative = "" } = locate(entry.path) ?? {};
    const parent = relative.includes("/") ? directories.get(parentOf(entry.path)) : { exists: true };
    if (!root || !parent || root.skip?.(relative)) continue;
    const there = parent.exists
      ? unlessMissing(() => lstatSync(onDisk(below(root.path, relative)), { throwIfNoEntry: false }))
      : undefined;
    if (there && !(there.isDirectory() && entry.type === "directory")) continue;
    if (entry.type === "directory") directories.set(entry.path, { exists: there !== undefined });
    items.push({ entry, root, relative, exists: there !== undefined });
  }
  return items;
}

function withoutLazy(items: Item[], { lazy, manifest }: RestoreRequest): Item[] {
  if (!lazy) return items;
  return items.filter(
    ({ entry, relative }) => !(entry.type === "file" && manifest.packs[entry.pack ?? -1]?.lazy && lazy(relative)),
  );
}

/** Writes every item in its root's staging tree. Links come last, so that nothing can be written through one. */
async function stage(
  request: RestoreRequest,
  items: readonly Item[],
  treeOf: (item: Item) => string,
): Promise<Fetched> {
  const staged = (item: Item): string => below(treeOf(item), item.relative);
  const byPack = new Map<Pack, Extraction[]>();
  const written = new Map<string, string>();
  const linked = new Set(items.flatMap(({ entry }) => (entry.type === "file" && entry.sameAs) || []));
  const twins: [existing: string, path: string, entry: FileEntry][] = [];
  for (const item of items) {
    const { entry } = item;
    const path = staged(item);
    if (entry.type === "directory") mkdirSync(onDisk(path));
    if (entry.type !== "file") continue;
    const existing = written.get(entry.sameAs ?? entry.path);
    if (existing) {
      twins.push([existing, path, entry]);
      continue;
    }
    if (linked.has(entry.sameAs ?? entry.path)) written.set(entry.sameAs ?? entry.path, path);
    const { hash, size, mode, offset = 0 } = entry;
    const time = request.time ?? entry.time;
    const file = { hash, size, mode, offset, time, tree: treeOf(item), name: item.relative, written: 0 };
    const pack = size > 0 && request.manifest.packs[entry.pack ?? -1];
    if (!pack) writePart(file, 0, Buffer.alloc(0));
    else if (!byPack.get(pack)?.push(file)) byPack.set(pack, [file]);
  }
  const transferred = await download(request.store, byPack, request.onProgress);
  for (const [existing, path, entry] of twins) {
    linkOrCopy(existing, path);
    setTime(path, request.time ?? entry.time);
  }
  const placeOf = ({ root, relative }: Item): string => below(root.path, relative);
  const coming = process.platform === "win32" ? new Map(items.map((item) => [placeOf(item), item.entry])) : undefined;
  for (const item of items) {
    if (item.entry.type !== "link") continue;
    symlinkSync(onDisk(item.entry.target), onDisk(staged(item)), coming && linkType(placeOf(item), coming));
    setTime(staged(item), request.time ?? item.entry.time);
  }
  return { transferred, packs: Array.from(byPack.keys(), (pack) => pack.id) };
}

/** Gives the roots the files that they lack: all of them, whole and checked, or none. */
export async function restoreSnapshot(request: RestoreRequest): Promise<Restored> {
  const found = withoutLazy(missingItems(request), request);
  const lacking = new Set(found.filter((item) => !item.exists).map((item) => item.root));
  const items = found.filter((item) => lacking.has(item.root));
  const stagings = new Map<Root, Staging>();
  let restored: Fetched;
  try {
    for (const root of lacking) stagings.set(root, new Staging(root.path));
    restored = await stage(request, items, (item) => stagings.get(item.root)?.tree ?? "");
    for (const staging of stagings.values()) staging.commit();
    await request.confirm?.();
  } catch (error) {
    for (const staging of [...stagings.values()].reverse()) staging.undo();
    throw error;
  } finally {
    for (const staging of stagings.values()) staging.remove();
  }
  // Last, and deepest first: a read-only directory can be neither filled nor moved.
  for (const { entry, root, relative, exists } of items.reverse()) {
    const path = below(root.path, relative);
    if (entry.type !== "directory" || exists || !lstatSync(onDisk(path)).isDirectory()) continue;
    setTime(path, request.time ?? entry.time);
    chmodSync(onDisk(path), entry.mode);
  }
  return { ...restored, whole: items.length === request.manifest.entries.length && !items.some((item) => item.exists) };
}

import { chmodSync, lstatSync, mkdirSync, symlinkSync } from "node:fs";
import type { Root } from "../preset/layer.ts";
import type { Store } from "../stores/store.ts";
import { linkOrCopy, realPlace, statOf, statTarget, unlessMissing, unlessUnreadable } from "../system/files.ts";
import { onDisk } from "../system/names.ts";
import { pacer } from "../system/pacer.ts";
import { setTime } from "../system/times.ts";
import { download } from "./download.ts";
import { linkType } from "./links.ts";
import { type Entry, type Manifest, type Pack, parentOf } from "./manifest.ts";
import { below, locator, segmentOf } from "./roots.ts";
import { Staging } from "./staging.ts";
import { type FileToWrite, finishFile, pathOf, writeFiles } from "./unpack.ts";

export interface RestoreRequest {
  readonly store: Store;
  readonly manifest: Pick<Manifest, "entries" | "packs">;
  readonly roots: readonly Root[];
  /** The time that everything gets, in place of its own. */
  readonly time?: number;
  /** What is there gives way. Otherwise the roots only gain what they lack. */
  readonly replace?: boolean;
  /** Folders that are there get the snapshot's modes too. */
  readonly setsModes?: boolean;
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
  /** The inode of each of the snapshot's folders, by its path in the manifest. */
  readonly folders: Readonly<Record<string, number>>;
  /** Roots that were not filled, because a link of the snapshot leads them elsewhere. */
  readonly diverted: readonly Root[];
}

type Fetched = Pick<Restored, "transferred" | "packs">;

/** An entry that is to be written, or a directory that exists. */
interface Item {
  readonly entry: Entry;
  readonly root: Root;
  readonly relative: string;
  readonly exists: boolean;
}

/** A folder that only lies on the way to the layer's files may be a link to one. Another root may just have brought it. */
function follows(root: Root, relative: string): boolean {
  return Boolean(root.passes?.(relative) && statTarget(below(root.path, relative))?.isDirectory());
}

function itemsOf({ manifest, roots, replace, lazy }: RestoreRequest): Item[] {
  const locate = locator(roots);
  const directories = new Map<string, Item>();
  const items: Item[] = [];
  for (const entry of manifest.entries) {
    const { root, relative = "" } = locate(entry.path) ?? {};
    const parent = relative.includes("/") ? directories.get(parentOf(entry.path)) : { exists: true };
    if (!root || !parent || root.skip?.(relative, entry.type)) continue;
    if (entry.type === "file" && manifest.packs[entry.pack ?? -1]?.lazy && lazy?.(relative)) continue;
    const there = parent.exists ? statOf(below(root.path, relative)) : undefined;
    const isFolder = there?.isSymbolicLink() ? follows(root, relative) : there?.isDirectory();
    const item = { entry, root, relative, exists: entry.type === "directory" && isFolder === true };
    if (there && !item.exists && !replace) continue;
    if (entry.type === "directory") directories.set(entry.path, item);
    items.push(item);
  }
  return items;
}

/**
 * A snapshot may have names that differ only in case, and this disk may take them for one. As with tar, such folders then
 * merge, and one of such files stays.
 */
function withoutNamesakes(items: readonly Item[], stagings: ReadonlyMap<Root, Staging>): readonly Item[] {
  const folding = items.filter(({ root }) => stagings.get(root)?.ignoresCase);
  if (folding.length === 0) return items;
  const [names, dropped] = [new Set<string>(), new Set<Item>()];
  // Folders first, since what is in them needs them.
  for (const folders of [true, false]) {
    for (const item of folding.filter(({ entry }) => (entry.type === "directory") === folders)) {
      const name = segmentOf(item.root) + item.relative.toLowerCase();
      if (names.has(name)) dropped.add(item);
      names.add(name);
    }
  }
  return items.filter((item) => !dropped.has(item));
}

/** Writes every item at its path in a staging tree. Links come last, so that nothing can be written through one. */
async function stage(
  request: RestoreRequest,
  items: readonly Item[],
  treeOf: (item: Item) => string,
): Promise<Fetched> {
  const staged = (item: Item): string => below(treeOf(item), item.relative);
  const files = new Map<Pack, FileToWrite[]>();
  const empty: FileToWrite[] = [];
  const linked = new Set(items.map(({ entry }) => entry.type === "file" && entry.sameAs));
  const firstNames = new Map<string, string>();
  const twins: [existing: string, FileToWrite][] = [];
  for (const item of items) {
    if (item.entry.type !== "file") continue;
    const { hash, size, mode, offset = 0, time, path, sameAs: inode = path } = item.entry;
    const file = { tree: treeOf(item), name: item.relative, hash, size, mode, offset, time: request.time ?? time };
    const pack = size > 0 && request.manifest.packs[item.entry.pack ?? -1];
    const existing = firstNames.get(inode);
    if (existing) twins.push([existing, file]);
    else if (!pack) empty.push(file);
    else if (!files.get(pack)?.push(file)) files.set(pack, [file]);
    if (!existing && linked.has(inode)) firstNames.set(inode, staged(item));
  }
  async function prepare(): Promise<void> {
    const pace = pacer();
    for (const item of items) {
      if (item.entry.type !== "directory") continue;
      // As private as it will be, in case we are killed before the end.
      mkdirSync(onDisk(staged(item)), item.entry.mode | 0o700);
      await pace();
    }
    for (const file of empty) writeFiles([file], file.offset, Buffer.alloc(0));
  }
  const transferred = await download({ ...request, files, prepare });
  for (const [existing, file] of twins) {
    linkOrCopy(existing, pathOf(file));
    finishFile(file);
  }
  const placeOf = ({ root, relative }: Item): string => below(root.path, relative);
  const coming = process.platform === "win32" ? new Map(items.map((item) => [placeOf(item), item.entry])) : undefined;
  for (const item of items) {
    if (item.entry.type !== "link") continue;
    symlinkSync(onDisk(item.entry.target), onDisk(staged(item)), coming && linkType(placeOf(item), coming));
    setTime(staged(item), request.time ?? item.entry.time);
  }
  return { transferred, packs: Array.from(files.keys(), (pack) => pack.id) };
}

/** Gives folders their modes and times, and notes their inodes. */
function finishFolders(request: RestoreRequest, items: readonly Item[]): Record<string, number> {
  const folders: Record<string, number> = {};
  // Deepest first: a read-only directory can be neither filled nor moved.
  for (const { entry, root, relative, exists } of items.toReversed()) {
    if (entry.type !== "directory") continue;
    const path = below(root.path, relative);
    const stats = unlessMissing(() => lstatSync(onDisk(path)));
    if (!stats?.isDirectory()) continue;
    folders[entry.path] = stats.ino;
    if (exists && (!request.setsModes || root.passes?.(relative))) continue;
    const finish = (): void => {
      if (!exists || request.replace) setTime(path, request.time ?? entry.time);
      if ((stats.mode & 0o777) !== entry.mode) chmodSync(onDisk(path), (stats.mode & 0o7000) | entry.mode);
    };
    // One that was there may be another user's.
    if (exists) unlessUnreadable(finish);
    else finish();
  }
  for (const root of request.roots) {
    const inode = statTarget(root.path)?.ino;
    if (inode !== undefined) folders[segmentOf(root)] = inode;
  }
  return folders;
}

/** Puts a snapshot's files in the roots: all of them, whole and checked, or none. */
export async function restoreSnapshot(request: RestoreRequest): Promise<Restored> {
  const found = itemsOf(request);
  const lacking = new Set(found.filter((item) => !item.exists).map((item) => item.root));
  const items = found.filter((item) => lacking.has(item.root));
  // One root may lie in another's folder, or behind its link.
  const outerFirst = [...lacking].sort((a, b) => a.path.length - b.path.length);
  const places = new Map(outerFirst.map((root) => [root, realPlace(root.path)]));
  const stagings = new Map<Root, Staging>();
  const diverted: Root[] = [];
  let restored: Fetched;
  try {
    for (const [root, place] of places) stagings.set(root, new Staging(place));
    restored = await stage(request, withoutNamesakes(items, stagings), (item) => stagings.get(item.root)?.tree ?? "");
    for (const [root, staging] of stagings) {
      const place = realPlace(root.path);
      if (place === places.get(root) || root.mayLeadTo?.(place))
        staging.commit(place, { replace: request.replace, follows: (relative) => follows(root, relative) });
      else diverted.push(root);
    }
    await request.confirm?.();
  } catch (error) {
    for (const staging of [...stagings.values()].reverse()) staging.undo();
    throw error;
  } finally {
    for (const staging of [...stagings.values()].reverse()) staging.remove();
  }
  const placed = found.filter(({ root }) => !diverted.includes(root));
  const whole = placed.length === request.manifest.entries.length && !placed.some((item) => item.exists);
  return { ...restored, whole, diverted, folders: finishFolders(request, placed) };
}

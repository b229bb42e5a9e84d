import { chmodSync, lstatSync, mkdirSync, statSync, symlinkSync } from "node:fs";
import type { Root } from "../preset/layer.ts";
import type { Store } from "../stores/store.ts";
import { linkOrCopy, realPlace, unlessMissing, unlessUnreadable } from "../system/files.ts";
import { onDisk } from "../system/names.ts";
import { setTime } from "../system/times.ts";
import { download } from "./download.ts";
import { linkType } from "./links.ts";
import { type Entry, type FileEntry, type Manifest, type Pack, parentOf } from "./manifest.ts";
import { below, locator, segmentOf } from "./roots.ts";
import { Staging } from "./staging.ts";
import { type FileToWrite, writeFiles } from "./unpack.ts";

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

/** Whether a link counts as the folder that it leads to. Another root may just have brought it. */
function follows(root: Root, relative: string): boolean {
  return Boolean(
    root.passes?.(relative) && unlessMissing(() => statSync(onDisk(below(root.path, relative))))?.isDirectory(),
  );
}

function missingItems({ manifest, roots, replace }: RestoreRequest): Item[] {
  const locate = locator(roots);
  const directories = new Map<string, { exists: boolean }>();
  const items: Item[] = [];
  for (const entry of manifest.entries) {
    const { root, relative = "" } = locate(entry.path) ?? {};
    const parent = relative.includes("/") ? directories.get(parentOf(entry.path)) : { exists: true };
    if (!root || !parent || root.skip?.(relative, entry.type)) continue;
    const there = parent.exists
      ? unlessMissing(() => lstatSync(onDisk(below(root.path, relative)), { throwIfNoEntry: false }))
      : undefined;
    const exists =
      entry.type === "directory" && there !== undefined && (there.isDirectory() || follows(root, relative));
    if (there && !exists && !replace) continue;
    if (entry.type === "directory") directories.set(entry.path, { exists });
    items.push({ entry, root, relative, exists });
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
  const byPack = new Map<Pack, FileToWrite[]>();
  const written = new Map<string, string>();
  const linked = new Set(items.flatMap(({ entry }) => (entry.type === "file" && entry.sameAs) || []));
  const twins: [existing: string, path: string, entry: FileEntry][] = [];
  for (const item of items) {
    const { entry } = item;
    const path = staged(item);
    // As private as it will be, in case we are killed before the end.
    if (entry.type === "directory") mkdirSync(onDisk(path), entry.mode | 0o700);
    if (entry.type !== "file") continue;
    const existing = written.get(entry.sameAs ?? entry.path);
    if (existing) {
      twins.push([existing, path, entry]);
      continue;
    }
    if (linked.has(entry.sameAs ?? entry.path)) written.set(entry.sameAs ?? entry.path, path);
    const { hash, size, mode, offset = 0 } = entry;
    const time = request.time ?? entry.time;
    const file = { hash, size, mode, offset, time, path };
    const pack = size > 0 && request.manifest.packs[entry.pack ?? -1];
    if (!pack) writeFiles([file], offset, Buffer.alloc(0));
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
    const inode = unlessUnreadable(() => statSync(root.path).ino);
    if (inode !== undefined) folders[segmentOf(root)] = inode;
  }
  return folders;
}

/** Puts a snapshot's files in the roots: all of them, whole and checked, or none. */
export async function restoreSnapshot(request: RestoreRequest): Promise<Restored> {
  const found = withoutLazy(missingItems(request), request);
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
    restored = await stage(request, items, (item) => stagings.get(item.root)?.tree ?? "");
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

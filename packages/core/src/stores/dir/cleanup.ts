import { lstat, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { isMissing } from "../../system/errors.ts";
import { ABANDONED_AFTER_MS, isAbandoned } from "../../system/leftovers.ts";
import { type Pruned, timeOf } from "../store.ts";
import { type Layout, MANIFEST_NAME, manifestNames, ourFiles, PACK_NAME, packsNamedBy, WORK_NAME } from "./layout.ts";

interface StoredFile {
  readonly name: string;
  readonly size: number;
  readonly usedAt: number;
}

interface Snapshot extends StoredFile {
  readonly packs: readonly string[];
}

interface Contents {
  readonly packs: readonly StoredFile[];
  readonly claimed: readonly string[];
  readonly snapshots: readonly Snapshot[];
}

const limit = pLimit(16);

async function measure(folder: string, pattern: RegExp): Promise<StoredFile[]> {
  const files = await limit.map(await ourFiles(folder, pattern), async (name) => {
    try {
      const stats = await lstat(join(folder, name));
      return [{ name, size: stats.size, usedAt: stats.mtimeMs }];
    } catch (error) {
      if (isMissing(error)) return [];
      throw error;
    }
  });
  return files.flat();
}

function bytesOf(files: readonly StoredFile[]): number {
  return files.reduce((sum, file) => sum + file.size, 0);
}

/** What saves have under way, and what killed ones left. Release 1.0 must know a claim's name, so its mark is inside. */
async function readWork({ work }: Layout): Promise<Record<"live" | "abandoned", StoredFile[]>> {
  const files: Record<"live" | "abandoned", StoredFile[]> = { live: [], abandoned: [] };
  await limit.map(await measure(work, WORK_NAME), async (file) => {
    const mark = file.name.endsWith(".part")
      ? file.name
      : await readFile(join(work, file.name), "utf8").catch(() => "");
    const tooOld = Date.now() - file.usedAt > ABANDONED_AFTER_MS;
    files[tooOld || isAbandoned(mark, file.usedAt) ? "abandoned" : "live"].push(file);
  });
  return files;
}

async function remove(folder: string, files: readonly StoredFile[]): Promise<void> {
  await limit.map(files, (file) => rm(join(folder, file.name), { force: true }));
}

/**
 * The order stands in for a lock. A save claims a pack, adds it, adds the manifest, and only then drops the claim. So a
 * pack seen first is then seen either claimed or named.
 */
async function readContents(layout: Layout): Promise<Contents> {
  const packs = await measure(layout.packs, PACK_NAME);
  const claimed = (await readWork(layout)).live.flatMap((file) => file.name.split(".claims.").slice(1));
  const snapshots = await limit.map(await measure(layout.manifests, MANIFEST_NAME), async (file) => ({
    ...file,
    packs: await packsNamedBy(layout, file.name),
  }));
  return { packs, claimed, snapshots };
}

function unneededPacks(contents: Contents, going: readonly Snapshot[]): StoredFile[] {
  const gone = new Set(going);
  const staying = contents.snapshots.filter((snapshot) => !gone.has(snapshot));
  const needed = new Set([...contents.claimed, ...staying.flatMap((snapshot) => snapshot.packs)]);
  return contents.packs.filter((pack) => !needed.has(pack.name));
}

/** Manifests go first, so that a cleanup which is killed leaves none without its packs. */
async function removeSnapshots(layout: Layout, contents: Contents, going: readonly Snapshot[]): Promise<void> {
  await remove(layout.manifests, going);
  await remove(layout.packs, unneededPacks(contents, going));
  await remove(layout.work, (await readWork(layout)).abandoned);
}

function leastRecentlyUsed(contents: Contents, maxBytes: number, spared: string): Snapshot[] {
  const uncounted = new Map(contents.packs.map((pack) => [pack.name, pack.size]));
  const byUse = contents.snapshots.toSorted(
    (a, b) => Number(b.name === spared) - Number(a.name === spared) || b.usedAt - a.usedAt,
  );
  let total = 0;
  return byUse.filter((snapshot) => {
    total += snapshot.size;
    for (const pack of snapshot.packs) {
      total += uncounted.get(pack) ?? 0;
      uncounted.delete(pack);
    }
    return total > maxBytes && snapshot.name !== spared;
  });
}

/** Removes what killed writers left, if there is any. */
export async function sweep(layout: Layout): Promise<void> {
  if ((await readWork(layout)).abandoned.length > 0) await removeSnapshots(layout, await readContents(layout), []);
}

/** Sweeps, and removes whole snapshots other than `spared` until the store fits. */
export async function evict(layout: Layout, maxBytes: number, spared: string): Promise<void> {
  const [packs, manifests] = await Promise.all([
    measure(layout.packs, PACK_NAME),
    measure(layout.manifests, MANIFEST_NAME),
  ]);
  if (bytesOf(packs) + bytesOf(manifests) <= maxBytes) return sweep(layout);
  const contents = await readContents(layout);
  await removeSnapshots(layout, contents, leastRecentlyUsed(contents, maxBytes, spared));
}

export async function pruneDirectory(layout: Layout, before: Date, dryRun: boolean): Promise<Pruned> {
  const names = (await manifestNames(layout)).map((name) => ({ id: name.id, savedAt: timeOf(name.id) }));
  const snapshots = names.filter((name) => name.savedAt < before);
  const ids = new Set(snapshots.map((snapshot) => snapshot.id));
  const contents = await readContents(layout);
  const going = contents.snapshots.filter((snapshot) => ids.has(snapshot.name));
  if (!dryRun) await removeSnapshots(layout, contents, going);
  return { snapshots, bytes: bytesOf(unneededPacks(contents, going)) };
}

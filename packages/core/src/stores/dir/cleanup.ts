import { rm } from "node:fs/promises";
import { join } from "node:path";
import { total } from "../../system/sum.ts";
import { moveLater } from "../../system/writing.ts";
import { keyOf, MANIFEST_ID, newestFirst, uniqueOf } from "../ids.ts";
import { freedBy, Successors } from "../retention.ts";
import type { Backend, Key } from "../store.ts";
import {
  type Contents,
  fewAtOnce,
  type ManifestFile,
  measure,
  readContents,
  readWork,
  type StoredFile,
} from "./contents.ts";
import { type Folders, PACK_NAME } from "./files.ts";
import type { Writer } from "./writer.ts";

/** What a full volume leaves of the store at each step. */
const KEPT_WHEN_FULL = 0.9;

export interface Cleanup extends Pick<Backend, "prune"> {
  /** Removes what killed writers left, if there is any. */
  sweep(): Promise<void>;
  /** Removes what is superseded, and then whole snapshots other than the one just `saved` until the store fits. */
  afterSave(saved: string, maxBytes: number): Promise<void>;
  /** For a save under `key` on a full volume. What that save is to replace goes before any other job's snapshot. */
  makeRoom(key: Key | undefined): Promise<boolean>;
}

function without(contents: Contents, going: readonly ManifestFile[]): Contents {
  const gone = new Set(going);
  return { ...contents, manifests: contents.manifests.filter((manifest) => !gone.has(manifest)) };
}

function unneededPacks({ manifests, claimed, packs }: Contents, gone: readonly ManifestFile[]): StoredFile[] {
  const isFreed = freedBy(gone, manifests);
  return packs.filter(({ name }) => !claimed.has(name) && isFreed(name, true));
}

function superseded<File extends StoredFile>(manifests: readonly File[], now: number, coming?: Key): File[] {
  const newer = new Successors();
  if (coming) newer.add(coming);
  return manifests
    .toSorted((a, b) => newestFirst(a.name, b.name))
    .filter(({ name, usedAt }) => {
      const isSuperseded = newer.supersede(keyOf(name), now - usedAt);
      newer.add(keyOf(name));
      return isSuperseded;
    });
}

function leastRecentlyUsed({ packs, manifests }: Contents, maxBytes: number, spared?: string): ManifestFile[] {
  const uncounted = new Map(packs.map((pack) => [pack.name, pack.size]));
  const byUse = manifests.toSorted(
    (a, b) => Number(b.name === spared) - Number(a.name === spared) || b.usedAt - a.usedAt,
  );
  let bytes = 0;
  return byUse.filter((manifest) => {
    bytes += manifest.size;
    for (const pack of manifest.packs ?? []) {
      bytes += uncounted.get(pack) ?? 0;
      uncounted.delete(pack);
    }
    return bytes > maxBytes && manifest.name !== spared;
  });
}

export function cleanupOf(folders: Folders, writer: Writer): Cleanup {
  const read = (earlier?: Contents): Promise<Contents> => readContents(folders, writer, earlier);
  let freeing: Promise<boolean> | undefined;

  /** A save has no more use for the snapshots that it replaces, nor, once it `isSaved`, for their packs. */
  async function survey(key: Key | undefined, isSaved: boolean): Promise<[Contents, dead: ManifestFile[]]> {
    const first = await read();
    const replaced = first.manifests.filter(({ name }) => keyOf(name).join() === key?.join());
    await writer.dropClaims(replaced.flatMap(({ name, packs = [] }) => [uniqueOf(name), ...(isSaved ? packs : [])]));
    const contents = await read(first);
    const hidden = superseded(contents.manifests, await writer.now(), isSaved ? undefined : key);
    return [contents, hidden.filter(({ name }) => !contents.claimed.has(uniqueOf(name)))];
  }

  /** A save may have claimed a pack, and seen it, since `contents` was read. So each is moved aside for a second look. */
  async function removePacks(contents: Contents, gone: readonly ManifestFile[]): Promise<number> {
    const moved = await fewAtOnce.map(unneededPacks(contents, gone), async (pack) => {
      const [path, part] = [join(folders.packs, pack.name), writer.newPart()];
      // A full volume may refuse even a new name. Then the pack goes from where it is.
      const refused = await moveLater(path, part).catch(() => true);
      return { pack, path, aside: refused ? path : part };
    });
    const unneeded = new Set(moved.length > 0 ? unneededPacks(await read(contents), gone) : []);
    await fewAtOnce.map(moved, ({ pack, path, aside }) =>
      unneeded.has(pack) ? rm(aside, { force: true }) : moveLater(aside, path),
    );
    return moved.filter(({ pack }) => unneeded.has(pack)).length;
  }

  /** Says whether anything went. Manifests go first, so that a cleanup which is killed leaves none without its packs. */
  async function remove(contents: Contents, going: readonly ManifestFile[]): Promise<boolean> {
    await fewAtOnce.map(going, ({ name }) => rm(join(folders.manifests, name), { force: true }));
    const packs = await removePacks(without(contents, going), going);
    const { abandoned } = await readWork(folders, writer);
    await fewAtOnce.map(abandoned, ({ name }) => rm(join(folders.work, name), { force: true }));
    return going.length + packs + abandoned.length > 0;
  }

  async function sweep(): Promise<void> {
    if ((await readWork(folders, writer)).abandoned.length > 0) await remove(await read(), []);
  }

  async function free(key: Key | undefined): Promise<boolean> {
    const [contents, dead] = await survey(key, false);
    if (await remove(contents, dead)) return true;
    const named = new Set(contents.manifests.flatMap(({ packs }) => packs ?? []));
    const bytes = total(contents.manifests) + total(contents.packs.filter(({ name }) => named.has(name)));
    return remove(contents, leastRecentlyUsed(contents, bytes * KEPT_WHEN_FULL));
  }

  return {
    sweep,
    async afterSave(saved, maxBytes) {
      const manifests = await measure(folders.manifests, MANIFEST_ID);
      const fits = total(manifests) + total(await measure(folders.packs, PACK_NAME)) <= maxBytes;
      if (fits && superseded(manifests, await writer.now()).length === 0) return sweep();
      const [contents, dead] = await survey(keyOf(saved), true);
      await remove(contents, [...dead, ...leastRecentlyUsed(without(contents, dead), maxBytes, saved)]);
    },
    makeRoom(key) {
      freeing ??= free(key).finally(() => {
        freeing = undefined;
      });
      return freeing;
    },
    async prune(ids, { dryRun }) {
      const contents = await read();
      const going = contents.manifests.filter(({ name }) => ids.has(name));
      if (!dryRun) await remove(contents, going);
      return total(unneededPacks(without(contents, going), going));
    },
  };
}

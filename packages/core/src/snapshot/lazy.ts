import { appendFileSync, readFileSync } from "node:fs";
import pLimit from "p-limit";
import type { Log } from "../job/host.ts";
import { openStores, type StoreInputs } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import type { Environment } from "../system/environment.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { reopenManifest } from "./envelope.ts";
import { type FileEntry, type Manifest, type Pack, parentOf } from "./manifest.ts";
import { neededFrames } from "./ranges.ts";
import { restoreSnapshot } from "./restore.ts";
import { below, locator } from "./roots.ts";

/** The files of a snapshot that are still in the store, by absolute path. No method throws. */
export interface LazyLayer {
  /** `undefined` if the snapshot has no such file. */
  size(path: string): number | undefined;
  /**
   * Whether the file can be had. Each pack is looked up once. After a download has failed, a lookup is no longer taken
   * for proof, and the file is fetched.
   */
  available(path: string): Promise<boolean>;
  /** Puts the file on disk, with the others of its frame. Each frame is fetched once, however many ask. */
  fetch(path: string): Promise<boolean>;
  /** The same for a guess. Guesses take turns, and `fetch` waits for none of them. */
  prefetch(path: string): Promise<boolean>;
  /** The files that this job used on its latest saving run, in the order of their packs. */
  usedBefore(): string[];
  close(): Promise<void>;
}

export interface LazyHandle {
  readonly manifestFile: string;
  readonly roots: readonly { name: string; path: string }[];
  readonly time?: number;
  /** Stands for this job among those that share the layer. */
  readonly user: string;
  readonly workspace: string;
  readonly temp: string;
  /** With the one store that holds the snapshot. */
  readonly inputs: StoreInputs;
}

const LONGEST_JOB_MS = 7 * 86_400_000;
/** Each holds a frame or two in memory, however many files the tool asks for at once. */
const PARALLEL_BATCHES = 8;
/** Some room stays for what the tool waits for. */
const PARALLEL_GUESSES = 4;
/** A job that has needed this many packs is likely to need the rest, and would wait for each lookup in turn. */
const LOOKUPS_IN_TURN = 4;
const MOST_OUTAGES = 2;

/** The packs that turned out to be evicted or broken, which the next snapshot must not name. */
export function lostPacks(manifestFile: string): Set<string> {
  return new Set(readText(`${manifestFile}.lost`)?.split("\n").filter(Boolean));
}

/** The files that one request brings: those that start in the same frame, or all of a pack that has no frames. */
interface Batch {
  readonly pack: Pack;
  readonly files: readonly FileEntry[];
  fetched?: Promise<boolean>;
  guessed?: Promise<boolean>;
}

function batchesOf({ entries, packs }: Manifest): Batch[] {
  const starts = packs.map((): { entry: FileEntry; offset: number; size: number }[] => []);
  for (const entry of entries)
    if (entry.type === "file") starts[entry.pack ?? -1]?.push({ entry, offset: entry.offset ?? 0, size: 1 });
  return packs
    .flatMap((pack, at) => {
      const files = starts[at] ?? [];
      return (pack.frames ? neededFrames(pack.frames, files) : [{ files }]).map(({ files }) => ({ pack, files }));
    })
    .map(({ pack, files }) => ({ pack, files: files.map(({ entry }) => entry) }));
}

function ancestorsOf(path: string): string[] {
  const parent = parentOf(path);
  return parent ? [parent, ...ancestorsOf(parent)] : [];
}

type Requests = Record<"available" | "fetch" | "prefetch", (batch: Batch) => Promise<boolean>>;

/** One job's requests for the lazy files of one snapshot. After a few outages the store is left alone. */
function requestsTo(store: Store, manifest: Manifest, batches: Batch[], handle: LazyHandle, log: Log): Requests {
  const directories = manifest.entries.filter((entry) => entry.type === "directory");
  /** Whether each pack is there, as far as any request has shown. */
  const present = new Map<Pack, Promise<boolean>>();
  const [downloads, guesses] = [pLimit(PARALLEL_BATCHES), pLimit(PARALLEL_GUESSES)];
  /** The batches with a file that the saving job used. */
  const likely = batches.filter(({ pack, files }) => pack.lazy && files.some(({ usedAt }) => !usedAt));
  let outages = 0;
  /** What took one pack may have taken the others, and a tool starts its build again only a few times. */
  let trustsLookups = true;

  async function attempt(pack: Pack, request: Promise<unknown>): Promise<boolean> {
    try {
      await request;
      return true;
    } catch (error) {
      log.debug(`Pack ${pack.id} cannot be had: ${messageOf(error)}`);
      if (error instanceof DamagedError) {
        appendFileSync(`${handle.manifestFile}.lost`, `${pack.id}\n`);
        present.set(pack, Promise.resolve(false));
      } else outages++;
      return false;
    }
  }

  function lookUp(pack: Pack): Promise<boolean> {
    const demand = (has: boolean): unknown => has || Promise.reject(new DamagedError("pack evicted"));
    const known = present.get(pack) ?? attempt(pack, store.hasPack(pack.id).then(demand));
    present.set(pack, known);
    return known;
  }

  async function download({ pack, files }: Batch): Promise<boolean> {
    const parents = new Set(files.flatMap(({ path }) => ancestorsOf(path)));
    const entries = [...directories.filter(({ path }) => parents.has(path)), ...files];
    const { roots, time } = handle;
    const arrived = await attempt(pack, restoreSnapshot({ store, manifest: { ...manifest, entries }, roots, time }));
    trustsLookups &&= arrived;
    return arrived;
  }

  async function fetch(batch: Batch): Promise<boolean> {
    // The tool may be counting on a pack that was said to be available.
    if (outages < MOST_OUTAGES || present.has(batch.pack)) batch.fetched ??= downloads(download, batch);
    return batch.fetched ?? false;
  }

  return {
    fetch,
    async available(batch) {
      if (batch.fetched || outages >= MOST_OUTAGES) return batch.fetched ?? false;
      const known = lookUp(batch.pack);
      if (present.size === LOOKUPS_IN_TURN) for (const { pack } of likely) void lookUp(pack);
      return (await known) && (trustsLookups || fetch(batch));
    },
    prefetch(batch) {
      batch.guessed ??= guesses(fetch, batch);
      return batch.guessed;
    },
  };
}

/** Opens what a lazy layer's restore left in the store. The handle holds credentials: keep it off disks and argv. */
export async function openLazyLayer(text: string, env: Environment, log: Log): Promise<LazyLayer> {
  const handle: LazyHandle = JSON.parse(text);
  const manifest = reopenManifest(readFileSync(handle.manifestFile));
  const host = { kind: "runner" as const, env, log, workspace: handle.workspace, jobFolder: handle.temp };
  const { stores, close } = openStores(host, { ...handle.inputs, timeout: LONGEST_JOB_MS });
  const batches = batchesOf(manifest);
  const requests = requestsTo(stores[0] as Store, manifest, batches, handle, log);
  const batchOf = new Map<FileEntry | undefined, Batch>();
  for (const batch of batches) for (const file of batch.files) batchOf.set(file, batch);
  const locate = locator(handle.roots);
  function pathOf({ path }: FileEntry): string | undefined {
    const place = locate(path);
    return place && below(place.root.path, place.relative);
  }
  const files = new Map<string | undefined, FileEntry>();
  for (const entry of manifest.entries) if (entry.type === "file") files.set(pathOf(entry), entry);
  const isPooled = Object.keys(manifest.users ?? {}).length > 0;
  function ask<T>(path: string, request: (batch: Batch) => T): T | boolean {
    const batch = batchOf.get(files.get(path));
    // An empty file is in no pack, and came with the restore.
    return batch ? request(batch) : files.has(path);
  }
  return {
    size: (path) => files.get(path)?.size,
    available: async (path) => ask(path, requests.available),
    fetch: async (path) => ask(path, requests.fetch),
    prefetch: async (path) => ask(path, requests.prefetch),
    usedBefore: () =>
      batches
        .flatMap((batch) => batch.files)
        .filter(({ usedAt, usedBy }) => (isPooled ? usedBy?.includes(handle.user) : !usedAt))
        .flatMap((entry) => pathOf(entry) ?? []),
    async close() {
      await close();
      // A download that has all of its bytes still moves its files in.
      await Promise.all(batches.map(({ fetched }) => fetched));
    },
  };
}

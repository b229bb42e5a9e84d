import { appendFileSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../job/host.ts";
import { openStores, type StoreInputs } from "../stores/open.ts";
import type { Environment } from "../system/environment.ts";
import { DamagedError, messageOf, StoreError } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { type Entry, type FileEntry, parseManifest } from "./manifest.ts";
import { restoreSnapshot } from "./restore.ts";
import { below, locator } from "./roots.ts";

/** The files of a snapshot that are still in the store, by absolute path. No method throws. */
export interface LazyLayer {
  /** `undefined` if the snapshot has no such file. */
  size(path: string): number | undefined;
  /** Whether the file's pack is still in the store. Each pack is looked up once. */
  available(path: string): Promise<boolean>;
  /** Puts the file on disk, with all others of its pack. Each pack is fetched once, however many ask. */
  fetch(path: string): Promise<boolean>;
  close(): Promise<void>;
}

export interface LazyHandle {
  readonly manifestFile: string;
  readonly roots: readonly { name: string; path: string }[];
  readonly time?: number;
  readonly workspace: string;
  readonly temp: string;
  /** With the one store that holds the snapshot. */
  readonly inputs: StoreInputs;
}

const LONGEST_JOB_MS = 7 * 86_400_000;
/** The tool may be counting on a pack that was said to be available, so a throttled download is worth a wait. */
const RETRY_MS = [1000, 4000, 15_000];

/** The packs that turned out to be evicted or broken, which the next snapshot must not name. */
export function lostPacks(manifestFile: string): Set<string> {
  return new Set(readText(`${manifestFile}.lost`)?.split("\n").filter(Boolean));
}

/** Opens what a lazy layer's restore left in the store. The handle holds credentials: keep it off disks and argv. */
export async function openLazyLayer(handle: string, env: Environment, log: Log): Promise<LazyLayer> {
  const { manifestFile, roots, time, workspace, temp, inputs }: LazyHandle = JSON.parse(handle);
  const { entries, packs } = parseManifest(readFileSync(manifestFile));
  const host = { kind: "runner" as const, env, log, workspace, jobFolder: temp };
  const { stores, close } = openStores(host, { ...inputs, timeout: LONGEST_JOB_MS });
  const [store] = stores;
  store?.warmUp?.();
  const locate = locator(roots);
  const files = new Map<string, FileEntry>();
  for (const entry of entries) {
    const place = locate(entry.path);
    if (place && entry.type === "file") files.set(below(place.root.path, place.relative), entry);
  }

  const lookups = new Map<number, Promise<boolean>>();
  const fetches = new Map<number, Promise<boolean>>();
  let troubles = 0;

  /** Runs `request` once for a file's pack. After a few outages the store is taken to be down, and left alone. */
  function once(
    memory: typeof lookups,
    path: string,
    request: (id: string, index: number) => Promise<unknown>,
  ): Promise<boolean> {
    const entry = files.get(path);
    const index = entry?.pack ?? -1;
    const id = packs[index]?.id;
    if (id === undefined) return Promise.resolve(entry !== undefined);
    const promised = memory === fetches && lookups.has(index);
    const known = fetches.get(index) ?? (troubles >= 2 && !promised ? Promise.resolve(false) : memory.get(index));
    if (known) return known;
    const outcome = request(id, index).then(
      () => true,
      (error: unknown) => {
        log.debug(`Pack ${id} cannot be had: ${messageOf(error)}`);
        if (error instanceof DamagedError) appendFileSync(`${manifestFile}.lost`, `${id}\n`);
        else troubles++;
        return false;
      },
    );
    memory.set(index, outcome);
    return outcome;
  }

  return {
    size: (path) => files.get(path)?.size,
    available: (path) =>
      once(lookups, path, async (id) => {
        if (!(await store?.hasPack(id))) throw new DamagedError("pack evicted");
      }),
    fetch: (path) =>
      once(fetches, path, async (_, index) => {
        const wanted = (entry: Entry): boolean =>
          entry.type === "directory" || (entry.type === "file" && entry.pack === index);
        const manifest = { packs, entries: entries.filter(wanted) };
        if (!store) return;
        const download = (): Promise<unknown> => restoreSnapshot({ store, manifest, roots, time });
        for (const wait of troubles < 2 && (await lookups.get(index)) ? RETRY_MS : []) {
          try {
            return await download();
          } catch (error) {
            if (!(error instanceof StoreError)) throw error;
            await sleep(wait);
          }
        }
        return download();
      }),
    close,
  };
}

// What a store holds, in the names that `ls` and `prune` speak of.
import {
  DamagedError,
  inspectSnapshot,
  type Key,
  type Listed,
  type Log,
  messageOf,
  type SnapshotSummary,
  type Store,
} from "@cache-presets/core";
import pLimit from "p-limit";
import { countOf } from "../terminal/text.ts";

/** Whose something is. Each is empty if it is not known. */
export interface Names {
  readonly preset: string;
  readonly job: string;
  readonly ref: string;
}

export interface Held {
  readonly key: Key;
  readonly savedAt: Date;
  readonly names: Names;
  /** The stored bytes of its manifest and of each pack, by id. */
  readonly parts: ReadonlyMap<string, number>;
  /** What `--json` prints. One that is no snapshot, such as a verdict of `result`, has little more than its id. */
  readonly entry: { store: string; id: string; savedAt: string } & Partial<SnapshotSummary & { repository: string }>;
}

export interface Contents {
  /** The newest first. */
  readonly snapshots: readonly Held[];
  /** What takes room and belongs to no snapshot. */
  readonly rest: readonly { readonly names: Names; readonly bytes: number }[];
  /** By the store's own clock. */
  readonly now: number;
  /** Removes snapshots and the packs that only they name. Gives the bytes, where the store can tell. */
  remove(going: readonly Held[], dryRun: boolean): Promise<number | undefined>;
}

/** The job of a layer that jobs share. */
export const ALL_JOBS = "all jobs";

async function readSnapshot(store: Store, { id, key, savedAt, read }: Listed): Promise<Held & { fault?: unknown }> {
  const entry = { store: store.name, id, savedAt: savedAt.toISOString() };
  const parts = new Map<string, number>();
  try {
    const manifest = await read();
    parts.set(id, manifest.length);
    const { summary, packs } = inspectSnapshot(manifest);
    const { repository = "" } = summary.required;
    const names = { preset: summary.preset, job: summary.job || ALL_JOBS, ref: summary.ref };
    return { key, savedAt, names, entry: { ...summary, repository, ...entry }, parts: new Map([...parts, ...packs]) };
  } catch (error) {
    const names = { preset: id.startsWith("cp-result-") ? "result" : "(unreadable)", job: "", ref: "" };
    return { key, savedAt, names, entry, parts, fault: error instanceof DamagedError ? undefined : error };
  }
}

/** A manifest that cannot be read belongs to the repository of those with its required parts. */
export async function contentsOf(store: Store, log: Log): Promise<Contents> {
  const all = await pLimit(8).map(await store.list(), (listed) => readSnapshot(store, listed));
  const faults = all.filter(({ fault }) => fault !== undefined);
  if (faults.length > 1 && faults.length === all.length) throw faults[0]?.fault;
  if (faults[0]) log.warn(`${store.name}: ${countOf(faults)} could not be read: ${messageOf(faults[0].fault)}`);
  const owners = new Map(all.flatMap(({ key, entry }) => (entry.repository ? [[key[1], entry.repository]] : [])));
  return {
    snapshots: all.map((held) => ({
      ...held,
      entry: { ...held.entry, repository: held.entry.repository ?? owners.get(held.key[1]) },
    })),
    rest: [],
    now: await store.now(),
    remove: (going, dryRun) => store.prune(new Set(going.map(({ entry }) => entry.id)), { dryRun }),
  };
}

import {
  DamagedError,
  formatBytes,
  InputError,
  inspectSnapshot,
  type Listed,
  messageOf,
  openStores,
  readInputs,
  type SnapshotSummary,
  type Store,
  storeInputs,
} from "@cache-presets/core";
import pLimit from "p-limit";
import { withHost } from "../job/host.ts";
import type { Flags } from "../terminal/flags.ts";
import { columns, printJson, printLines } from "../terminal/text.ts";

/** An entry that is no snapshot, such as a verdict of `result`, has only the first three. */
type Entry = { store: string; id: string; savedAt: string } & Partial<SnapshotSummary & { repository: string }>;

interface Held {
  readonly entry: Entry;
  /** The stored bytes of its manifest and of each pack, by id. */
  readonly parts: ReadonlyMap<string, number>;
}

/** A store that fails does not keep the others from their turn. Returns whether all went well. */
function eachStore(flags: Flags, work: (store: Store) => Promise<void>): Promise<boolean> {
  return withHost(flags, async (host) => {
    const { stores, close } = openStores(host, readInputs(storeInputs, host.input));
    for (const store of stores) {
      await work(store).catch((error: unknown) => host.fail(`${store.name}: ${messageOf(error)}`));
    }
    await close();
    return !host.failed;
  });
}

function notOnGitHub(verb: string): InputError {
  return new InputError(`This store cannot be ${verb}. Use "gh cache list" and "gh cache delete".`);
}

async function readEntry(store: Store, listed: Listed): Promise<Held> {
  const entry = { store: store.name, id: listed.id, savedAt: listed.savedAt.toISOString() };
  const parts = new Map<string, number>();
  try {
    const manifest = await listed.read();
    parts.set(listed.id, manifest.length);
    const { summary, packs } = inspectSnapshot(manifest);
    const { repository = "" } = summary.required;
    return { entry: { ...summary, repository, ...entry }, parts: new Map([...parts, ...packs]) };
  } catch (error) {
    if (error instanceof DamagedError) return { entry, parts };
    throw error;
  }
}

/** The newest first, each with the bytes that it and all newer ones take. A pack that several share counts once. */
async function readEntries(store: Store, verb: string): Promise<{ entry: Entry; total: number }[]> {
  if (!store.list) throw notOnGitHub(verb);
  const counted = new Set<string>();
  let total = 0;
  return (await pLimit(8).map(await store.list(), (listed) => readEntry(store, listed))).map(({ entry, parts }) => {
    for (const [id, bytes] of parts) {
      if (!counted.has(id)) total += bytes;
      counted.add(id);
    }
    return { entry, total };
  });
}

function minuteOf(time: string): string {
  return time.slice(0, 16).replace("T", " ");
}

function countOf({ length }: readonly unknown[]): string {
  return `${length} snapshot${length === 1 ? "" : "s"}`;
}

function rowOf(entry: Entry): string[] {
  const { id, savedAt, repository, preset, layer, ref = "", job, commit = "", bytes = 0, files } = entry;
  const start = [minuteOf(savedAt), repository || "-"];
  if (!preset) return [...start, id.startsWith("cp-result-") ? "result" : "(unreadable)"];
  return [...start, `${preset} ${layer}`, ref, job || "-", commit.slice(0, 7), formatBytes(bytes), `${files}`];
}

export async function list(flags: Flags, json: boolean): Promise<boolean> {
  const all: Entry[][] = [];
  const succeeded = await eachStore(flags, async (store) => {
    const read = await readEntries(store, "listed");
    const entries = read.map(({ entry }) => entry);
    all.push(entries);
    if (json) return;
    if (entries.length === 0) return printLines([`No snapshots in ${store.name}`]);
    const head = ["SAVED (UTC)", "REPOSITORY", "LAYER", "REF", "JOB", "COMMIT", "SIZE", "FILES"];
    const total = `Total: ${countOf(entries)}, which take ${formatBytes(read.at(-1)?.total ?? 0)} in the store`;
    return printLines([store.name, ...columns([head, ...entries.map(rowOf)]), total]);
  });
  if (json) await printJson(all.flat());
  return succeeded;
}

export interface Pruning {
  /** In milliseconds. */
  readonly olderThan?: number;
  readonly maxSize?: number;
  readonly dryRun?: boolean;
}

/** Snapshots that were saved before this go. */
async function cutOff(store: Store, { olderThan = Number.POSITIVE_INFINITY, maxSize }: Pruning): Promise<Date> {
  const beyond = maxSize && (await readEntries(store, "pruned")).find(({ total }) => total > maxSize);
  return new Date(Math.max(beyond ? Date.parse(beyond.entry.savedAt) + 1 : 0, Date.now() - olderThan));
}

export function prune(flags: Flags, pruning: Pruning): Promise<boolean> {
  const { dryRun = false } = pruning;
  return eachStore(flags, async (store) => {
    if (!store.prune) throw notOnGitHub("pruned");
    const { snapshots, bytes } = await store.prune(await cutOff(store, pruning), { dryRun });
    const size = bytes ? ` (${formatBytes(bytes)})` : "";
    await printLines([
      ...snapshots.map(({ id, savedAt }) => `${minuteOf(savedAt.toISOString())}  ${id}`),
      `${dryRun ? "Would remove" : "Removed"} ${countOf(snapshots)}${size} from ${store.name}`,
    ]);
  });
}

import {
  DamagedError,
  describeSnapshot,
  formatBytes,
  InputError,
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
type Entry = { store: string; id: string; savedAt: string } & Partial<SnapshotSummary>;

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

async function readEntry(store: Store, listed: Listed): Promise<Entry> {
  const entry = { store: store.name, id: listed.id, savedAt: listed.savedAt.toISOString() };
  try {
    return { ...describeSnapshot(await listed.read()), ...entry };
  } catch (error) {
    if (error instanceof DamagedError) return entry;
    throw error;
  }
}

function minuteOf(time: string): string {
  return time.slice(0, 16).replace("T", " ");
}

function rowOf({ id, savedAt, preset, layer, ref = "", job, commit = "", bytes = 0, files }: Entry): string[] {
  if (!preset) return [minuteOf(savedAt), id.startsWith("cp-result-") ? "result" : "(unreadable)"];
  return [minuteOf(savedAt), `${preset} ${layer}`, ref, job || "-", commit.slice(0, 7), formatBytes(bytes), `${files}`];
}

export async function list(flags: Flags, json: boolean): Promise<boolean> {
  const all: Entry[][] = [];
  const succeeded = await eachStore(flags, async (store) => {
    if (!store.list) throw notOnGitHub("listed");
    const entries = await pLimit(8).map(await store.list(), (listed) => readEntry(store, listed));
    all.push(entries);
    if (json) return;
    if (entries.length === 0) return printLines([`No snapshots in ${store.name}`]);
    const head = ["SAVED (UTC)", "LAYER", "REF", "JOB", "COMMIT", "SIZE", "FILES"];
    return printLines([store.name, ...columns([head, ...entries.map(rowOf)])]);
  });
  if (json) await printJson(all.flat());
  return succeeded;
}

export function prune(flags: Flags, before: Date, dryRun: boolean): Promise<boolean> {
  return eachStore(flags, async (store) => {
    if (!store.prune) throw notOnGitHub("pruned");
    const { snapshots, bytes } = await store.prune(before, { dryRun });
    const count = `${snapshots.length} snapshot${snapshots.length === 1 ? "" : "s"}`;
    await printLines([
      ...snapshots.map(({ id, savedAt }) => `${minuteOf(savedAt.toISOString())}  ${id}`),
      `${dryRun ? "Would remove" : "Removed"} ${count}${bytes ? ` (${formatBytes(bytes)})` : ""} from ${store.name}`,
    ]);
  });
}

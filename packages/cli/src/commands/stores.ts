import { isAbsolute } from "node:path";
import {
  DamagedError,
  describeRef,
  digest,
  formatBytes,
  type Host,
  InputError,
  inspectSnapshot,
  type Listed,
  messageOf,
  openStores,
  parseRef,
  readInputs,
  readJob,
  type SnapshotSummary,
  type Store,
  scopeOf,
  storeInputs,
} from "@cache-presets/core";
import pLimit from "p-limit";
import { withHost } from "../job/host.ts";
import type { Flags } from "../terminal/flags.ts";
import { columns, printJson, printLines } from "../terminal/text.ts";
import { beyondLimits, type Limits, runningTotals, type Sized } from "./pruning.ts";

/** An entry that is no snapshot, such as a verdict of `result`, has only the first three. */
type ListedSnapshot = { store: string; id: string; savedAt: string } & Partial<
  SnapshotSummary & { repository: string }
>;

interface Held extends Sized {
  readonly entry: ListedSnapshot;
  /** Why its manifest could not be fetched, if it could not. */
  readonly fault?: unknown;
}

export interface Filters {
  readonly preset?: readonly string[];
  readonly ref?: readonly string[];
  readonly repository?: string;
  readonly allRepositories?: boolean;
  readonly dryRun?: boolean;
}

/** A store that fails does not keep the others from their turn. Returns whether all went well. */
function eachStore(flags: Flags, work: (store: Store, host: Host) => Promise<void>): Promise<boolean> {
  return withHost(flags, async (host) => {
    const { stores, close } = openStores(host, readInputs(storeInputs, host.input));
    for (const store of stores) {
      await work(store, host).catch((error: unknown) => host.fail(`${store.name}: ${messageOf(error)}`));
    }
    await close();
    return !host.failed;
  });
}

async function readEntry(store: Store, { id, key, savedAt, read }: Listed): Promise<Held> {
  const entry = { store: store.name, id, savedAt: savedAt.toISOString() };
  const parts = new Map<string, number>();
  try {
    const manifest = await read();
    parts.set(id, manifest.length);
    const { summary, packs } = inspectSnapshot(manifest);
    const { repository = "" } = summary.required;
    return { key, savedAt, entry: { ...summary, repository, ...entry }, parts: new Map([...parts, ...packs]) };
  } catch (error) {
    return { key, savedAt, entry, parts, fault: error instanceof DamagedError ? undefined : error };
  }
}

/** The newest first. A manifest that cannot be read belongs to the repository of those with its required parts. */
async function readEntries(store: Store, { log }: Host): Promise<Held[]> {
  const all = await pLimit(8).map(await store.list(), (listed) => readEntry(store, listed));
  const faults = all.filter(({ fault }) => fault !== undefined);
  if (faults.length > 1 && faults.length === all.length) throw faults[0]?.fault;
  if (faults[0]) log.warn(`${store.name}: ${countOf(faults)} could not be read: ${messageOf(faults[0].fault)}`);
  const owners = new Map(all.flatMap(({ key, entry }) => (entry.repository ? [[key[1], entry.repository]] : [])));
  return all.map((held) => ({
    ...held,
    entry: { ...held.entry, repository: held.entry.repository ?? owners.get(held.key[1]) },
  }));
}

/** By the name that a job in this checkout has, or had under release 1.0. */
async function repositoryNames(host: Host, { repository }: Filters): Promise<string[]> {
  // With a ref given, nothing is said of where a job would save.
  const given: Record<string, string | undefined> = { repository, ref: "main" };
  const job = await readJob({ ...host, input: (name) => given[name] ?? host.input(name) }, "");
  // A project with no name goes by its path, whose letter case counts.
  if (repository) return [isAbsolute(repository) ? repository : job.repository, job.repository];
  return [job.repository, job.formerly?.repository ?? ""].filter(Boolean);
}

/** A verdict has the hash of its repository in its key, and of nothing where that is a folder. */
function belongsTo(names: readonly string[], { key, entry }: Held): boolean {
  if (entry.repository !== undefined) return names.includes(entry.repository);
  return names.some((name) => key[1] === digest(isAbsolute(name) ? "" : name));
}

/** What has no readable manifest goes by the first segment of its key. */
function matches({ preset, ref }: Filters, { key: [head], entry }: Held): boolean {
  const isOfPreset = (name: string): boolean =>
    entry.preset ? entry.preset === name : `${head}`.startsWith(`cp-${name}-`);
  const isOfRef = (name: string): boolean => {
    const wanted = parseRef(name);
    if (entry.ref) return entry.ref.replace(/ \(.*\)$/, "") === describeRef(wanted);
    return `${head}-`.includes(`-${scopeOf(wanted)}-`);
  };
  return (
    (preset?.some((name) => isOfPreset(name.trim().toLowerCase())) ?? true) &&
    (ref?.some((name) => isOfRef(name.trim())) ?? true)
  );
}

function minuteOf(time: string): string {
  return time.slice(0, 16).replace("T", " ");
}

function countOf({ length }: { readonly length: number }): string {
  return `${length} snapshot${length === 1 ? "" : "s"}`;
}

function rowOf(entry: ListedSnapshot): string[] {
  const { id, savedAt, repository, preset, layer, ref = "", job, commit = "", bytes = 0, files } = entry;
  const start = [minuteOf(savedAt), repository || "-"];
  if (!preset) return [...start, id.startsWith("cp-result-") ? "result" : "(unreadable)"];
  return [...start, `${preset} ${layer}`, ref, job || "-", commit.slice(0, 7), formatBytes(bytes), `${files}`];
}

export async function list(flags: Flags, filters: Filters, json: boolean): Promise<boolean> {
  const all: ListedSnapshot[][] = [];
  const succeeded = await eachStore(flags, async (store, host) => {
    const names = filters.repository ? await repositoryNames(host, filters) : undefined;
    const isWanted = (held: Held): boolean => matches(filters, held) && (!names || belongsTo(names, held));
    const read = (await readEntries(store, host)).filter(isWanted);
    const entries = read.map(({ entry }) => entry);
    all.push(entries);
    if (json) return;
    if (entries.length === 0) return printLines([`No snapshots in ${store.name}`]);
    const head = ["SAVED (UTC)", "REPOSITORY", "LAYER", "REF", "JOB", "COMMIT", "SIZE", "FILES"];
    const total = `Total: ${countOf(entries)}, which take ${formatBytes(runningTotals(read).at(-1) ?? 0)} in the store`;
    return printLines([store.name, ...columns([head, ...entries.map(rowOf)]), total]);
  });
  if (json) await printJson(all.flat());
  return succeeded;
}

export function prune(flags: Flags, filters: Filters, limits: Limits): Promise<boolean> {
  const { dryRun = false } = filters;
  return eachStore(flags, async (store, host) => {
    if (filters.repository?.trim() === "")
      throw new InputError("--repository is empty. Give it a name, or leave it out.");
    const names = filters.allRepositories ? undefined : await repositoryNames(host, filters);
    const matching = (await readEntries(store, host)).filter((held) => matches(filters, held));
    const own = matching.filter((held) => !names || belongsTo(names, held));
    const going = beyondLimits(own, limits, await store.now());
    const bytes = await store.prune(new Set(going.map(({ entry }) => entry.id)), { dryRun });
    const size = bytes ? ` (${formatBytes(bytes)})` : "";
    await printLines([
      ...going.map(({ entry }) => `${minuteOf(entry.savedAt)}  ${entry.id}`),
      `${dryRun ? "Would remove" : "Removed"} ${countOf(going)}${size} from ${store.name}`,
    ]);
    const others = countOf({ length: matching.length - own.length });
    if (own.length < matching.length)
      host.log.info(`Left ${others} not known to be of ${names?.[0]}. To include those, give --all-repositories.`);
  });
}

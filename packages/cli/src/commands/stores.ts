import { isAbsolute } from "node:path";
import {
  describeRef,
  digest,
  formatBytes,
  type Host,
  InputError,
  messageOf,
  openStores,
  parseRef,
  readInputs,
  readJob,
  scopeOf,
  storeInputs,
} from "@cache-presets/core";
import { withHost } from "../job/host.ts";
import { actionsCacheContents } from "../stores/actions-cache.ts";
import { cachesApi } from "../stores/caches-api.ts";
import { type Contents, contentsOf, type Held } from "../stores/contents.ts";
import { beyondLimits, type Limits, runningTotals } from "../stores/pruning.ts";
import { ownBytes, usageLines } from "../stores/usage.ts";
import type { Flags } from "../terminal/flags.ts";
import { variableFor } from "../terminal/shell.ts";
import { columns, countOf, printJson, printLines } from "../terminal/text.ts";

export interface Filters {
  readonly preset?: readonly string[];
  readonly job?: readonly string[];
  readonly ref?: readonly string[];
  readonly repository?: string;
  readonly allRepositories?: boolean;
  readonly dryRun?: boolean;
}

type Work = (name: string, contents: Contents, host: Host) => Promise<void>;

/** A store that fails does not keep the others from their turn. Returns whether all went well. */
function eachStore(flags: Flags, filters: Filters, work: Work): Promise<boolean> {
  return withHost(flags, async (host) => {
    const inputs = readInputs(storeInputs, host.input);
    const attempt = (name: string, read: () => Promise<Contents>): Promise<void> =>
      read()
        .then((contents) => work(name, contents, host))
        .catch((error: unknown) => host.fail(`${name}: ${messageOf(error)}`));
    // The cache service itself can neither list nor delete.
    const others = inputs.store.filter((address) => address.toLowerCase() !== "github");
    if (others.length < inputs.store.length) {
      await attempt("github", async () => {
        const [repository = ""] = await repositoryNames(host, filters);
        return actionsCacheContents(cachesApi(host, repository, inputs.timeout), repository, host.workspace);
      });
      if (others.length === 0) return !host.failed;
    }
    const { stores, close } = openStores(host, { ...inputs, store: others });
    for (const store of stores) await attempt(store.name, () => contentsOf(store, host.log));
    await close();
    return !host.failed;
  });
}

/** By the name that a job in this checkout has, or had in format 1. */
async function repositoryNames(host: Host, filters: Filters): Promise<string[]> {
  if (filters.repository?.trim() === "")
    throw new InputError("--repository is empty. Give it a name, or leave it out.");
  const repository = filters.repository ?? (host.env[variableFor("repository")]?.trim() || undefined);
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

/** Each takes the name that `ls` prints. What has no readable manifest goes by the first segment of its key. */
function matches({ preset, job, ref }: Filters, { key: [head], names, entry }: Held): boolean {
  const isOfPreset = (name: string): boolean =>
    name === names.preset || (!entry.layer && `${head}`.startsWith(`cp-${name}-`));
  const isOfRef = (name: string): boolean => {
    const wanted = parseRef(name);
    if (names.ref) return [names.ref, names.ref.replace(/ \(.*\)$/, "")].includes(describeRef(wanted));
    return `${head}-`.includes(`-${scopeOf(wanted)}-`);
  };
  return (
    (preset?.some((name) => isOfPreset(name.trim().toLowerCase())) ?? true) &&
    (job?.some((name) => name.trim() === names.job && names.job !== "") ?? true) &&
    (ref?.some((name) => isOfRef(name.trim())) ?? true)
  );
}

const minuteOf = ({ entry }: Held): string => entry.savedAt.slice(0, 16).replace("T", " ");

function namesOf({ names, entry }: Held): string[] {
  return [`${names.preset} ${entry.layer ?? ""}`, names.ref, names.job];
}

function listLines(name: string, snapshots: readonly Held[], rest: Contents["rest"]): string[] {
  if (snapshots.length + rest.length === 0) return [`No snapshots in ${name}`];
  const stored = ownBytes(snapshots);
  const head = ["SAVED (UTC)", "REPOSITORY", "LAYER", "REF", "JOB", "COMMIT", "SIZE", "FILES", "STORED"];
  const rows = snapshots.map((held) => {
    const { repository, commit = "", bytes, files = "" } = held.entry;
    const sizes = [bytes === undefined ? "" : formatBytes(bytes), `${files}`, formatBytes(stored.get(held) ?? 0)];
    return [minuteOf(held), repository || "-", ...namesOf(held), commit.slice(0, 7), ...sizes];
  });
  const isKnown = (_: string, at: number): boolean => rows.some((row) => row[at]);
  const more = rest[0]
    ? `, beside ${formatBytes(rest.reduce((sum, { bytes }) => sum + bytes, 0))} of other entries`
    : "";
  return [
    name,
    ...(rows[0] ? columns([head, ...rows].map((row) => row.filter(isKnown))) : []),
    `Total: ${countOf(rows)}, which take ${formatBytes(runningTotals(snapshots).at(-1) ?? 0)} in the store${more}`,
    ...usageLines(snapshots, rest),
  ];
}

export async function list(flags: Flags, filters: Filters, json: boolean): Promise<boolean> {
  const all: object[] = [];
  const succeeded = await eachStore(flags, filters, async (name, { snapshots, rest }, host) => {
    const names = filters.repository ? await repositoryNames(host, filters) : undefined;
    const wanted = snapshots.filter((held) => matches(filters, held) && (!names || belongsTo(names, held)));
    const stored = ownBytes(wanted);
    for (const held of wanted) all.push({ ...held.entry, stored: stored.get(held) });
    if (!json) await printLines(listLines(name, wanted, filters.preset || filters.job || filters.ref ? [] : rest));
  });
  if (json) await printJson(all);
  return succeeded;
}

export function prune(flags: Flags, filters: Filters, limits: Limits): Promise<boolean> {
  const { dryRun = false } = filters;
  return eachStore(flags, filters, async (name, { snapshots, now, remove }, host) => {
    const names = filters.allRepositories ? undefined : await repositoryNames(host, filters);
    const matching = snapshots.filter((held) => matches(filters, held));
    const own = matching.filter((held) => !names || belongsTo(names, held));
    const going = beyondLimits(own, limits, now);
    const bytes = await remove(going, dryRun);
    await printLines([
      ...columns(going.map((held) => [minuteOf(held), ...namesOf(held), held.entry.id])),
      `${dryRun ? "Would remove" : "Removed"} ${countOf(going)}${bytes ? ` (${formatBytes(bytes)})` : ""} from ${name}`,
    ]);
    const others = countOf({ length: matching.length - own.length });
    if (own.length < matching.length)
      host.log.info(`Left ${others} not known to be of ${names?.[0]}. To include those, give --all-repositories.`);
  });
}

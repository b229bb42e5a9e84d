import { lstatSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../job/host.ts";
import type { Sources } from "../preset/layer.ts";
import type { Manifest, Source } from "../snapshot/manifest.ts";
import { messageOf } from "../system/errors.ts";
import { unlessMissing } from "../system/files.ts";
import { runGit } from "../system/git.ts";
import { onDisk } from "../system/names.ts";
import { now, onStep, STEP } from "../system/times.ts";
import { behindReroutedLinks, compareSources } from "./changes.ts";
import type { Ledger, Wish } from "./ledger.ts";
import {
  type Area,
  covers,
  describeDirectory,
  describeLink,
  type Listed,
  namesAsSeen,
  sourcePaths,
} from "./listing.ts";

const LONGEST_WAIT = 2e6;

/** A source as the restore left it. Without an origin, its time could not be set. */
export interface Watched extends Omit<Source, "time"> {
  readonly origin?: string;
}

/** Nothing in a snapshot is later than this. */
export function snapshotTime({ savedAt, entries, sources = [] }: Manifest): number {
  const latest = (time: number, item: { time?: number }): number => Math.max(time, item.time ?? time);
  return sources.reduce(latest, entries.reduce(latest, savedAt));
}

/** Waits for the clock to pass a snapshot. False if that would take too long: its sources could not be made newer. */
export async function clockPasses(manifest: Manifest): Promise<boolean> {
  const ahead = snapshotTime(manifest) + 20_000 - now();
  if (ahead > 0 && ahead <= LONGEST_WAIT) await sleep(ahead / 1000);
  return ahead <= LONGEST_WAIT;
}

export interface Wishes {
  readonly times: ReadonlyMap<string, Wish>;
  /** All that has changed gets this time, or one just after it. */
  readonly fresh?: number;
}

export function wishForAll(listed: readonly Listed[], wish: Wish): Wishes {
  return { times: new Map(listed.map(({ path }) => [path, wish])) };
}

/** The times that make restored outputs look up to date exactly where they are. `own`: the snapshot is this job's. */
export async function wishFor(
  sources: Sources,
  area: Area,
  listed: readonly Listed[],
  manifest: Manifest,
  own: boolean,
): Promise<Wishes> {
  const saved = snapshotTime(manifest);
  // As old as the tool likes it, but later than the snapshot, and not a time that a job beside this one would pick.
  const fresh = onStep(Math.max(now() - (sources.settleMs ?? 0) * 1000, (saved + now()) / 2));
  const record = (own && !sources.rebuild && manifest.sources) || [];
  const changes = compareSources(record, listed);
  const times = new Map<string, Wish>(record.map(({ path, time = fresh }) => [path, time]));
  for (const { path, change } of changes) {
    if (change === "removed") times.delete(path);
    else times.set(path, fresh);
  }
  const files = listed.filter((source) => source.type !== "directory").map((source) => source.path);
  const more = (await sources.alsoChanged?.({ changes, files })) ?? [];
  for (const path of [...more, ...behindReroutedLinks(record, listed)]) if (covers(area, path)) times.set(path, fresh);
  // Go would take one file for another of the same size and time, if a job moved it there or turned a link to it.
  let count = 0;
  for (const [path, time] of times) if (time === fresh) times.set(path, fresh + STEP * count++);
  return { times, fresh };
}

/** Throws if a changed file can be neither touched nor trusted to look new. The outputs must then be taken away. */
export function grantWishes(wishes: Wishes, listed: readonly Listed[], ledger: Ledger): Watched[] {
  const origins = new Map<string, string | undefined>();
  for (const [path, wish] of wishes.times) {
    try {
      origins.set(path, ledger.grant(path, wish));
    } catch (error) {
      if (typeof wish === "number" && wish >= (wishes.fresh ?? Number.POSITIVE_INFINITY))
        throw new Error(`the time of a changed source cannot be set (${messageOf(error)})`);
    }
  }
  ledger.write();
  return listed.map(({ path, type, hash }) => ({ path, type, hash, origin: origins.get(path) }));
}

/** Git must learn the sources' new times, or it would call them dirty. */
export async function tellGit(sources: Sources, watched: readonly Watched[], host: Host): Promise<void> {
  const checkouts = watched.filter(
    ({ path, type }) => type === "directory" && (sources.roots.includes(path) || isCheckout(path)),
  );
  for (const { path } of checkouts) await runGit(["update-index", "-q", "--refresh"], { cwd: path, env: host.env });
}

/** Waits until the sources are old enough for the tool. */
export async function settle(sources: Sources, watched: readonly Watched[], ledger: Ledger): Promise<void> {
  const youngest = watched.reduce((time, { path }) => Math.max(time, ledger.timeOf(path) ?? 0), 0);
  await sleep(Math.max(0, (youngest - now()) / 1000 + (sources.settleMs ?? 0)));
}

function isCheckout(directory: string): boolean {
  return lstatSync(`${directory}/.git`, { throwIfNoEntry: false }) !== undefined;
}

/** The record to save: each source's hash and real time, or neither if the job changed, added or removed it. */
export async function recordSources(
  area: Area,
  watched: readonly Watched[],
  ledger: Ledger,
  host: Host,
  lastOutputMs: number,
): Promise<Source[]> {
  const onlyGrewLater = ({ path, type, hash, origin }: Watched): boolean => {
    const names = type === "directory" && origin !== undefined && namesAsSeen(path, 0, lastOutputMs);
    return names ? describeDirectory(path, area, names).hash === hash : false;
  };
  const record = watched.map((source): Source => {
    const { path, type, hash, origin } = source;
    const time = ledger.timeIfUntouched(path, origin) ?? (onlyGrewLater(source) ? ledger.timeOf(path) : undefined);
    const same =
      time !== undefined && hash !== undefined && (type !== "link" || describeLink(path, area).hash === hash);
    return same ? { path, type, hash, time } : { path, type };
  });
  const known = new Set(watched.map((source) => source.path));
  for (const path of await sourcePaths(area, host.env)) {
    const stats = known.has(path) ? undefined : unlessMissing(() => lstatSync(onDisk(path)));
    // What was made after the last output, such as a test report, had no part in any.
    if (stats && !(stats.birthtimeMs > lastOutputMs))
      record.push({ path, type: stats.isSymbolicLink() ? "link" : "file" });
  }
  return record;
}

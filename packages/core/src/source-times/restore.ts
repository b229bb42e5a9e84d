// Gives a layer's sources the times that its outputs call for. See "Source times" in docs/architecture.md.
import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../job/host.ts";
import type { Sources } from "../preset/layer.ts";
import type { Manifest, Source } from "../snapshot/manifest.ts";
import { messageOf } from "../system/errors.ts";
import { statOf } from "../system/files.ts";
import { runGit } from "../system/git.ts";
import { now, onStep, STEP } from "../system/times.ts";
import { behindReroutedLinks, compareSources } from "./changes.ts";
import type { Ledger, TimeRequest } from "./ledger.ts";
import { type Area, areaOf, covers, type ListedSource, listSources } from "./listing.ts";

const LONGEST_WAIT = 2e6;

/** A source as the restore left it. Without the ledger's `origin`, its time could not be set. */
export interface TimedSource extends Omit<Source, "time"> {
  readonly origin?: string;
}

/** Nothing in a snapshot is later than this. */
function snapshotTime({ savedAt, entries, sources = [] }: Manifest): number {
  const latest = (time: number, item: { time?: number }): number => Math.max(time, item.time ?? time);
  return sources.reduce(latest, entries.reduce(latest, savedAt));
}

/** Waits for the clock to pass a snapshot. False if that would take too long: its sources could not be made newer. */
export async function clockPasses(manifest: Manifest): Promise<boolean> {
  const ahead = snapshotTime(manifest) + 20_000 - now();
  if (ahead > 0 && ahead <= LONGEST_WAIT) await sleep(ahead / 1000);
  return ahead <= LONGEST_WAIT;
}

export class SourceTimes {
  readonly listing: Promise<ListedSource[]>;
  /** Each source, once it has its time. */
  timed: TimedSource[] | undefined;
  private readonly sources: Sources;
  private readonly ledger: Ledger;
  private readonly area: Area;

  /** Starts to list the sources once `ready` says that nothing else will add to them. */
  constructor(sources: Sources, host: Host, ledger: Ledger, ready: Promise<unknown>) {
    this.sources = sources;
    this.ledger = ledger;
    this.area = areaOf(sources, host);
    this.listing = ready.then(() => listSources(this.area, host.env));
    // Its failure is dealt with where it is awaited, which may be much later.
    this.listing.catch(() => undefined);
  }

  /** For a layer that gets no snapshot. */
  async leave(request: "own" | "any"): Promise<void> {
    await this.set(new Map((await this.listing).map(({ path }) => [path, request])), Number.POSITIVE_INFINITY);
  }

  /** Makes a snapshot's outputs look up to date exactly where they are. Another job's never are. */
  async match(manifest: Manifest, isOwn: boolean): Promise<void> {
    const { sources, area } = this;
    const listed = await this.listing;
    // As old as the tool likes it, but later than the snapshot, and not a time that a job beside this one would pick.
    const fresh = onStep(Math.max(now() - (sources.settleMs ?? 0) * 1000, (snapshotTime(manifest) + now()) / 2));
    const record = (isOwn && !sources.rebuild && manifest.sources) || [];
    const changes = compareSources(record, listed);
    const times = new Map(record.map(({ path, time = fresh }) => [path, time]));
    for (const { path, change } of changes) {
      if (change === "removed") times.delete(path);
      else times.set(path, fresh);
    }
    const files = listed.filter((source) => source.type !== "directory").map((source) => source.path);
    const more = [...((await sources.alsoChanged?.({ changes, files })) ?? []), ...behindReroutedLinks(record, listed)];
    for (const path of more) if (covers(area, path)) times.set(path, fresh);
    // Go would take one file for another of the same size and time, if a job moved it there or turned a link to it.
    let count = 0;
    for (const [path, time] of times) if (time === fresh) times.set(path, fresh + STEP * count++);
    await this.set(times, fresh);
  }

  /** Why this job's own snapshot leaves every source new, if it does. */
  async causeOfRebuild({ sources: record }: Manifest): Promise<string | undefined> {
    if (!record) return "it has no record of its sources, so all count as new";
    if ((await this.listing).length === 0 || record.some(({ path }) => covers(this.area, path))) return undefined;
    const before = record.find(({ type }) => type === "directory")?.path;
    const paths = before ? ` (${before}, and now ${this.area.roots.toSorted()[0]})` : "";
    return `it was built at another path${paths}, so all sources count as new and the project's own code compiles again. Check out at the same path in every run`;
  }

  /** Throws if a source that must be `fresh` or later cannot be touched. The outputs must then be taken away. */
  private async set(requests: ReadonlyMap<string, TimeRequest>, fresh: number): Promise<void> {
    const origins = new Map<string, string | undefined>();
    for (const [path, request] of requests) {
      try {
        origins.set(path, this.ledger.request(path, request));
      } catch (error) {
        if (typeof request === "number" && request >= fresh)
          throw new Error(`the time of a changed source cannot be set (${messageOf(error)})`);
      }
    }
    this.ledger.write();
    this.timed = (await this.listing).map(({ path, type, hash }) => ({ path, type, hash, origin: origins.get(path) }));
  }
}

/** Tells git of the sources' new times, or it would call them dirty. Then waits until they are old enough for the tool. */
export async function settle(
  { roots, settleMs = 0 }: Sources,
  timed: readonly TimedSource[],
  { host, ledger }: { host: Host; ledger: Ledger },
): Promise<void> {
  for (const { path, type } of timed) {
    if (type === "directory" && (roots.includes(path) || statOf(`${path}/.git`)))
      await runGit(["update-index", "-q", "--refresh"], { cwd: path, env: host.env });
  }
  const youngest = timed.reduce((time, { path }) => Math.max(time, ledger.timeOf(path) ?? 0), 0);
  await sleep(Math.max(0, (youngest - now()) / 1000 + settleMs));
}

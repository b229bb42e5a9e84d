import { setImmediate } from "node:timers/promises";
import { formatBytes } from "@cache-presets/core";
import { writeResults } from "../rig.ts";
import { sum, table } from "../table.ts";
import { archives, type Started, type Strategy } from "./archives.ts";
import { SimulatedCache, unlessRefused } from "./cache.ts";
import { snapshots } from "./snapshots.ts";
import { DAY, MAIN, type Run, type Tree, workload } from "./workload.ts";

export interface WeekOptions {
  readonly seed: number;
  readonly days: number;
  readonly jobSize: number;
  readonly only?: readonly string[];
  readonly out?: string;
}

const STRATEGIES: Record<string, (cache: SimulatedCache) => Strategy> = {
  ours: (cache) => snapshots(cache, { keepAlive: true, pullRequestsSave: true }),
  "ours-main-saves": (cache) => snapshots(cache, { keepAlive: true, pullRequestsSave: false }),
  "no-keep-alive": (cache) => snapshots(cache, { keepAlive: false, pullRequestsSave: true }),
  "no-keep-alive-main-saves": (cache) => snapshots(cache, { keepAlive: false, pullRequestsSave: false }),
  "key-by-lock-file": (cache) => archives(cache, "lock file"),
  "key-by-commit": (cache) => archives(cache, "commit"),
};

interface Outcome {
  readonly strategy: string;
  /** The share of runs that restored their job's cache. */
  readonly warm: { readonly merges: number; readonly nightly: number; readonly pullRequests: number };
  /** The share of all runs' outputs, by size, that had to be built. */
  readonly rebuilt: number;
  readonly counts: SimulatedCache["counts"];
}

function bytesToBuild({ job, tree }: Run, restored: Tree | undefined): number {
  return job.sizes.reduce(
    (bytes, size, unit) => bytes + (restored?.versions[unit] === tree.versions[unit] ? 0 : size),
    0,
  );
}

/** The first day only fills the cache. */
async function simulate(name: string, runs: readonly Run[]): Promise<Outcome> {
  const cache = new SimulatedCache();
  const strategy = STRATEGIES[name]?.(cache);
  if (!strategy) throw new Error(`--only takes ${Object.keys(STRATEGIES).join(", ")}, not "${name}".`);
  const started = new Map<Run, Started | undefined>();
  const events = runs.flatMap((run) => [run.start, run.end].map((at) => ({ run, at })));
  for (const { run, at } of events.sort((a, b) => a.at - b.at)) {
    if (cache.now < DAY && at >= DAY) cache.resetCounts();
    cache.now = at;
    // Nothing else here yields, and Ctrl-C would wait for the end.
    await setImmediate();
    if (at === run.start) started.set(run, await strategy(run).catch(unlessRefused));
    else await started.get(run)?.save().catch(unlessRefused);
  }
  const counted = runs.filter((run) => run.start >= DAY);
  const warmAmong = (wanted: (run: Run) => boolean): number =>
    counted.filter((run) => wanted(run) && started.get(run)?.restored).length / counted.filter(wanted).length;
  const built = sum(counted, (run) => bytesToBuild(run, started.get(run)?.restored));
  return {
    strategy: name,
    warm: {
      merges: warmAmong(({ ref, job }) => ref === MAIN && !job.nightly),
      nightly: warmAmong(({ job }) => job.nightly),
      pullRequests: warmAmong(({ ref }) => ref !== MAIN),
    },
    rebuilt: built / sum(counted, (run) => bytesToBuild(run, undefined)),
    counts: cache.counts,
  };
}

export async function week({ seed, days, jobSize, only, out }: WeekOptions): Promise<string> {
  const runs = workload(seed, days + 1, jobSize);
  const outcomes: Outcome[] = [];
  for (const name of only ?? Object.keys(STRATEGIES)) {
    outcomes.push(await simulate(name, runs));
    writeResults(out, { seed, days, jobSize, outcomes });
  }
  const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
  const head = [
    "Strategy",
    "Warm: merges",
    "nightly",
    "pull requests",
    "Rebuilt",
    "Uploaded",
    "Peak uploads/min",
    "Peak downloads/min",
    "Refused",
  ];
  const rows = outcomes.map(({ strategy, warm, rebuilt, counts }) => [
    strategy,
    ...[warm.merges, warm.nightly, warm.pullRequests, rebuilt].map(percent),
    formatBytes(counts.bytesUp),
    counts.uploads,
    counts.downloads,
    counts.refused,
  ]);
  const counted = runs.filter((run) => run.start >= DAY).length;
  return `Seed ${seed}: ${counted} runs in ${days} days, of jobs that cache ${formatBytes(jobSize)} on average.\n\n${table(head, rows)}`;
}

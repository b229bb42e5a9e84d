// What the cache did for a job: from the layers' counts to figures, and from those to sentences.
import type { Count } from "../preset/layer.ts";
import type { PastJob } from "../snapshot/manifest.ts";
import { sum } from "../system/sum.ts";
import { type Counts, formatSeconds, type JobReport, type LayerReport, listOf, plural } from "./report.ts";

/** How many runs the chart shows, a snapshot records of all jobs, and it takes to say that the cache does not pay. */
const [OWN_JOBS, ALL_JOBS, FEWEST_TO_JUDGE] = [8, 40, 3];
const NOT_NEEDED = "the job needed others. A flag or variable that only a later step sets is a likely cause";

type Cause = Record<"verb" | "noun" | "cause", string> & { built: Count["built"][number][] };

const msOf = ({ built }: Pick<Cause, "built">): number => sum(built, ({ ms }) => ms);

/** The time in which any of them went on. Their sum would count each processor's time apart. */
function lengthOf(spans: NonNullable<Count["spans"]>): number {
  let [reached, length] = [0, 0];
  for (const [start, end] of spans.toSorted((a, b) => a[0] - b[0])) {
    length += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return length;
}

/** `savedMs` is absent unless some layer's tool tells what its work took. */
export function figuresOf(counts: Counts): Pick<PastJob, "reused" | "built" | "savedMs"> {
  const spans = counts.flatMap((count) => count?.spans ?? []);
  const savedMs = counts.some((count) => count?.spans) ? Math.round(lengthOf(spans)) : undefined;
  return { reused: sum(counts, (one) => one?.reused), built: sum(counts, (one) => one?.built.length), savedMs };
}

/** The runs that a snapshot records, the oldest first. Of one run, the layer that was saved last has the whole cost. */
export function latestJobs(jobs: readonly PastJob[], user: string): PastJob[] {
  const sorted = jobs.toSorted((a, b) => a.at - b.at || a.costMs - b.costMs);
  const all = [...new Map(sorted.map((job) => [`${job.user} ${job.at}`, job])).values()];
  const tooOld = all.filter((job) => job.user === user).slice(0, -OWN_JOBS);
  return all.filter((job) => !tooOld.includes(job)).slice(-ALL_JOBS);
}

/** One for each noun, since several layers may count the same. */
export function totalsOf({ layers }: JobReport) {
  return [...new Set(layers.flatMap(({ count }) => count?.noun ?? []))].map((noun) => {
    const own = layers.filter(({ count }) => count?.noun === noun);
    return { noun, own, ...figuresOf(own.map(({ count }) => count)) };
  });
}

/** What was built, by cause, the dearest first. */
export function causesOf(layers: readonly LayerReport[]): Cause[] {
  const causes = new Map<string, Cause>();
  for (const { count, restore } of layers) {
    const { verb = "", noun = "", built = [] } = count ?? {};
    for (const one of built) {
      const cause = one.cause ?? (restore.causes.join("; ") || "not in the snapshot");
      if (!causes.get(noun + cause)?.built.push(one)) causes.set(noun + cause, { verb, noun, cause, built: [one] });
    }
  }
  for (const { built } of causes.values()) built.sort((a, b) => (b.ms ?? 0) - (a.ms ?? 0));
  return [...causes.values()].sort((a, b) => msOf(b) - msOf(a) || b.built.length - a.built.length);
}

export function describeCause({ verb, noun, cause, built }: Cause): string {
  const time = built.every(({ ms }) => ms !== undefined) ? ` in ${formatSeconds(msOf({ built }) / 1000)}` : "";
  const names = listOf([...new Set(built.flatMap(({ name }) => name ?? []))], ", ");
  return `${verb} ${plural(built.length, noun)}${time}${names && ` (${names})`}: ${cause}.`;
}

/** Such as `Reused 212 of 219 crates.` and `Saved about 3 min 10 s, and cost 9.0 s.` */
export function headline(report: JobReport): [string, string] {
  const counted = totalsOf(report).flatMap(({ noun, reused, built }) =>
    reused + built > 0 ? `${reused} of ${plural(reused + built, noun)}` : [],
  );
  const files = sum(report.layers, ({ restore }) => restore.from?.files);
  const { savedMs, costMs } = report.jobs.at(-1) ?? { costMs: 0 };
  return [
    counted[0] ? `Reused ${counted.join(" and ")}.` : `Restored ${files > 0 ? plural(files, "file") : "nothing"}.`,
    `${savedMs ? `Saved about ${formatSeconds(savedMs / 1000)}, and cost` : "Cost"} ${formatSeconds(costMs / 1000)}.`,
  ];
}

/** A restore that went unused, and a cache that does not pay. */
export function wasteOf(report: JobReport): string[] {
  const unused = totalsOf(report).flatMap(({ noun, own, reused, built }) => {
    if (reused > 0 || built === 0 || !own.some(({ restore }) => restore.from)) return [];
    const isExplained = own.some(({ count, restore }) => restore.causes[0] || count?.built.some(({ cause }) => cause));
    return `The restored ${noun}s went unused: ${isExplained ? causesOf(own)[0]?.cause : NOT_NEEDED}.`;
  });
  if (report.used === false && report.layers.some(({ restore }) => restore.from))
    unused.push("The restore went unused: no step of this job used these caches.");
  // The first job had nothing to reuse. And where some of what is reused has no known time, there is no telling.
  const jobs = report.jobs.slice(1).filter(({ savedMs }) => savedMs !== undefined);
  const isTimed = report.layers.every(({ count }) => !count?.reused || count.spans);
  const [saved, cost] = [sum(jobs, ({ savedMs }) => savedMs) / 1000, sum(jobs, ({ costMs }) => costMs) / 1000];
  if (!isTimed || jobs.length < FEWEST_TO_JUDGE || saved >= cost) return unused;
  const balance = `it cost ${formatSeconds(cost)}, and saved ${formatSeconds(saved)} of building`;
  return [...unused, `The cache has cost more than it saved: over ${jobs.length} recent runs of this job ${balance}.`];
}

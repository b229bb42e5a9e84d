import { readFileSync } from "node:fs";
import { formatBytes, messageOf } from "@cache-presets/core";
import * as v from "valibot";
import { sum, table } from "../table.ts";

export const NO_CACHE = "no-cache";
export const LIMIT = "limit";

export const Measured = v.object({
  contender: v.string(),
  /** 0 is the cold commit. */
  index: v.number(),
  commit: v.string(),
  /** Seconds. */
  restore: v.number(),
  build: v.number(),
  save: v.number(),
  compiled: v.number(),
  fetched: v.number(),
  bytesUp: v.number(),
  bytesDown: v.number(),
  /** Every HTTP request to the cache service. */
  requests: v.number(),
  /** What the store held after the job. */
  storeBytes: v.number(),
  storeEntries: v.number(),
  /** The peak resident size, up to the end of the command, of what the action left running. */
  helperBytes: v.number(),
  warnings: v.array(v.string()),
});

const Results = v.object({
  name: v.string(),
  command: v.string(),
  machine: v.string(),
  /** Bytes a second. */
  link: v.number(),
  contenders: v.array(v.string()),
  jobs: v.array(Measured),
});

export type Measured = v.InferOutput<typeof Measured>;
export type Results = v.InferOutput<typeof Results>;

export interface Standing {
  readonly contender: string;
  readonly jobs: readonly Measured[];
  /** Its time over the limit's, on the commits that both ran. */
  readonly ratio: number | undefined;
}

export const jobTime = (job: Measured): number => job.restore + job.build + job.save;

/** The runs in a file. */
export function readResults(path: string): Results[] {
  try {
    return v.parse(v.array(Results), [JSON.parse(readFileSync(path, "utf8"))].flat());
  } catch (error) {
    throw new Error(`${path} is not what a replay writes with --out: ${messageOf(error)}`);
  }
}

export function standings({ contenders, jobs }: Results, part: "cold" | "warm"): Standing[] {
  const jobsOf = (contender: string): Measured[] =>
    jobs.filter((job) => job.contender === contender && (job.index === 0) === (part === "cold"));
  const shared = (own: Measured[], others: Measured[]): number =>
    sum(own, (job) => (others.some(({ index }) => index === job.index) ? jobTime(job) : 0));
  const limit = jobsOf(LIMIT);
  return contenders.flatMap((contender) => {
    const own = jobsOf(contender);
    const ratio = shared(own, limit) / shared(limit, own) || undefined;
    return own.length > 0 ? [{ contender, jobs: own, ratio }] : [];
  });
}

const HEAD = "Contender,Jobs,Time,× limit,Restore,Build,Save,Compiled,Fetched,Up,Down,Requests,Store".split(",");

function row({ contender, jobs, ratio }: Standing): (string | number)[] {
  const seconds = (value: (job: Measured) => number): string => `${sum(jobs, value).toFixed(1)} s`;
  const last = jobs.at(-1);
  return [
    contender,
    jobs.length,
    seconds(jobTime),
    ratio?.toFixed(2) ?? "",
    seconds((job) => job.restore),
    seconds((job) => job.build),
    seconds((job) => job.save),
    sum(jobs, (job) => job.compiled),
    sum(jobs, (job) => job.fetched),
    formatBytes(sum(jobs, (job) => job.bytesUp)),
    formatBytes(sum(jobs, (job) => job.bytesDown)),
    sum(jobs, (job) => job.requests),
    last?.storeEntries ? `${formatBytes(last.storeBytes)} in ${last.storeEntries}` : "",
  ];
}

function reportOf(results: Results): string {
  const warm = standings(results, "warm");
  const most = Math.max(0, ...warm.map(({ jobs }) => jobs.length));
  const fewer = warm.filter(({ jobs }) => jobs.length < most);
  const warnings = results.jobs.flatMap((job) =>
    job.warnings.map((text) => `${job.contender} warned: ${text.split("\n")[0]}`),
  );
  return [
    `## ${results.name}: \`${results.command}\``,
    `${results.machine}. The cache service is a local stand-in, at ${formatBytes(results.link)}/s and 50 ms a request.`,
    "The first commit, cold:",
    table(HEAD, standings(results, "cold").map(row)),
    `The ${most} that follow, in all:`,
    table(HEAD, warm.map(row)),
    ...fewer.map(
      ({ contender, jobs }) =>
        `${contender} ran only the first ${jobs.length} of them. Its totals and its ratio are for those alone.`,
    ),
    ...new Set(warnings),
  ].join("\n\n");
}

export const report = (runs: readonly Results[]): string => runs.map(reportOf).join("\n\n");

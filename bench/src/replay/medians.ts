// Several runs of one replay, as one result.
import { formatBytes } from "@cache-presets/core";
import { sum, table } from "../table.ts";
import { jobTime, type Measured, type Results, type Standing, standings } from "./results.ts";

/** A contender's run of median time. */
export interface Median extends Standing {
  /** The seconds of each of its runs, the least first. */
  readonly times: readonly number[];
}

const timeOf = ({ jobs }: Standing): number => sum(jobs, jobTime);

/** By repository. Of an even number of runs, the slower middle one counts. */
export function medians(replays: readonly Results[]): Map<string, Median[]> {
  const ofRepository = (name: string): Median[] => {
    const all = replays.filter((each) => each.name === name).flatMap((each) => standings(each, "warm"));
    return [...new Set(all.map(({ contender }) => contender))].flatMap((contender) => {
      const runs = all.filter((each) => each.contender === contender).sort((a, b) => timeOf(a) - timeOf(b));
      const middle = runs[Math.floor(runs.length / 2)];
      return middle ? [{ ...middle, times: runs.map(timeOf) }] : [];
    });
  };
  return new Map(replays.map(({ name }) => [name, ofRepository(name)]));
}

const HEAD = "Repository,Contender,Job time,Spread,Cache steps,Compiled,Up,Down,Requests,Helper".split(",");

function row({ contender, jobs, times }: Median): (string | number)[] {
  const seconds = (of: (job: Measured) => number): string => `${sum(jobs, of).toFixed(0)} s`;
  const helper = Math.max(...jobs.map((job) => job.helperBytes));
  return [
    contender,
    seconds(jobTime),
    times.length > 1 ? `${times[0]?.toFixed(0)}–${times.at(-1)?.toFixed(0)}` : "one run",
    seconds((job) => job.restore + job.save),
    sum(jobs, (job) => job.compiled),
    formatBytes(sum(jobs, (job) => job.bytesUp)),
    formatBytes(sum(jobs, (job) => job.bytesDown)),
    sum(jobs, (job) => job.requests),
    helper > 0 ? formatBytes(helper) : "",
  ];
}

export function mediansTable(replays: readonly Results[]): string {
  const rows = [...medians(replays)].flatMap(([name, all]) =>
    all.map((one, index) => [index ? "" : name, ...row(one)]),
  );
  return table(HEAD, rows);
}

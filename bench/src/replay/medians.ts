// Several runs of one replay, as one result.
import { median, megabytes, spread, sum, table } from "../table.ts";
import { jobTime, type Results, type Standing, standings } from "./results.ts";

/** A contender's run of median time. */
export interface Median extends Standing {
  /** The seconds of each of its runs, the least first. */
  readonly times: readonly number[];
}

const timeOf = ({ jobs }: Standing): number => sum(jobs, jobTime);

/** By the name of the replay. */
export function medians(replays: readonly Results[]): Map<string, Median[]> {
  const ofRepository = (name: string): Median[] => {
    const all = replays.filter((each) => each.name === name).flatMap((each) => standings(each, "warm"));
    return [...new Set(all.map(({ contender }) => contender))].flatMap((contender) => {
      const runs = all.filter((each) => each.contender === contender).sort((a, b) => timeOf(a) - timeOf(b));
      const middle = median(runs);
      return middle ? [{ ...middle, times: runs.map(timeOf) }] : [];
    });
  };
  return new Map(replays.map(({ name }) => [name, ofRepository(name)]));
}

const HEAD = "Replay,Contender,Seconds,Ratio,Restore,Save,Compiled,MB up,MB down,Requests,Helper MB".split(",");

function row(one: Median, first: Median): (string | number)[] {
  const { contender, jobs, times } = one;
  return [
    contender,
    spread(times, 1),
    (timeOf(one) / timeOf(first)).toFixed(2),
    sum(jobs, (job) => job.restore).toFixed(1),
    sum(jobs, (job) => job.save).toFixed(1),
    sum(jobs, (job) => job.compiled),
    megabytes(sum(jobs, (job) => job.bytesUp)),
    megabytes(sum(jobs, (job) => job.bytesDown)),
    sum(jobs, (job) => job.requests),
    megabytes(Math.max(...jobs.map((job) => job.helperBytes))),
  ];
}

/** A ratio is to the replay's first contender. */
export function mediansTable(replays: readonly Results[]): string {
  const rows = [...medians(replays)].flatMap(([name, all]) =>
    all.map((one, index) => [index ? "" : name, ...row(one, all[0] ?? one)]),
  );
  return table(HEAD, rows);
}

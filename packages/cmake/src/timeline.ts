// When a job's builds and their steps ran, as the times of files tell it.
import { join } from "node:path";
import { readText } from "@cache-presets/core";
import { follow, hasTime, look, namesOf } from "./disk.ts";
import type { Run, Step } from "./graph/step.ts";

/** A file system's clock lags by up to this much. */
export const TICK_MS = 10;

interface Period {
  readonly fromMs: number;
  readonly toMs: number;
}

/** A step that ran in this job, at some time in a period. */
export interface Spell extends Period {
  readonly step: Step;
}

/** A `cmake --build` that the launcher saw, and what it left. */
export interface Listing extends Period {
  readonly paths: readonly string[];
}

export interface Timeline {
  readonly suppliedMs: number;
  /** Of the job's builds as a whole. */
  readonly startMs: number;
  readonly endMs: number;
  readonly listings: readonly Listing[];
}

export function readListings(folder: string): Listing[] {
  return namesOf(folder).flatMap((name) => {
    const [stats, paths = []] = [look(join(folder, name)), readText(join(folder, name))?.split("\n")];
    return stats ? { fromMs: stats.birthtimeMs, toMs: stats.mtimeMs, paths } : [];
  });
}

/** After the last build, or between two. */
export function isOutsideBuilds(timeMs: number, { endMs, listings }: Timeline): boolean {
  const [before, after] = [
    listings.filter(({ toMs }) => toMs < timeMs),
    listings.filter(({ fromMs }) => fromMs > timeMs),
  ];
  return timeMs > endMs || (before.length > 0 && after.length > 0 && before.length + after.length === listings.length);
}

const latest = (times: readonly (number | undefined)[]): number =>
  times.reduce<number>((most, time = 0) => Math.max(most, time), 0);

/** When a step's outputs were last written. `undefined` if they are not there, or are as they were supplied. */
export function finishOf({ outputs }: Step, suppliedMs: number): number | undefined {
  return latest(outputs.map((path) => (hasTime(path, suppliedMs) ? 0 : look(path)?.ctimeMs))) || undefined;
}

/** When each step that may have run in this job did so, as closely as can be told. */
export function findSpells(runs: ReadonlyMap<Step, Run>, { suppliedMs, startMs, endMs, listings }: Timeline): Spell[] {
  const finishes = new Map([...runs.keys()].map((step) => [step, finishOf(step, suppliedMs)]));
  const scripted = new Set([...runs.keys()].flatMap(({ kind, outputs }) => (kind === "script" ? outputs : [])));
  /** When the first step that needed a script's output had finished. */
  const neededBy = new Map<string, number>();
  for (const [step, { headers = [] }] of runs) {
    const finish = finishes.get(step) ?? Number.POSITIVE_INFINITY;
    for (const path of [...step.inputs, ...headers].filter((one) => scripted.has(one)))
      neededBy.set(path, Math.min(finish, neededBy.get(path) ?? finish));
  }
  const endsMs = [endMs, ...listings.map(({ toMs }) => toMs)];

  return [...runs].flatMap(([step, { durationMs }]): Spell[] => {
    if (!look(step.outputs[0])) return step.kind === "script" ? [{ step, fromMs: startMs, toMs: endMs }] : [];
    const finish = finishes.get(step);
    if (finish === undefined || finish < startMs) return [];
    const ends = [...endsMs, ...step.outputs.flatMap((path) => neededBy.get(path) ?? [])].filter((at) => at >= finish);
    const slack = (durationMs ?? Number.POSITIVE_INFINITY) + TICK_MS;
    const ready = step.inputs.map((path) => follow(path)?.mtimeMs).filter((at = 0) => at <= finish);
    return [
      { step, fromMs: Math.max(startMs, latest(ready), finish - slack), toMs: Math.min(finish + slack, ...ends) },
    ];
  });
}

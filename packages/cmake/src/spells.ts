import { follow, hasTime, look } from "./disk.ts";
import type { Run, Step } from "./graph/step.ts";
import type { Spell } from "./scripts.ts";

/** A file system's clock lags by up to this much. */
const TICK_MS = 10;

export interface Timeline {
  readonly suppliedMs: number;
  /** Of the job's builds as a whole. */
  readonly startMs: number;
  /** When some of them ended, the last among them. */
  readonly endsMs: readonly number[];
}

const latest = (times: readonly (number | undefined)[]): number =>
  times.reduce<number>((most, time = 0) => Math.max(most, time), 0);

/** When a step's outputs were last written. `undefined` if they are not there, or are as they were supplied. */
export function finishOf({ outputs }: Step, suppliedMs: number): number | undefined {
  return latest(outputs.map((path) => (hasTime(path, suppliedMs) ? 0 : look(path)?.ctimeMs))) || undefined;
}

/** When each step that may have run in this job did so, as closely as can be told. */
export function findSpells(runs: ReadonlyMap<Step, Run>, { suppliedMs, startMs, endsMs }: Timeline): Spell[] {
  const finishes = new Map([...runs.keys()].map((step) => [step, finishOf(step, suppliedMs)]));
  const scripted = new Set([...runs.keys()].flatMap(({ kind, outputs }) => (kind === "script" ? outputs : [])));
  /** When the first step that needed a script's output had finished. */
  const neededBy = new Map<string, number>();
  for (const [step, { headers = [] }] of runs) {
    const finish = finishes.get(step) ?? Number.POSITIVE_INFINITY;
    for (const path of [...step.inputs, ...headers].filter((one) => scripted.has(one)))
      neededBy.set(path, Math.min(finish, neededBy.get(path) ?? finish));
  }
  const lastEnd = latest(endsMs);

  return [...runs].flatMap(([step, { durationMs }]): Spell[] => {
    if (!look(step.outputs[0])) return step.kind === "script" ? [{ step, fromMs: startMs, toMs: lastEnd }] : [];
    const finish = finishes.get(step);
    if (finish === undefined) return [];
    const ends = [...endsMs, ...step.outputs.flatMap((path) => neededBy.get(path) ?? [])].filter((at) => at >= finish);
    const slack = (durationMs ?? Number.POSITIVE_INFINITY) + TICK_MS;
    const ready = step.inputs.map((path) => follow(path)?.mtimeMs).filter((at = 0) => at <= finish);
    return [
      { step, fromMs: Math.max(startMs, latest(ready), finish - slack), toMs: Math.min(finish + slack, ...ends) },
    ];
  });
}

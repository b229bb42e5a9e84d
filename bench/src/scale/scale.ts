import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatBytes } from "@cache-presets/core";
import { bundle, bundleAction } from "@cache-presets/core/bundle";
import type { ActionStep, JobContext, Repo, Step } from "@cache-presets/core/testing";
import { MemoryWatch } from "../memory.ts";
import {
  describeMachine,
  linkedRepo,
  requireSuccess,
  SETTLE,
  secondsOf,
  temporaryFolder,
  writeResults,
} from "../rig.ts";
import { megabytes, spread, table } from "../table.ts";
import { editTree, requireTree, type Shape, writeTree } from "./tree.ts";
import { tree } from "./tree-preset.ts";

type Phase = "main" | "post";

interface Row extends Shape {
  readonly contender: string;
  readonly step: string;
  readonly seconds: number;
  readonly memory: number;
  /** Through the cache service. */
  readonly transferred: number;
}

/** A job whose step with the id `cache` is measured, in the phases that are named. */
interface Trial {
  readonly before?: typeof writeTree;
  readonly action: ActionStep;
  readonly after?: readonly (typeof writeTree)[];
  readonly names: Partial<Record<Phase, string>>;
}

type Action = Omit<ActionStep, "id">;

async function ourAction(): Promise<Action> {
  const uses = temporaryFolder();
  await bundleAction({ action: tree, entry: join(import.meta.dirname, "tree-action.ts"), out: uses });
  return { uses };
}

async function plainAction(): Promise<Action> {
  const uses = temporaryFolder();
  await bundle({ entries: { index: join(import.meta.dirname, "plain-action.ts") }, out: uses });
  const metadata = { inputs: { do: {}, key: {} }, runs: { using: "node24", main: "index.js" } };
  writeFileSync(join(uses, "action.yml"), JSON.stringify(metadata));
  return { uses };
}

function ourTrials(action: Action): Trial[] {
  return [
    { action, after: [writeTree], names: { post: "cold save" } },
    { action, after: [requireTree], names: { main: "full restore", post: "save, nothing changed" } },
    { action, after: [requireTree, editTree], names: { main: "full restore, again", post: "save, 1% changed" } },
  ];
}

/** It has no cheaper save than a cold one, whatever has changed. */
function plainTrials(action: Action): Trial[] {
  const step = (verb: string): Action => ({ ...action, with: { do: verb, key: "tree" } });
  const restore = { action: step("restore"), after: [requireTree] };
  return [
    { before: writeTree, action: step("save"), names: { main: "cold save" } },
    { ...restore, names: { main: "full restore" } },
    { ...restore, names: { main: "full restore, again" } },
  ];
}

async function runTrial(repo: Repo, contender: string, shape: Shape, trial: Trial): Promise<Row[]> {
  const watches: Partial<Record<Phase, MemoryWatch>> = {};
  const onTree =
    (work: typeof writeTree): Step =>
    ({ workspace }: JobContext) =>
      work(join(workspace, "tree"), shape);
  const cache: Step = {
    ...trial.action,
    id: "cache",
    onStart({ phase, pid }): void {
      watches[phase] = new MemoryWatch(pid);
    },
  };
  const before = trial.before ? [onTree(trial.before)] : [];
  const job = await repo.job({ steps: [...before, SETTLE, cache, ...(trial.after ?? []).map(onTree), SETTLE] });
  requireSuccess(job, contender);
  if (job.warnings.length > 0) throw new Error(`${contender} warned: ${job.warnings.join("\n")}`);
  return (["main", "post"] as const).flatMap((phase) => {
    const step = trial.names[phase];
    if (!step) return [];
    const transferred = step.includes("restore") ? job.counts.bytesDown : job.counts.bytesUp;
    const measured = { seconds: secondsOf(job, "cache", phase), memory: watches[phase]?.peak ?? 0, transferred };
    return [{ contender, step, ...shape, ...measured }];
  });
}

interface Run {
  readonly shapes: readonly Shape[];
  readonly runs: number;
  readonly out?: string;
  say(line: string): void;
}

const HEAD = ["Tree", "Contender", "Step", "Seconds", "Peak MB", "MB over the link"];

/** One line for the runs of each step. */
function tableOf(rows: readonly Row[]): string {
  const titleOf = (row: Row): string[] => [`${row.files} files, ${formatBytes(row.bytes)}`, row.contender, row.step];
  const steps = new Map(rows.map((row) => [`${titleOf(row)}`, row]));
  const lines = [...steps].map(([title, one]) => {
    const all = (field: "seconds" | "memory" | "transferred"): number[] =>
      rows.filter((row) => `${titleOf(row)}` === title).map((row) => row[field]);
    const peaks = [all("memory"), all("transferred")].map((bytes) => megabytes(Math.max(...bytes)));
    return [...titleOf(one), spread(all("seconds"), 1), ...peaks];
  });
  return table(HEAD, lines);
}

/** Runs the contenders' first trials, then their second, and so on. */
async function compare(contenders: Record<string, Trial[]>, { shapes, runs, out, say }: Run): Promise<string> {
  const results = { machine: describeMachine(), rows: [] as Row[] };
  for (const shape of shapes.flatMap((one) => Array<Shape>(runs).fill(one))) {
    const lanes = await Promise.all(
      Object.entries(contenders).map(async ([name, trials]) => ({ name, trials, repo: await linkedRepo() })),
    );
    for (let round = 0; lanes.some(({ trials }) => round < trials.length); round++) {
      for (const { name, trials, repo } of lanes) {
        const trial = trials[round];
        for (const row of trial ? await runTrial(repo, name, shape, trial) : []) {
          results.rows.push(row);
          say(`${shape.files} files, ${name}, ${row.step}: ${row.seconds.toFixed(1)} s, ${formatBytes(row.memory)}`);
        }
        writeResults(out, results);
      }
    }
    for (const { repo } of lanes) await repo.close();
  }
  return `${results.machine}\n\n${tableOf(results.rows)}`;
}

export async function scale(run: Run, only?: readonly string[]): Promise<string> {
  const all = {
    ours: ourTrials(await ourAction()),
    "@actions/cache": plainTrials(await plainAction()),
  };
  const unknown = only?.find((name) => !Object.hasOwn(all, name));
  if (unknown !== undefined) throw new Error(`--only takes ${Object.keys(all).join(", ")}, not "${unknown}".`);
  return compare(Object.fromEntries(Object.entries(all).filter(([name]) => only?.includes(name) ?? true)), run);
}

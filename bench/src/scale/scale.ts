import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatBytes } from "@cache-presets/core";
import { bundle, bundleAction } from "@cache-presets/core/bundle";
import type { ActionStep, JobContext, Repo, RunStep, Step } from "@cache-presets/core/testing";
import { startMinio } from "../../../packages/core/test/stores/minio.ts";
import { startRegistry } from "../../../packages/core/test/stores/registry.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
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
import { table } from "../table.ts";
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
  readonly action: ActionStep | RunStep;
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
function plainTrials(step: (verb: "save" | "restore") => Trial["action"]): Trial[] {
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
  readonly out?: string;
  say(line: string): void;
}

/** Runs the contenders' first trials, then their second, and so on. */
async function compare(contenders: Record<string, Trial[]>, { shapes, out, say }: Run): Promise<string> {
  const results = { machine: describeMachine(), rows: [] as Row[] };
  for (const shape of shapes) {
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
  const rows = results.rows.map((row) => [
    `${row.files} files, ${formatBytes(row.bytes)}`,
    row.contender,
    row.step,
    `${row.seconds.toFixed(1)} s`,
    formatBytes(row.memory),
    row.transferred > 0 ? formatBytes(row.transferred) : "",
  ]);
  return `${results.machine}\n\n${table(["Tree", "Contender", "Step", "Time", "Peak memory", "Over the link"], rows)}`;
}

export async function scale(run: Run, only?: readonly string[]): Promise<string> {
  const plain = await plainAction();
  const all = {
    ours: ourTrials(await ourAction()),
    "@actions/cache": plainTrials((verb) => ({ ...plain, with: { do: verb, key: "tree" } })),
  };
  const unknown = only?.find((name) => !Object.hasOwn(all, name));
  if (unknown !== undefined) throw new Error(`--only takes ${Object.keys(all).join(", ")}, not "${unknown}".`);
  return compare(Object.fromEntries(Object.entries(all).filter(([name]) => only?.includes(name) ?? true)), run);
}

/** The registry is on loopback, with no limit on the link. */
export async function oci(run: Run): Promise<string> {
  const registry = await startRegistry();
  try {
    const action = { ...(await ourAction()), with: { store: registry.newAddress() } };
    return await compare({ "ours, OCI": ourTrials(action).slice(0, 2) }, run);
  } finally {
    await registry.close();
  }
}

/** MinIO is on loopback, with no limit on the link. The yardstick is a pipe through its own client. */
export async function s3(run: Run): Promise<string> {
  ensureDebianPackages("zstd");
  const minio = await startMinio();
  try {
    const store = minio.newAddress();
    const archive = `${store.replace("s3://", "s3/")}/tree.tar.zst`;
    const pipes = {
      save: `tar -c tree | zstd -T0 | mc pipe --quiet ${archive}`,
      restore: `mc cat ${archive} | zstd -d | tar -x`,
    };
    const ours = ourTrials({ ...(await ourAction()), with: { store }, env: minio.env });
    const piped = plainTrials((verb) => ({ run: pipes[verb], env: minio.clientEnv }));
    return await compare({ "ours, S3": ours, "tar, zstd and mc": piped }, run);
  } finally {
    await minio.close();
  }
}

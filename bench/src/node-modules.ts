// A real node_modules under the root action and actions/cache.
import { resolve } from "node:path";
import type { JobResult, Repo } from "@cache-presets/core/testing";
import { releaseAction } from "../../scripts/actions.ts";
import { describeMachine, linkedRepo, requireSuccess, SETTLE, secondsOf, temporaryFolder } from "./rig.ts";
import { megabytes, spread, table } from "./table.ts";

export interface NodeModulesOptions {
  /** A checkout of actions/cache. */
  readonly peer: string;
  readonly runs: number;
}

type Folders = readonly [before: string, after: string];

/** A cold job, one that hits, and one after the change. */
type Run = Readonly<Record<"cold" | "warm" | "changed", JobResult>>;

const HEAD = ["Contender", "Restore", "Cold save", "MB up", "Save after a change", "MB up then"];

async function measure(repo: Repo, name: string, uses: string, folders: Folders): Promise<Run> {
  async function job(version: 0 | 1, run: string): Promise<JobResult> {
    await repo.commit();
    const cache = { id: "cache", uses, with: { path: "node_modules", key: `deps-${version}` } };
    const steps = [SETTLE, cache, { run: `${run}; sync` }];
    const result = await repo.job({ steps, env: { FOLDER: resolve(folders[version]) } });
    requireSuccess(result, name);
    console.error(`${name}: ${result.steps.map(({ id, duration }) => `${id} ${Math.round(duration)} ms`).join(", ")}`);
    return result;
  }
  const install = 'cp -a "$FOLDER" node_modules';
  const cold = await job(0, install);
  const warm = await job(0, 'diff -rq --no-dereference "$FOLDER" node_modules');
  return { cold, warm, changed: await job(1, install) };
}

function row(name: string, runs: readonly Run[]): string[] {
  const seconds = (job: keyof Run, phase: "main" | "post"): string =>
    spread(
      runs.map((run) => secondsOf(run[job], "cache", phase)),
      2,
    );
  const uploaded = (job: keyof Run): string => megabytes(Math.max(...runs.map((run) => run[job].counts.bytesUp)));
  return [
    name,
    seconds("warm", "main"),
    seconds("cold", "post"),
    uploaded("cold"),
    seconds("changed", "post"),
    uploaded("changed"),
  ];
}

/** The contenders take turns. */
export async function nodeModules(folders: Folders, { peer, runs }: NodeModulesOptions): Promise<string> {
  const machine = describeMachine();
  const contenders = [
    { name: "ours", uses: await releaseAction("cache", temporaryFolder()), done: [] as Run[] },
    { name: "actions/cache", uses: resolve(peer), done: [] as Run[] },
  ];
  for (const { name, uses, done } of Array.from({ length: runs }, () => contenders).flat()) {
    const repo = await linkedRepo();
    done.push(await measure(repo, name, uses, folders).finally(repo.close));
  }
  const rows = contenders.map(({ name, done }) => row(name, done));
  return `${machine}\n\n${table(HEAD, rows)}`;
}

import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join, resolve } from "node:path";
import { runTool } from "@cache-presets/core";
import type { JobResult, Repo } from "@cache-presets/core/testing";
import { peakOfProgramsIn } from "../memory.ts";
import { describeMachine, requireSuccess, SETTLE, secondsOf, temporaryFolder, writeResults } from "../rig.ts";
import { sum } from "../table.ts";
import { assignment, type Contender, type ContenderOptions, readContenders } from "./contenders.ts";
import { copyMoved, floorSteps, type Moved } from "./floor.ts";
import { type Lane, openLane } from "./lane.ts";
import { jobTime, type Measured, NO_CACHE, type Results } from "./results.ts";
import { workIn } from "./units.ts";

export interface ReplayOptions extends ContenderOptions {
  readonly run: string;
  readonly commits: number;
  readonly runs: number;
  readonly rev: string;
  /** Each `VARIABLE=VALUE`, or `NAME:VARIABLE=VALUE` for one contender. */
  readonly env: readonly string[];
  readonly name?: string;
  /** Bytes a second. */
  readonly link: number;
  readonly cold?: string;
  readonly out?: string;
  readonly logs?: string;
}

/** Rust's cache actions turn incremental builds off, so the limit goes without too. */
function environment(given: readonly string[], contender: string): Record<string, string> {
  const rustup = process.env.RUSTUP_HOME ?? join(homedir(), ".rustup");
  const own = given
    .map((text) => assignment(text.startsWith(`${contender}:`) ? text.slice(contender.length + 1) : text, "--env"))
    .filter(([name]) => !name.includes(":"));
  return {
    CARGO_INCREMENTAL: "0",
    GOTOOLCHAIN: "local",
    ...(existsSync(rustup) && { RUSTUP_HOME: rustup, RUSTUP_AUTO_INSTALL: "0" }),
    ...Object.fromEntries(own),
  };
}

async function lastCommits(path: string, rev: string, count: number): Promise<string[]> {
  const args = ["-C", path, "rev-list", "--first-parent", "--reverse", `--max-count=${count}`, rev, "--"];
  const listed = await runTool("git", args, { cwd: process.cwd(), env: process.env });
  if (listed?.code !== 0) throw new Error(`Cannot list the commits of ${path}: ${listed?.stderr.trim() ?? "no git"}`);
  const commits = listed.stdout.trim().split("\n");
  if (commits.length === count) return commits;
  throw new Error(`${path} has ${commits.length} commits, and this replay takes ${count}. Lower --commits.`);
}

function measure(job: JobResult, repo: Repo): Omit<Measured, "contender" | "index" | "helperBytes"> {
  const entries = repo.service.entries();
  return {
    commit: job.commit,
    restore: secondsOf(job, "cache") + secondsOf(job, "restore"),
    build: secondsOf(job, "build"),
    save: secondsOf(job, "cache", "post") + secondsOf(job, "save"),
    ...workIn(job.log),
    bytesUp: job.counts.bytesUp,
    bytesDown: job.counts.bytesDown,
    requests: job.requests.length,
    storeBytes: sum(entries, (entry) => entry.size),
    storeEntries: entries.length,
    warnings: [...job.warnings],
  };
}

function logOf({ log, requests }: JobResult): string {
  return [log, ...requests.map(({ kind, key, bytes }) => `Request: ${kind} ${key} ${bytes}`)].join("\n");
}

/** One commit of the repository at `path`. */
interface Turn {
  readonly path: string;
  readonly commit: string;
  readonly index: number;
  readonly scratch: string;
  /** For the floors, once the contender that they follow has run. */
  moved?: Moved;
}

async function runJob({ repo, contender }: Lane, turn: Turn, options: ReplayOptions): Promise<Measured> {
  const { name, action, keepsDisk, follows } = contender;
  const { path, commit, index, moved } = turn;
  await repo.git("fetch", "--quiet", "--no-tags", "--depth=1", path, commit);
  await repo.git("update-ref", "HEAD", commit);
  let helperBytes = 0;
  const weighHelper = (): void => {
    if (action) helperBytes = peakOfProgramsIn(action.uses);
  };
  let restoreEnd = 0;
  const endRestore = (): void => {
    restoreEnd = repo.service.requests.length;
  };
  const build =
    follows && moved ? floorSteps(name, options.run, moved, options.link) : [{ id: "build", run: options.run }];
  const job = await repo.job({
    steps: [SETTLE, ...(action ? [{ id: "cache", ...action }] : []), endRestore, ...build, weighHelper],
    keepDisk: keepsDisk,
    // A lane that starts from a kept cold job would count from 1 again.
    env: { GITHUB_RUN_ID: `${1001 + index}`, GITHUB_RUN_NUMBER: `${1 + index}` },
  });
  if (options.logs) writeFileSync(join(options.logs, `${index}-${encodeURIComponent(name)}.log`), logOf(job));
  requireSuccess(job, `${name} at ${commit.slice(0, 7)}`);
  if (name === options.floor && index > 0) turn.moved = await copyMoved(repo.service, job, restoreEnd, turn.scratch);
  return { contender: name, index, helperBytes, ...measure(job, repo) };
}

/** Runs each commit for each contender. They take turns at going first, so that drift hits all alike. Floors come last. */
async function* jobsOf(
  lanes: readonly Lane[],
  { path, commits }: { path: string; commits: readonly string[] },
  options: ReplayOptions,
  say: (line: string) => void,
): AsyncGenerator<Measured> {
  const scratch = temporaryFolder();
  const floors = lanes.filter(({ contender }) => contender.follows);
  const others = lanes.filter((lane) => !floors.includes(lane));
  for (const [index, commit] of commits.entries()) {
    const [turn, first] = [{ path, commit, index, scratch }, index % others.length];
    for (const lane of [...others.slice(first), ...others.slice(0, first), ...floors]) {
      const { contender, cold } = lane;
      const { name } = contender;
      // On the cold commit, the limit has no cache either.
      if (name === NO_CACHE && index === 0) continue;
      if (index === 0 && cold) {
        yield cold;
        continue;
      }
      const measured = await runJob(lane, turn, options);
      if (index === 0 && (options.cold || options.runs > 1)) lane.keep(measured);
      const title = `${index}/${options.commits} ${commit.slice(0, 7)} ${name}`;
      const parts = [measured.restore, measured.build, measured.save].map((seconds) => seconds.toFixed(1));
      say(`${title}: ${jobTime(measured).toFixed(1)} s (${parts.join(" + ")}), ${measured.compiled} compiled`);
      yield measured;
    }
  }
}

/** Gives the results of each run. */
export async function replay(source: string, options: ReplayOptions, say: (line: string) => void): Promise<Results[]> {
  const path = resolve(source);
  const commits = await lastCommits(path, options.rev, options.commits + 1);
  const contenders = await readContenders(options);
  const { name = basename(path), run: command, link } = options;
  const head = { name, command, link, contenders: contenders.map((contender) => contender.name) };
  const runs: Results[] = [];
  const write = (): void => writeResults(options.out, options.runs === 1 ? runs[0] : runs);
  const root = resolve(options.cold ?? temporaryFolder());
  const open = (contender: Contender): Promise<Lane> => {
    const folder = join(root, `${commits[0]?.slice(0, 7)}-${contender.name.replace(/[^\w-]/g, "_")}`);
    return openLane(contender, folder, { env: environment(options.env, contender.name), link });
  };
  if (options.logs) mkdirSync(options.logs, { recursive: true });
  while (runs.length < options.runs) {
    const lanes = await Promise.all(contenders.map(open));
    const results: Results = { ...head, machine: describeMachine(), jobs: [] };
    runs.push(results);
    try {
      for await (const measured of jobsOf(lanes, { path, commits }, options, say)) {
        results.jobs.push(measured);
        write();
      }
    } finally {
      for (const { repo } of lanes) await repo.close();
    }
  }
  return runs;
}

// The program that the launcher starts in place of `cmake`, with the plan's path and CMake's arguments.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { constants } from "node:os";
import { join, relative, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "@cache-presets/core";
import { readPresets } from "./build-dirs.ts";
import { walk } from "./disk.ts";
import { isPopulated, removeDownload, supplyDownload } from "./downloads.ts";
import { describeCommit } from "./facts.ts";
import { readGraph } from "./graph/index.ts";
import type { Plan } from "./launcher.ts";
import { type BuildFolder, type BuildRecord, readNote, readRecord, writeNote } from "./record.ts";
import { choose, supply } from "./supply.ts";
import { TICK_MS } from "./timeline.ts";
import { readToolchains } from "./toolchains.ts";

const [planFile = "", ...args] = process.argv.slice(2);
const plan: Plan = JSON.parse(readFileSync(planFile, "utf8"));
const { env } = process;

const say = (message: string): void => console.error(`cache-presets: ${message}`);

/** Returns the exit code, as a shell would. */
function run(program: string, words: readonly string[]): number {
  const { status, signal, error } = spawnSync(program, words, { stdio: "inherit" });
  if (error) say(`${program} cannot be started: ${error.message}`);
  return status ?? (signal ? 128 + constants.signals[signal] : 127);
}

/** A fault of ours means a cold build. */
async function orCold<T>(work: () => T | Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    say(`going on without the cache: ${messageOf(error)}`);
    return undefined;
  }
}

function option(name: string): string | undefined {
  const index = args.findLastIndex((word) => word.startsWith(name));
  return index < 0 ? undefined : args[index]?.slice(name.length).replace(/^=/, "") || args[index + 1];
}

/** The build folder that the arguments configure, if it is one of ours. */
function chosenFolder(): BuildFolder | undefined {
  if (args.includes("-P")) return undefined;
  const preset = option("--preset");
  const sourceDir = option("-S") ?? args.find((word) => existsSync(join(word, "CMakePresets.json"))) ?? ".";
  const path =
    option("-B") ??
    (preset && readPresets(resolve(sourceDir), env).buildDirs.get(preset)) ??
    args.find((word) => existsSync(join(word, "CMakeCache.txt")));
  return plan.folders.find((folder) => folder.path === resolve(path ?? "."));
}

async function supplyOutputs(folder: BuildFolder, { steps }: BuildRecord, startMs: number): Promise<void> {
  const { path } = folder;
  const graph = readGraph(path);
  if (!graph) return;
  const [toolchains, commit] = await Promise.all([readToolchains(path, env), describeCommit(plan.workspace, env)]);
  const choice = choose(steps, graph, folder, { toolchains, commit, configuredMs: Number.POSITIVE_INFINITY });
  const configured = walk(path).map((file) => relative(path, file));
  const suppliedMs = Date.now() + 1;
  if (!plan.verifies) supply(choice, graph, folder, suppliedMs);
  const held = Array.from(choice.held.values(), ({ name }) => name);
  const configures: [number, number][] = [[startMs, Date.now() + 1]];
  writeNote(folder, { suppliedMs, configures, configured, toolchains, held, reasons: [...choice.reasons] });
  // What the job writes next must be later than the outputs.
  await sleep(TICK_MS);
}

/** CMake starts from an empty folder, as in a clean build. It finds only its downloads there. */
async function configureAfresh(folder: BuildFolder, startMs: number): Promise<number> {
  const { path, shelf } = folder;
  const record = readRecord(shelf);
  const supplied: string[] = [];
  for (const download of plan.verifies ? [] : record.downloads) {
    const done = await orCold(() => supplyDownload(download, shelf, path, env));
    if (done) supplied.push(download.name);
  }
  // There is nothing for `--fresh` to remove but the downloads' stamps.
  let status = run("cmake", supplied.length > 0 ? args.filter((word) => word !== "--fresh") : args);
  if (status === 1 && supplied.length > 0) {
    say("configuring once more, without the downloads from the cache");
    for (const name of supplied) removeDownload(path, name);
    rmSync(join(path, "CMakeCache.txt"), { force: true });
    status = run("cmake", args);
  }
  if (status !== 0) return status;
  await orCold(() => {
    for (const name of supplied) if (!isPopulated(path, name)) removeDownload(path, name);
    return supplyOutputs(folder, record, startMs);
  });
  return status;
}

async function configure(): Promise<number> {
  const startMs = Date.now() - TICK_MS;
  const folder = await orCold(chosenFolder);
  if (!folder) return run("cmake", args);
  if (!existsSync(join(folder.path, "CMakeFiles", "cmake.check_cache"))) return configureAfresh(folder, startMs);
  const status = run("cmake", args);
  await orCold(() => {
    const note = readNote(folder);
    if (note) writeNote(folder, { ...note, configures: [...note.configures, [startMs, Date.now() + 1]] });
  });
  return status;
}

/** CMake would start a workflow's steps by its own path, and so pass the launcher by. */
async function runWorkflow(): Promise<number> {
  const name = option("--preset") ?? option("--workflow");
  const workflow = await orCold(() => readPresets(resolve("."), env).workflows.find((one) => one.name === name));
  if (!workflow) return run("cmake", args);
  const commands: Readonly<Record<string, readonly string[]>> = {
    configure: ["sh", plan.launcher, ...args.filter((word) => word === "--fresh")],
    build: ["sh", plan.launcher, "--build"],
    test: ["ctest"],
    package: ["cpack"],
  };
  for (const step of workflow.steps) {
    const [program = step.type, ...words] = commands[step.type] ?? [];
    const status = run(program, [...words, "--preset", step.name]);
    if (status !== 0) return status;
  }
  return 0;
}

process.exitCode = await (args.includes("--workflow") ? runWorkflow() : configure());

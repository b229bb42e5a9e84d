import { writeFileSync } from "node:fs";
import { input, messageOf } from "@cache-presets/core";
import { Command, InvalidArgumentError } from "commander";
import { bazelServer } from "./bazel-server.ts";
import { writeBazelWorkspace } from "./bazel-workspace.ts";
import { chart } from "./chart.ts";
import { type NodeModulesOptions, nodeModules } from "./node-modules.ts";
import { mediansTable } from "./replay/medians.ts";
import { type ReplayOptions, replay } from "./replay/replay.ts";
import { readResults, report } from "./replay/results.ts";
import { LINK } from "./rig.ts";
import { scale } from "./scale/scale.ts";
import type { Shape } from "./scale/tree.ts";
import { type WeekOptions, week } from "./week/week.ts";

type ScaleOptions = Shape & { times: number[]; runs: number; only?: string[]; out?: string };

const say = (line: string): void => console.error(line);
const collect = (value: string, earlier: string[]): string[] => [...earlier, value];
const list = (text: string): string[] => text.split(",").map((item) => item.trim());

function whole(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text.trim()) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from ${least}.`);
  };
}

function size(text: string): number {
  const bytes = input.size({ description: "" }).parse(text.trim());
  if (bytes && Number.isFinite(bytes)) return bytes;
  throw new InvalidArgumentError("It takes a size such as 500MB.");
}

const program = new Command("pnpm bench");

program
  .command("replay", { isDefault: true })
  .description("Replay a repository's last commits with no cache, with cache actions, and on a disk that is kept")
  .argument("<repository>", "the path of a git repository")
  .requiredOption("--run <command>", "what each job runs. Give go the flag -x, for its compiler runs to be counted")
  .option("--commits <n>", "how many commits follow the first, cold one", whole(1), 12)
  .option("--runs <n>", "how often. Each run starts from what a contender's one cold job left", whole(1), 1)
  .option("--rev <revision>", "the last commit", "HEAD")
  .option("--action <name=action>", "a contender: one of our presets, or the path of any action", collect, [])
  .option("--with <name:input=value>", "an input for a contender. It may hold ${{ }} expressions", collect, [])
  .option("--only <names>", "which of the contenders run, with commas between", list)
  .option("--env <name=value>", "a variable for every job. With NAME: before it, for one contender's", collect, [])
  .option("--link <size>", "what the link to the cache service carries in a second", size, LINK.bytesPerSecond)
  .option("--cold <folder>", "keep what each cold job leaves, and start from that if it is there")
  .option("--name <name>", "what tables call this replay, in place of the repository's name")
  .option("--out <file>", "write the results as JSON, after every job")
  .option("--floor <name>", "add floor and floor-early: the first contender, with the bare transfers of this one")
  .option("--logs <folder>", "keep each job's log")
  .action(async (path: string, options: ReplayOptions) => console.log(report(await replay(path, options, say))));

program
  .command("report")
  .description("Print the tables of replays, finished or not")
  .argument("<results...>", "files that a replay wrote")
  .action((files: string[]) => console.log(report(files.flatMap(readResults))));

program
  .command("medians")
  .description("Print one table of several runs of each replay, with the median and the spread")
  .argument("<results...>", "files that a replay wrote")
  .action((files: string[]) => console.log(mediansTable(files.flatMap(readResults))));

program
  .command("chart")
  .description("Draw replays, with the median of several runs. Contenders whose names start with ours stand out")
  .argument("<results...>", "files that a replay wrote")
  .requiredOption("--out <file>", "the SVG file")
  .action((files: string[], { out }: { out: string }) => writeFileSync(out, chart(files.flatMap(readResults))));

program
  .command("scale")
  .description("Save and restore a generated tree, beside plain @actions/cache")
  .option("--files <n>", "the files in the tree", whole(1), 20_000)
  .option("--bytes <size>", "its size", size, 500e6)
  .option("--times <factors>", "multiples of that tree", (text) => list(text).map(whole(1)), [1, 10])
  .option("--runs <n>", "how often", whole(1), 1)
  .option("--only <names>", "which of ours and @actions/cache run, with commas between", list)
  .option("--out <file>", "write the results as JSON, after every job")
  .action(async ({ files, bytes, times, runs, only, out }: ScaleOptions) => {
    const shapes = times.map((factor) => ({ files: files * factor, bytes: bytes * factor }));
    console.log(await scale({ shapes, runs, out, say }, only));
  });

program
  .command("node-modules")
  .description("Save and restore a real node_modules, beside actions/cache")
  .argument("<before>", "a node_modules folder")
  .argument("<after>", "the same, after a change of its packages")
  .requiredOption("--peer <folder>", "a checkout of actions/cache")
  .option("--runs <n>", "how often", whole(1), 1)
  .action(async (before: string, after: string, options: NodeModulesOptions) =>
    console.log(await nodeModules([before, after], options)),
  );

program
  .command("week")
  .description("Simulate a week of a busy repository")
  .option("--seed <n>", "picks the week", whole(0), 1)
  .option("--days <n>", "how many days count, after one that fills the cache", whole(1), 7)
  .option("--job-size <size>", "what a job caches on average, compressed", size, 300e6)
  .option("--only <names>", "which strategies run, with commas between", list)
  .option("--out <file>", "write the results as JSON")
  .action(async (options: WeekOptions) => console.log(await week(options)));

program
  .command("bazel-workspace")
  .description("Write a git repository with a generated Bazel workspace and 13 commits")
  .argument("<folder>", "a new or empty folder")
  .option("--bytes <size>", "the size of its outputs", size, 1e9)
  .action((folder: string, { bytes }: { bytes: number }) => writeBazelWorkspace(folder, bytes));

program
  .command("bazel-server")
  .description("Send many actions through Bazel's remote mode, and count requests and the server's memory")
  .option("--actions <n>", "how many", whole(200), 50_000)
  .action(async ({ actions }: { actions: number }) => console.log(await bazelServer(actions, say)));

// Exiting, unlike being killed, removes the jobs' disks.
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(130));

await program.parseAsync().catch((error: unknown) => program.error(`error: ${messageOf(error)}`));

/**
 * Go does not check what a test read outside its module, such as fixtures that a monorepo's languages share. But it
 * logs those reads. So the save records the state of each such path of the workspace, and the restore compares.
 */
import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } from "node:path";
import { digest, findFiles, hashFile, isWithin, type Root, readText } from "@cache-presets/core";
import * as v from "valibot";
import type { Context } from "./inputs.ts";
import { directive } from "./module-files.ts";
import type { Project } from "./project.ts";
import { type Read, readTestLogs, type TestLog } from "./test-logs.ts";

const recordSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.array(v.object({ call: v.picklist(["open", "stat"]), path: v.string(), state: v.string() })),
);

interface TestPackage {
  readonly importPath: string;
  readonly directory: string;
  readonly module: string;
}

export function outsideInputsRoot({ scratch }: Context): Root {
  return { name: "test-inputs", path: join(scratch, "test-inputs") };
}

function recordFile(context: Context): string {
  return join(outsideInputsRoot(context).path, "outside.json");
}

/** Lists the top of the workspace when the job's own steps began. Its time tells when, by the file system's clock. */
function startFile({ scratch }: Context): string {
  return join(scratch, "started");
}

function readRecord(context: Context): v.InferOutput<typeof recordSchema> {
  return v.parse(recordSchema, readText(recordFile(context)) ?? "[]");
}

/** What the call would show now. */
function stateOf({ call, path }: Read, workspace: string): string {
  const file = join(workspace, path);
  if (!existsSync(file)) return "missing";
  const stats = statSync(file);
  if (stats.isDirectory()) return call === "stat" ? "directory" : digest(readdirSync(file).sort());
  return stats.isFile() ? digest([stats.mode & 0o100, hashFile(file)]) : "special";
}

/** Tells whether the job itself has changed an absolute path. Nobody knows then what a test saw of it. */
function watchJob(context: Context): (path: string) => boolean {
  const startMs = statSync(startFile(context), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const topNames = readText(startFile(context))?.split("/") ?? [];
  const changeTimeOf = context.changeTimes();
  const followed = (path: string): string =>
    join(context.workspace, relative(realpathSync(context.workspace), realpathSync(path)));
  return function changed(path: string): boolean {
    if (existsSync(path))
      return [path, followed(path)].some((one) => (changeTimeOf(one) ?? Number.POSITIVE_INFINITY) > startMs);
    // Most jobs leave something at the top of the workspace, so its time says nothing.
    return dirname(path) === context.workspace ? topNames.includes(basename(path)) : changed(dirname(path));
  };
}

/** A path that a restored result depends on, and that differs now. Call it once, at the end of the restore. */
export function changedOutsideInput(context: Context): string | undefined {
  writeFileSync(startFile(context), readdirSync(context.workspace).join("/"));
  const changed = readRecord(context).find((read) => stateOf(read, context.workspace) !== read.state);
  // The results that the record speaks for are about to expire.
  if (changed) rmSync(recordFile(context));
  return changed?.path;
}

async function testPackages({ modules }: Project, { workspace, env }: Context): Promise<TestPackage[]> {
  const tests = await findFiles(workspace, (name) => name.endsWith("_test.go"), env);
  const innermostFirst = modules
    .toSorted((a, b) => b.length - a.length)
    .map((path) => ({ path, name: directive(readText(join(path, "go.mod")) ?? "", "module") }));
  return [...new Set(tests.map((file) => dirname(file)))].flatMap((directory) => {
    const module = innermostFirst.find(({ path }) => isWithin(directory, path));
    if (!module) return [];
    const importPath = posix.join(module.name, ...relative(module.path, directory).split(sep));
    return [{ importPath, directory, module: module.path }];
  });
}

/** The reads that left a package's module but not the workspace, as paths below the workspace. */
function outsideReads(log: TestLog, packages: readonly TestPackage[], workspace: string): Read[] {
  const real = realpathSync(workspace);
  const named = packages.filter(({ importPath }) => log.packages.includes(importPath));
  const isCertain = named.length > 0 && log.packages.every((name) => named.some((one) => one.importPath === name));
  return log.reads.flatMap(({ call, path: logged }) => {
    const path = isWithin(logged, real) ? join(workspace, relative(real, logged)) : logged;
    if (isAbsolute(path) && !isWithin(path, workspace)) return [];
    return (isCertain ? named : packages).flatMap(({ directory, module }) => {
      const target = resolve(directory, path);
      return isWithin(target, module) || !isWithin(target, workspace)
        ? []
        : { call, path: relative(workspace, target) };
    });
  });
}

export async function recordOutsideInputs(project: Project, context: Context): Promise<void> {
  const { workspace } = context;
  if (project.modules.every((module) => module === workspace)) return;
  const logs = readTestLogs(project.buildCache);
  const packages = logs.length > 0 ? await testPackages(project, context) : [];
  // The earlier record stays, for the results of a package that a later commit may bring back.
  const reads = [...readRecord(context), ...logs.flatMap((log) => outsideReads(log, packages, workspace))];
  if (reads.length === 0) return;

  const changedByJob = watchJob(context);
  const record = [...new Map(reads.map((read) => [`${read.call} ${read.path}`, read]))]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, { call, path }]) => {
      const state = stateOf({ call, path }, workspace);
      return { call, path, state: state !== "directory" && changedByJob(join(workspace, path)) ? "unknown" : state };
    });
  mkdirSync(dirname(recordFile(context)), { recursive: true });
  writeFileSync(recordFile(context), JSON.stringify(record));
}

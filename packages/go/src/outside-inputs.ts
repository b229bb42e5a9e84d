/**
 * Go does not check what a test read outside its module, such as fixtures that a monorepo's languages share. But it
 * logs those reads. So the save records the state of each such path of the workspace, and the restore compares.
 */
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join, normalize, relative, resolve, sep } from "node:path";
import { digest, findFiles, hashFile, isWithin, type Root, readText } from "@cache-presets/core";
import * as v from "valibot";
import { kindOf } from "./entries.ts";
import type { Context } from "./inputs.ts";
import type { Project } from "./project.ts";

const readSchema = v.object({ call: v.picklist(["open", "stat"]), path: v.string() });
const recordSchema = v.pipe(v.string(), v.parseJson(), v.array(v.object({ ...readSchema.entries, state: v.string() })));

type Read = v.InferOutput<typeof readSchema>;

interface TestPackage {
  readonly directory: string;
  readonly module: string;
}

export function outsideInputsRoot({ scratch }: Context): Root {
  return { name: "test-inputs", path: join(scratch, "test-inputs") };
}

function recordFile(context: Context): string {
  return join(outsideInputsRoot(context).path, "outside.json");
}

/** Its time tells when the job's own steps began, by the file system's clock. */
function startFile({ scratch }: Context): string {
  return join(scratch, "started");
}

function readRecord(context: Context): v.InferOutput<typeof recordSchema> {
  return v.parse(recordSchema, readText(recordFile(context)) ?? "[]");
}

/** What the call would show. If the path has changed since `sinceMs`, nobody knows what a test saw of it. */
function stateOf(call: Read["call"], path: string, sinceMs = Number.POSITIVE_INFINITY): string {
  if (!existsSync(path)) return "missing";
  const stats = statSync(path);
  if (stats.isDirectory() && call === "stat") return "directory";
  if (stats.ctimeMs > sinceMs) return "unknown";
  if (stats.isDirectory()) return digest(readdirSync(path).sort());
  return stats.isFile() ? digest([stats.mode & 0o100, hashFile(path)]) : "special";
}

/** A path that a restored result depends on, and that differs now. Call it once, at the end of the restore. */
export function changedOutsideInput(context: Context): string | undefined {
  writeFileSync(startFile(context), "");
  const changed = readRecord(context).find(
    ({ call, path, state }) => stateOf(call, join(context.workspace, path)) !== state,
  );
  // The results that the record speaks for are about to expire.
  if (changed) rmSync(recordFile(context));
  return changed?.path;
}

/** The reads of one test run that are absolute, or that climb out of the package's directory. */
function farReads(log: string): Read[] {
  let directory = "";
  return log.split("\n").flatMap((line): Read[] => {
    const [, call, name = ""] = /^(open|stat|chdir) (.+)$/.exec(line) ?? [];
    if (call === "chdir") directory = name;
    if (call !== "open" && call !== "stat") return [];
    const path = directory ? resolve(directory, name) : normalize(name);
    return isAbsolute(path) || path.split(sep)[0] === ".." ? [{ call, path }] : [];
  });
}

function testLogs(cache: string): string[] {
  const folders = existsSync(cache) ? readdirSync(cache).filter((name) => /^[0-9a-f]{2}$/.test(name)) : [];
  return folders
    .flatMap((folder) => readdirSync(join(cache, folder)).map((name) => join(cache, folder, name)))
    .filter((path) => path.endsWith("-d") && kindOf(path, 1) === "test log")
    .map((path) => readFileSync(path, "utf8"));
}

async function testPackages({ modules }: Project, { workspace, env }: Context): Promise<TestPackage[]> {
  const tests = await findFiles(workspace, (name) => name.endsWith("_test.go"), env);
  const innermostFirst = modules.toSorted((a, b) => b.length - a.length);
  return [...new Set(tests.map((file) => dirname(file)))].flatMap((directory) => {
    const module = innermostFirst.find((path) => isWithin(directory, path));
    return module === undefined || module === workspace ? [] : [{ directory, module }];
  });
}

/** A log does not say whose it is, so each read is taken for every package's. */
function outsideReads({ call, path }: Read, packages: readonly TestPackage[], workspace: string): Read[] {
  return packages.flatMap(({ directory, module }) => {
    const target = isAbsolute(path) ? path : resolve(directory, path);
    if (isWithin(target, module) || !isWithin(target, workspace)) return [];
    return [{ call, path: relative(workspace, target) }];
  });
}

function distinct(reads: readonly Read[]): Read[] {
  const byName = new Map(reads.map(({ call, path }) => [`${call} ${path}`, { call, path }]));
  return [...byName].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, read]) => read);
}

export async function recordOutsideInputs(project: Project, context: Context): Promise<void> {
  const { workspace } = context;
  if (project.modules.every((module) => module === workspace)) return;
  const packages = await testPackages(project, context);
  if (packages.length === 0) return;

  const real = realpathSync(workspace);
  const logged = distinct(testLogs(project.buildCache).flatMap(farReads))
    .map(({ call, path }) => ({ call, path: isWithin(path, real) ? join(workspace, relative(real, path)) : path }))
    .filter(({ path }) => !isAbsolute(path) || isWithin(path, workspace));
  // The earlier record stays, for the results of a package that a later commit may bring back.
  const reads = distinct([
    ...readRecord(context),
    ...logged.flatMap((read) => outsideReads(read, packages, workspace)),
  ]);
  if (reads.length === 0) return;

  const sinceMs = statSync(startFile(context), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const record = reads.map((read) => ({ ...read, state: stateOf(read.call, join(workspace, read.path), sinceMs) }));
  mkdirSync(dirname(recordFile(context)), { recursive: true });
  writeFileSync(recordFile(context), JSON.stringify(record));
}

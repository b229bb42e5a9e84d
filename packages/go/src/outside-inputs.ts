import { realpathSync } from "node:fs";
import { dirname, isAbsolute, join, posix, relative, resolve, sep } from "node:path";
import { findFiles, isWithin, readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { directive } from "./module-files.ts";
import type { Project } from "./project.ts";
import { readTestLogs, type TestLog } from "./test-logs.ts";

interface TestPackage {
  readonly importPath: string;
  readonly directory: string;
  readonly module: string;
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

function readsOutside(log: TestLog, packages: readonly TestPackage[], workspace: string): boolean {
  const real = realpathSync(workspace);
  const named = packages.filter(({ importPath }) => log.packages.includes(importPath));
  const isCertain = named.length > 0 && log.packages.every((name) => named.some((one) => one.importPath === name));
  return log.reads.some(({ call, path: logged }) => {
    const path = isWithin(logged, real) ? join(workspace, relative(real, logged)) : logged;
    if (isAbsolute(path) && !isWithin(path, workspace)) return false;
    return (isCertain ? named : packages).some(({ directory, module }) => {
      const target = resolve(directory, path);
      if (isWithin(target, module) || !isWithin(target, workspace)) return false;
      // Resolving any path looks at the directories above the module.
      return call === "open" || !isWithin(module, target);
    });
  });
}

/**
 * When Go stored each log of a test that read from the workspace outside its module, such as fixtures that a
 * monorepo's languages share. Go never checks those files, and any step may change them after the restore.
 */
export async function timesOfOutsideReads(project: Project, context: Context): Promise<bigint[]> {
  const { workspace } = context;
  if (project.modules.every((module) => module === workspace)) return [];
  const logs = readTestLogs(project.buildCache);
  const packages = logs.length > 0 ? await testPackages(project, context) : [];
  return logs.filter((log) => readsOutside(log, packages, workspace)).map((log) => log.time);
}

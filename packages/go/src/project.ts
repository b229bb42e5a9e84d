import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { absolute, digest, findFiles, isWithin, type KeyParts, matchGlobs, readText } from "@cache-presets/core";
import { buildParts } from "./build-key.ts";
import { filesIn, isFile, type Tree } from "./directories.ts";
import { type GoEnv, readGoEnv } from "./go-env.ts";
import type { Context } from "./inputs.ts";
import { treesIn } from "./module-files.ts";
import { selectToolchain } from "./toolchain.ts";

/** All that the restore step finds out. The save step is handed the same. Paths are absolute. */
interface Findings {
  /** GOCACHE, or empty if it is off. */
  readonly buildCache: string;
  readonly savesBuildCache: boolean;
  readonly moduleCache: string;
  readonly goRoot: string;
  /** The directories of the workspace that hold a go.mod. */
  readonly modules: readonly string[];
  /** Those modules, and the directories that replace others. */
  readonly trees: readonly Tree[];
  /** Every go.mod, go.sum, go.work and go.work.sum. */
  readonly moduleFiles: readonly string[];
  /** The toolchains that the modules are built with, such as `go1.26.1`. */
  readonly toolchains: readonly string[];
  /** Whether any of them is not the installed one. */
  readonly downloadsToolchain: boolean;
  /** The system that go runs on, such as `linux-amd64`. */
  readonly system: string;
  readonly required: KeyParts;
  /** Digests of the module files, of the workflows, and of the files that rank build snapshots. */
  readonly moduleDigest: string;
  readonly workflowDigest: string;
  readonly dependencyDigest: string;
  /** A digest of the files that golangci-lint's findings depend on, and that it does not hash. */
  readonly lintDigest: string;
  /** The C compiler, with its arguments. */
  readonly cc: string;
  readonly startedMs: number;
}

export type Project = Findings & Context;

/** golangci-lint hashes only a part of its configuration. */
const isLintInput = (name: string): boolean => /golangci|^\.custom-gcl\./.test(name);
const isModuleFile = (name: string): boolean => ["go.mod", "go.sum", "go.work", "go.work.sum"].includes(name);

/** The same on every system and at every path, as the modules layer is. */
function contentDigest(files: readonly string[]): string {
  return digest(files.map((file) => digest(readText(file))).sort());
}

async function dependencyFiles({ inputs, workspace, log }: Context): Promise<string[]> {
  const patterns: string[] = [];
  for (const line of inputs["cache-dependency-path"]) {
    const isOnePath = /\s/.test(line) && (await matchGlobs([line.replace(/^!/, "")], workspace)).length > 0;
    patterns.push(...(isOnePath ? [line] : line.split(/\s+/)));
  }
  if (patterns.length === 0) return [];
  const files = await matchGlobs(patterns, workspace);
  if (files.length > 0) return files;
  const names = patterns.map((pattern) => JSON.stringify(pattern)).join(", ");
  log.warn(
    `Input "cache-dependency-path" matches no file: ${names}. Relative globs start at ${workspace}. Every go.mod is used in its place.`,
  );
  return [];
}

function nearestWorkFile(directory: string): string | undefined {
  const file = join(directory, "go.work");
  if (existsSync(file)) return file;
  return dirname(directory) === directory ? undefined : nearestWorkFile(dirname(directory));
}

function toolchainsOf(directories: readonly string[], goEnv: GoEnv, { env }: Context): string[] {
  const setByUser = goEnv.GOWORK === "off" || (env.GOWORK && env.GOWORK !== "auto");
  const toolchains = directories.map((directory) => {
    const workFile = setByUser ? goEnv.GOWORK : nearestWorkFile(directory);
    const text = workFile && isAbsolute(workFile) ? readText(workFile) : undefined;
    return selectToolchain(goEnv.GOVERSION, goEnv.GOTOOLCHAIN, text ?? readText(join(directory, "go.mod")) ?? "");
  });
  return [...new Set(toolchains)].sort();
}

/** `null` if there is nothing to cache, and the log says why. */
export async function inspectProject(context: Context): Promise<Findings | null> {
  const { inputs, workspace, env, log } = context;
  if (!inputs.cache) {
    log.info('Input "cache" is false: nothing is restored or saved.');
    return null;
  }
  const [goEnv, found, listed] = await Promise.all([
    readGoEnv(workspace, env),
    findFiles(workspace, (name) => isModuleFile(name) || isLintInput(name), env),
    dependencyFiles(context),
  ]);
  if (!goEnv) {
    log.warn("There is no go on the PATH, so nothing is cached. Install Go before this step.");
    return null;
  }

  const moduleCache = isAbsolute(goEnv.GOMODCACHE) ? absolute(goEnv.GOMODCACHE) : "";
  const isForeign = (file: string): boolean =>
    (moduleCache !== "" && isWithin(file, moduleCache)) || relative(workspace, file).split(sep).includes("testdata");
  const files = found.filter((file) => !isForeign(file) && isFile(file));
  const moduleFiles = [...new Set([...files, ...listed])].filter((file) => isModuleFile(basename(file)));
  if (moduleFiles.length === 0 && listed.length === 0) {
    log.warn(
      `No go.mod or go.work in ${workspace} or below it, so nothing is cached. Check out the repository before this step, or set "cache-dependency-path".`,
    );
    return null;
  }

  const buildCache = isAbsolute(goEnv.GOCACHE) ? absolute(goEnv.GOCACHE) : "";
  if (inputs["cache-build"] && !buildCache) log.info("GOCACHE is off, so there is no build cache to keep.");
  if (inputs["cache-build"] && goEnv.GOCACHEPROG) log.info("GOCACHEPROG is set, so the build cache is left to it.");
  const directories = moduleFiles.filter((file) => basename(file) === "go.mod").map((file) => dirname(file));
  const toolchains = toolchainsOf(directories.length > 0 ? directories : [workspace], goEnv, context);
  const moduleDigest = contentDigest(moduleFiles);
  return {
    buildCache,
    savesBuildCache: inputs["cache-build"] && buildCache !== "" && !goEnv.GOCACHEPROG,
    moduleCache,
    goRoot: absolute(goEnv.GOROOT),
    modules: directories.filter((directory) => isWithin(directory, workspace)),
    trees: moduleFiles.filter((file) => !file.endsWith(".sum")).flatMap(treesIn),
    moduleFiles,
    toolchains,
    downloadsToolchain: toolchains.some((name) => name !== goEnv.GOVERSION),
    system: `${goEnv.GOHOSTOS}-${goEnv.GOHOSTARCH}`,
    required: await buildParts(goEnv, toolchains, context),
    moduleDigest,
    workflowDigest: contentDigest(filesIn(join(workspace, ".github/workflows"))),
    dependencyDigest: listed.length > 0 ? contentDigest(listed) : moduleDigest,
    lintDigest: contentDigest(files),
    cc: goEnv.CC,
    startedMs: Date.now(),
  };
}

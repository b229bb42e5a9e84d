import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join, parse, relative, resolve, sep } from "node:path";
import {
  digest,
  environmentParts,
  InputError,
  isWithin,
  type KeyParts,
  matchGlobs,
  readText,
  unlessUnreadable,
} from "@cache-presets/core";
import { type Bazelisk, readBazelisk } from "./bazelisk.ts";
import { compilerParts } from "./compilers.ts";
import type { Context } from "./context.ts";
import { mayFillBehind, usesRemoteMode, warnOfIdleDisk } from "./mode.ts";
import { withoutBlock } from "./rc-block.ts";
import { allValues, buildValue, parseRc, type RcLine, readRc } from "./rc-flags.ts";

/** Where Bazel's caches are in this job, and what their keys hold. It is found once, and holds no secret. */
export interface Setup {
  readonly moduleRoot: string;
  readonly homeRcFiles: readonly string[];
  /** Each of these three is absent if Bazel is not to be told of it. */
  readonly diskCache?: string;
  readonly repositoryCache?: string;
  readonly outputBase?: string;
  /** Where Bazel 8.3 and later keep unpacked repositories, unless that is turned off. */
  readonly contentsCache?: string;
  /** Whether `diskCache` is served over HTTP. */
  readonly remote: boolean;
  /** Or else, whether its blobs may arrive after the restore step. */
  readonly fillsBehind: boolean;
  /** Whether the user has said how often Bazel builds again after an eviction. */
  readonly ownRetries: boolean;
  readonly bazelisk: Bazelisk;
  readonly compilers: KeyParts;
  readonly lockFiles: readonly string[];
  readonly lockParts: KeyParts;
  readonly externalParts: KeyParts;
}

const ROOT_FILES = ["MODULE.bazel", "REPO.bazel", "WORKSPACE", "WORKSPACE.bazel"];
const LOCK_FILES = [...ROOT_FILES, "MODULE.bazel.lock", "WORKSPACE.bzlmod"];

function findModuleRoot(context: Context): string {
  const given = context.inputs["module-root"];
  const root = context.resolve(given);
  if (ROOT_FILES.some((name) => existsSync(join(root, name)))) return root;
  const cause = `No MODULE.bazel or WORKSPACE in ${JSON.stringify(given)}`;
  const cure =
    context.host === "runner"
      ? 'Run actions/checkout first, or set "module-root".'
      : "Run this in the project's folder, or give --module-root.";
  if (given !== ".") throw new InputError(`${cause}. ${cure}`);
  context.log.warn(`${cause}, so its .bazelrc and lock files go unread. ${cure}`);
  return root;
}

/** On Windows, Bazel takes HOME before USERPROFILE, and only some shells set it. */
function findHomeRcFiles({ home, env }: Context): string[] {
  const homes = process.platform === "win32" ? [env.USERPROFILE, env.HOME] : [];
  return [...new Set([home, ...homes].flatMap((folder) => (folder ? [join(folder, ".bazelrc")] : [])))];
}

/** The user's rc lines, in the order in which Bazel will read them. */
function readUserRc({ env, inputs }: Context, moduleRoot: string, homeRcFiles: readonly string[]): RcLine[] {
  const system = process.platform === "win32" ? join(env.ProgramData ?? "", "bazel.bazelrc") : "/etc/bazel.bazelrc";
  const texts = [
    ...[system, join(moduleRoot, ".bazelrc"), ...homeRcFiles].map((path) => withoutBlock(readRc(path))),
    inputs.bazelrc.join("\n"),
    ...(env.BAZELRC?.split(",") ?? []).map((path) => readRc(resolve(moduleRoot, path))),
  ];
  return texts.flatMap((text) => parseRc(text, moduleRoot));
}

/**
 * The folder that the user gave a flag, or an empty string if they turned it off. One that only a config names counts
 * too, since the job may well ask for that config.
 */
function ownFolder(rc: readonly RcLine[], flag: string, moduleRoot: string): string | undefined {
  const value = buildValue(rc, flag) ?? allValues(rc, flag).findLast(Boolean);
  // Without a value, the flag leaves the choice of folder open.
  if (value === "true") return undefined;
  if (value === "false") return "";
  // Java takes the home from the account, whatever HOME says.
  return (
    value &&
    resolve(
      moduleRoot,
      value.replace(/^~(?=\/)/, () => userInfo().homedir),
    )
  );
}

/** Windows limits the length of paths, and the workspace's drive is the faster one on hosted runners. */
function defaultFolder({ home, workspace }: Context, name: string): string {
  return process.platform === "win32" ? join(parse(workspace).root, `_${name}`) : join(home, ".cache", name);
}

/** Bazel 8.3 and later refuse to run with one inside the workspace, where some containers have their home. */
function ourRepositoryCache(context: Context, moduleRoot: string): string {
  const usual = defaultFolder(context, "bazel-repo");
  return isWithin(usual, moduleRoot) ? join(context.scratch, "bazel-repo") : usual;
}

const CLAIM = "owner";

const isUnused = (folder: string): boolean =>
  (unlessUnreadable(() => readdirSync(folder)) ?? []).every((name) => name === CLAIM);

/**
 * Workflows that come from setup-bazel mount `usual`, or name it on Bazel's command line. So the first owner to come
 * gets that very folder, and each later one a folder below it.
 */
function claimFolder(usual: string, owner: string): string {
  const claim = join(usual, CLAIM);
  unlessUnreadable(() => {
    mkdirSync(usual, { recursive: true });
    if (isUnused(usual)) writeFileSync(claim, owner, { flag: "wx" });
  });
  return unlessUnreadable(() => readText(claim)) === owner ? usual : join(usual, owner);
}

function findDiskCache(
  context: Context,
  own: string | undefined,
  remote: boolean,
  compilers: KeyParts,
): string | undefined {
  const name = context.inputs["disk-cache"];
  if (name === false) return undefined;
  // A disk that outlives the job must not hand one compiler's objects, or one repository's, to another.
  const { env, inputs, job } = context;
  const prefixes = inputs["env-vars"].map((prefix) => prefix.toUpperCase());
  const variables = environmentParts(env, (key) => prefixes.some((prefix) => key.toUpperCase().startsWith(prefix)));
  const owner = digest([job.repository, name, inputs["prefix-key"], inputs.key, variables, compilers, remote]);
  const usual = defaultFolder(context, "bazel-disk");
  // The server's folder has results without their blobs, so Bazel must never read it as a disk cache.
  if (remote) return join(usual, owner);
  if (own === undefined) return claimFolder(usual, owner);
  if (own === "") context.log.info("Action results are not cached, since your rc files turn --disk_cache off.");
  return own || undefined;
}

function findOutputBase(context: Context, own: string | undefined): string | undefined {
  if (context.inputs["output-base"]) return context.resolve(context.inputs["output-base"]);
  if (!context.inputs["external-cache"]) return undefined;
  return own || (process.platform === "win32" ? defaultFolder(context, "bazel") : join(context.home, ".bazel"));
}

async function findFiles(context: Context, input: string, globs: readonly string[]): Promise<string[]> {
  const files = globs.length > 0 ? await matchGlobs(globs, context.workspace, { followLinks: false }) : [];
  if (globs.length > 0 && files.length === 0) {
    context.log.warn(`No file matches "${input}": ${globs.join(", ")}. Give paths from the root of the checkout.`);
  }
  return files;
}

function fileParts(paths: readonly string[], workspace: string): KeyParts {
  return Object.fromEntries(
    paths.map((path) => [relative(workspace, path).replaceAll(sep, "/"), digest(readText(path))]),
  );
}

async function findSetup(context: Context): Promise<Setup> {
  const { env, home, inputs, workspace } = context;
  const moduleRoot = findModuleRoot(context);
  const homeRcFiles = findHomeRcFiles(context);
  const rc = readUserRc(context, moduleRoot, homeRcFiles);
  const bazelisk = readBazelisk(env, moduleRoot, home);
  const remote = usesRemoteMode(context, rc, bazelisk.version);
  if (!remote && inputs["disk-cache"] !== false) warnOfIdleDisk(context, rc, bazelisk.version);
  const compilers = await compilerParts(rc, moduleRoot, env);
  const { "repository-cache": repository, "external-cache": external } = inputs;
  const lockFiles = Array.isArray(repository)
    ? await findFiles(context, "repository-cache", repository)
    : LOCK_FILES.map((name) => join(moduleRoot, name)).filter(existsSync);
  const repositoryCache = ownFolder(rc, "repository_cache", moduleRoot) ?? ourRepositoryCache(context, moduleRoot);
  const contentsCache =
    ownFolder(rc, "repo_contents_cache", moduleRoot) ?? (repositoryCache && join(repositoryCache, "contents"));
  const ownDiskCache = ownFolder(rc, "disk_cache", moduleRoot);
  const diskCache = findDiskCache(context, ownDiskCache, remote, compilers);
  // A folder of the user's, or one that outlives jobs, may have other readers and any number of other results.
  const isOursAlone = ownDiskCache === undefined && diskCache !== undefined && isUnused(diskCache);
  return {
    moduleRoot,
    homeRcFiles,
    diskCache,
    repositoryCache: ((repository || external) && repositoryCache) || undefined,
    contentsCache: contentsCache || undefined,
    outputBase: findOutputBase(context, ownFolder(rc, "output_base", moduleRoot)),
    remote,
    fillsBehind: !remote && isOursAlone && mayFillBehind(context, bazelisk.version),
    ownRetries: buildValue(rc, "remote_cache_eviction_retries") !== undefined,
    bazelisk,
    compilers,
    lockFiles,
    lockParts: fileParts(lockFiles, workspace),
    externalParts: fileParts(await findFiles(context, "external-cache", external ? external.files : []), workspace),
  };
}

/** The save takes the restore's answer: by then the job may have edited its rc files or installed a compiler. */
export function setupOf(context: Context): Promise<Setup> {
  return context.remember("setup", () => findSetup(context));
}

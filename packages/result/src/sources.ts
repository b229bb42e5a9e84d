import { existsSync, lstatSync, readlinkSync, statSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { digest, type Host, hashFile, isWithin, type KeyParts, matchGlobs, runGit } from "@cache-presets/core";
import { readCheckouts } from "./checkouts.ts";
import type { Inputs } from "./inputs.ts";
import { fewParts } from "./key.ts";
import { NoKeyError } from "./no-key.ts";

/** The key parts that stand for the files on disk. */
export interface Sources {
  readonly parts: KeyParts;
  /** The matched or untracked files that went into them. */
  readonly paths: readonly string[];
  /** On a runner, without `files`: the checked-out commits that are not the run's own, by folder. */
  readonly commits?: Readonly<Record<string, string>>;
}

type Wanted = (path: string) => boolean;

/** `stores` are folders that change with every verdict. With `only`, files that have appeared since that list was made are left out. */
export async function readSources(
  host: Host,
  inputs: Pick<Inputs, "files">,
  stores: readonly string[],
  only?: ReadonlySet<string>,
): Promise<Sources> {
  if (host.kind === "runner" && inputs.files.length === 0) return { ...(await readCheckouts(host, stores)), paths: [] };
  const folders = isWithin(host.workspace, host.jobFolder) ? stores : [...stores, host.jobFolder];
  const paths: string[] = [];
  const wanted: Wanted = (path) => {
    if (folders.some((folder) => isWithin(path, folder)) || only?.has(path) === false) return false;
    paths.push(path);
    return true;
  };
  const parts = inputs.files.length > 0 ? globParts(host, inputs.files, wanted) : checkoutParts(host, wanted);
  return { parts: await parts, paths };
}

async function globParts({ workspace }: Host, globs: readonly string[], wanted: Wanted): Promise<KeyParts> {
  const excludes = (glob: string): boolean => glob.startsWith("!");
  if (globs.every(excludes)) throw new NoKeyError('"files" only excludes. Put "**" on its first line');
  const parts: Record<string, string> = {};
  for (const [index, glob] of globs.entries()) {
    if (excludes(glob)) continue;
    const matched = await matchGlobs([glob, "!**/.git", ...globs.slice(index).filter(excludes)], workspace);
    const files = matched.filter(wanted).map((path) => [nameOf(path, workspace), describeFile(path)]);
    if (files.length === 0) {
      throw new NoKeyError(`"${glob}" in "files" matches no file. Check out the repository first, or mend the glob`);
    }
    parts[`files ${glob}`] = digest(files.sort());
  }
  return fewParts("files", parts);
}

async function checkoutParts(host: Host, wanted: Wanted): Promise<KeyParts> {
  const root = await git(host, host.workspace, "rev-parse", "--show-toplevel");
  const cure = "Name the files that decide the outcome with --files";
  if (!root) throw new NoKeyError(`git finds no repository here. ${cure}`);
  if (resolve(root) !== host.workspace && (await git(host, host.workspace, "check-ignore", ".")))
    throw new NoKeyError(`the repository in ${root} ignores this folder. ${cure}`);
  const { head, changes } = await readWorkTree(host, resolve(root), wanted);
  return { commit: head, "uncommitted files": digest(changes) };
}

/** The commit, and every file that differs from it: staged, unstaged or untracked, in submodules too. */
async function readWorkTree(host: Host, root: string, wanted: Wanted): Promise<{ head: string; changes: unknown[] }> {
  const flags = ["--porcelain", "-z", "--no-renames", "--untracked-files=all", "--ignore-submodules=none"];
  const listing = await git(host, root, "--no-optional-locks", "status", ...flags);
  if (listing === undefined) throw new NoKeyError(`"git status" fails in ${root}. Mend that, or give --files`);
  const changes = new Map<string, unknown>();
  for (const line of listing.split("\0").filter(Boolean)) {
    const name = line.slice("?? ".length);
    const path = resolve(root, name);
    if (line.startsWith("??") && !wanted(path)) continue;
    const stats = lstatSync(path, { throwIfNoEntry: false });
    // Git lists a name that is not UTF-8 too, and then nothing is found under the decoded one.
    if (!stats && name.includes("\ufffd")) throw new NoKeyError(`the name of "${name}" is not UTF-8. Give --files`);
    if (stats?.isSymbolicLink()) changes.set(name, ["link", readlinkSync(path)]);
    else if (stats?.isFile()) changes.set(name, describeFile(path));
    else changes.set(name, existsSync(join(path, ".git")) ? await readWorkTree(host, path, wanted) : "gone");
  }
  const head = (await git(host, root, "rev-parse", "--verify", "HEAD")) ?? "none yet";
  return { head, changes: [...changes].sort(([a], [b]) => (a < b ? -1 : 1)) };
}

function describeFile(path: string): string {
  return `${hashFile(path)}${statSync(path).mode & 0o100 ? " executable" : ""}`;
}

function nameOf(path: string, workspace: string): string {
  return relative(workspace, path).replaceAll(sep, "/");
}

/** `undefined` if git is missing or fails. */
export function git({ env }: Host, cwd: string, ...args: string[]): Promise<string | undefined> {
  return runGit(args, { cwd, env });
}

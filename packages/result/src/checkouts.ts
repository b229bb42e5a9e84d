// A workflow may check out other commits than the one that started it, anywhere in the workspace.
import { readdirSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { digest, type Host, type KeyParts, readText, runGit, unlessUnreadable } from "@cache-presets/core";
import { NoKeyError } from "./no-key.ts";

const COMMIT = /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/;
const PART = "checked-out commit";

interface Search {
  /** Folders not to look in. */
  readonly stores: readonly string[];
  /** Whether to look for checkouts inside checkouts. */
  readonly nested: boolean;
}

function findCheckouts(workspace: string, { stores, nested }: Search): { checkouts: string[]; anyFile: boolean } {
  const folders = [workspace];
  const found = { checkouts: [] as string[], anyFile: false };
  for (const folder of folders) {
    const entries = unlessUnreadable(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    const has = (name: string): boolean => entries.some((entry) => entry.name === name);
    if (has(".git")) found.checkouts.push(folder);
    if (has(".git") ? !nested : has("CACHEDIR.TAG")) continue;
    for (const entry of entries) {
      found.anyFile ||= !entry.isDirectory();
      if (!entry.isDirectory() || entry.name === ".git" || entry.name === "node_modules") continue;
      if (!stores.includes(join(folder, entry.name))) folders.push(join(folder, entry.name));
    }
  }
  return found;
}

/** From git's own files where they are plain, since git may be missing, or refuse another user's folder. */
async function headOf({ env }: Host, checkout: string): Promise<string | undefined> {
  const read = (path: string): string => unlessUnreadable(() => readText(resolve(checkout, path)))?.trim() ?? "";
  const folder = /^gitdir: (.*)/.exec(read(".git"))?.[1] ?? ".git";
  const head = read(`${folder}/HEAD`);
  const ref = /^ref: (.*)/.exec(head)?.[1];
  const packed = (): string | undefined =>
    read(`${folder}/packed-refs`)
      .split("\n")
      .find((line) => line.endsWith(` ${ref}`))
      ?.split(" ")[0];
  const commit = ref ? read(`${folder}/${ref}`) || packed() : head;
  if (COMMIT.test(commit ?? "")) return commit;
  return runGit(["--git-dir=.git", "rev-parse", "--verify", "HEAD"], { cwd: checkout, env });
}

/** The commits that are not the run's own, by folder. Empty for one that cannot be told. */
async function otherCommits(host: Host, checkouts: readonly string[]): Promise<Record<string, string>> {
  const { env, workspace } = host;
  const commits: [string, string][] = [];
  for (const checkout of checkouts) {
    const head = (await headOf(host, checkout)) ?? "";
    if (head === env.GITHUB_SHA) continue;
    const inner = checkouts.some((other) => checkout.startsWith(other + sep));
    const pinned =
      inner && (await runGit(["rev-parse", `HEAD:./${basename(checkout)}`], { cwd: dirname(checkout), env }));
    // A submodule at the commit that its parent names is part of that.
    if (pinned !== head) commits.push([relative(workspace, checkout).replaceAll(sep, "/") || ".", head]);
  }
  return Object.fromEntries(commits);
}

/** What is checked out, beyond the run's own commit. Throws a `NoKeyError` if that cannot be told. */
export async function readCheckouts(
  host: Host,
  stores: readonly string[],
): Promise<{ parts: KeyParts; commits: Record<string, string> }> {
  const { checkouts, anyFile } = findCheckouts(host.workspace, { stores, nested: true });
  const cure = 'Name the files that decide the outcome in "files"';
  if (anyFile && checkouts.length === 0) {
    throw new NoKeyError(
      `the workspace has files and no .git, as after a checkout without git, so their commit is unknown. ${cure}, or install git before the checkout`,
    );
  }
  const commits = await otherCommits(host, checkouts);
  const folders = Object.keys(commits);
  const unknown = folders.find((folder) => !commits[folder]);
  if (unknown) throw new NoKeyError(`git cannot tell which commit is checked out in "${unknown}". ${cure}`);
  const value = folders.some((folder) => folder !== ".") ? digest(commits) : commits["."];
  return { parts: value ? { [PART]: value } : {}, commits };
}

/** A folder in which another commit was checked out since `known` was read. What a build clones inside one is its own. */
export async function laterCheckout(
  host: Host,
  stores: readonly string[],
  known: Readonly<Record<string, string>>,
): Promise<string | undefined> {
  const commits = await otherCommits(host, findCheckouts(host.workspace, { stores, nested: false }).checkouts);
  return Object.keys(commits).find((folder) => commits[folder] !== known[folder]);
}

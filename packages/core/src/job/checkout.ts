// What git says of the job's checkout.
import { existsSync, readdirSync } from "node:fs";
import { basename, isAbsolute, join, resolve } from "node:path";
import { unlessUnreadable } from "../system/files.ts";
import { runGit } from "../system/git.ts";
import { type Clues, repositoryAt } from "./clues.ts";
import type { Host } from "./host.ts";

/** The checkout that a CI system's word stands for. */
export interface Expected {
  /** In lower case, or empty. */
  readonly repository: string;
  /** Empty for a tag. */
  readonly branch: string;
  /** Perhaps abbreviated. None if the system names none. */
  readonly commits: readonly string[];
  /** Someone told this run what to build, so any one of several checkouts may be that. */
  readonly isOnRequest: boolean;
}

type Git = (...args: string[]) => Promise<string>;

export function gitIn({ env, workspace }: Host, cwd = workspace): Git {
  return async (...args) => (await runGit(args, { cwd, env })) ?? "";
}

export async function gitClues(host: Host): Promise<Clues> {
  const git = gitIn(host);
  const [origin, commit, branch, tag, originHead] = await Promise.all([
    git("config", "remote.origin.url"),
    git("rev-parse", "HEAD"),
    git("symbolic-ref", "HEAD"),
    git("describe", "--tags", "--exact-match"),
    git("symbolic-ref", "refs/remotes/origin/HEAD"),
  ]);
  const folder = origin.replace(/^file:\/\//, "");
  return {
    repository: repositoryAt(origin),
    folder: isAbsolute(folder) ? folder : "",
    commit,
    ref: branch || (tag && `refs/tags/${tag}`),
    defaultBranch: originHead.replace("refs/remotes/origin/", ""),
  };
}

export function commitAt(git: Git, name: string): Promise<string> {
  return git("rev-parse", "--quiet", "--verify", `${name}^{commit}`);
}

const originOf = async (git: Git): Promise<string | undefined> =>
  repositoryAt(await git("config", "remote.origin.url"))?.toLowerCase();

interface Checkout {
  readonly git: Git;
  readonly head: string;
  /** Whether it holds a merge that has no commit yet. */
  readonly isMerging: boolean;
}

async function checkoutAt(host: Host, folder: string): Promise<Checkout[]> {
  const git = gitIn(host, folder);
  const [gitFolder = "", head] = (await git("rev-parse", "--git-dir", "HEAD")).split("\n");
  const isMerging = ["MERGE_HEAD", "SQUASH_MSG"].some((name) => existsSync(resolve(folder, gitFolder, name)));
  return head ? [{ git, head, isMerging }] : [];
}

/** The workspace's own checkout, and those of this repository and its forks in the workspace's folders. */
async function checkoutsIn(host: Host, { repository, isOnRequest }: Expected): Promise<Checkout[]> {
  const { workspace } = host;
  const hasGit = (folder: string): boolean => existsSync(join(folder, ".git"));
  // A command may run in a folder of its checkout. What lies above a runner's workspace is not the job's.
  const own = host.kind === "terminal" || hasGit(workspace) ? await checkoutAt(host, workspace) : [];
  if (own.length > 0 && !isOnRequest) return own;
  const folders = (unlessUnreadable(() => readdirSync(workspace)) ?? []).map((name) => join(workspace, name));
  const found = (await Promise.all(folders.filter(hasGit).map((folder) => checkoutAt(host, folder)))).flat();
  const origins = await Promise.all(found.map(({ git }) => originOf(git)));
  return [...own, ...found.filter((_, index) => basename(origins[index] ?? repository) === basename(repository))];
}

/** `head`, and the commits back to the one that was checked out before the job made its own. */
async function beforeOwnCommits({ git, head }: Checkout): Promise<string[]> {
  const moves = (await git("log", "--walk-reflogs", "--max-count=200", "--format=%H %gs", "HEAD")).split("\n");
  const commits = moves.map((move) => move.split(" ")[0] ?? "");
  const isOwn = (move: string, index: number): boolean =>
    /^\w+ commit( \(amend\))?:/.test(move) || commits[index] === commits[index + 1];
  return commits[0] === head ? commits.slice(0, 1 + moves.findIndex((move, index) => !isOwn(move, index))) : [];
}

async function matches(checkout: Checkout, expected: Expected, saving: boolean): Promise<boolean> {
  const { git, head } = checkout;
  const { repository, branch, commits } = expected;
  if (checkout.isMerging) return false;
  if (commits.some((commit) => head.startsWith(commit))) return true;
  // The branch may have moved on since the run began. A fork's branch of that name proves nothing.
  const tip = branch && (commits.length === 0 || (await originOf(git)) === repository);
  const names = [...commits, ...(tip ? [`refs/remotes/origin/${branch}`] : [])];
  const known = (await Promise.all(names.map((name) => commitAt(git, name)))).filter(Boolean);
  if (known.includes(head) || known.length + commits.length === 0) return true;
  // It holds a job's published pages, and nothing that is built.
  if ((saving || expected.isOnRequest) && (await git("symbolic-ref", "HEAD")) === "refs/heads/gh-pages") return true;
  if (!saving) return false;
  return (await beforeOwnCommits(checkout)).some((commit) => known.includes(commit));
}

/**
 * Holds the checkout against what is expected. `head` is what passed, if anything is checked out. `other` is there if
 * something did not, with the branch that is checked out in its place. A job that is `saving` may have made commits.
 */
export async function compareCheckout(
  host: Host,
  expected: Expected,
  saving: boolean,
): Promise<{ head?: string; other?: { state: string; branch: string } }> {
  const checkouts = await checkoutsIn(host, expected);
  const passed = await Promise.all(checkouts.map((checkout) => matches(checkout, expected, saving)));
  const other = passed.includes(true) && !expected.isOnRequest ? undefined : checkouts[passed.indexOf(false)];
  if (!other) return { head: checkouts[passed.indexOf(true)]?.head };
  const state = other.isMerging ? "holds a merge that has no commit" : `is at ${other.head.slice(0, 7)}`;
  return { other: { state, branch: await other.git("symbolic-ref", "HEAD") } };
}

import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Environment } from "../../system/environment.ts";
import { inheritedEnvironment } from "./environment.ts";
import type { JobOptions } from "./types.ts";

const SETTINGS = [
  "user.name=Test",
  "user.email=test@example.com",
  "protocol.file.allow=always",
  "safe.directory=*",
  "gc.auto=0",
  "maintenance.auto=false",
].flatMap((setting) => ["-c", setting]);

/** What a job runs on. */
export interface Revision {
  /** The full ref. */
  readonly ref: string;
  readonly commit: string;
  readonly pull?: { readonly number: number; readonly head: Side; readonly base: Side };
}

interface Side {
  readonly ref: string;
  readonly sha: string;
}

/** Runs git without the machine's or the user's configuration. */
export async function git(cwd: string, args: readonly string[], extra: Environment = {}): Promise<string> {
  const env = { ...inheritedEnvironment(), GIT_CONFIG_NOSYSTEM: "1", ...extra };
  const { stdout } = await promisify(execFile)("git", [...SETTINGS, ...args], { cwd, env, maxBuffer: Infinity });
  return stdout.trim();
}

export async function resolveRevision(path: string, defaultBranch: string, options: JobOptions): Promise<Revision> {
  const listing = await git(path, ["for-each-ref", "--format=%(refname) %(objectname) %(*objectname) %(HEAD)"]);
  const refs = listing.split("\n").map((line) => {
    const [ref = "", object = "", peeled, mark] = line.split(" ");
    return { ref, commit: peeled || object, current: mark === "*" };
  });
  const current = refs.find((each) => each.current);
  if (!current) throw new Error("The test repository is on no branch. Call repo.branch(name) first.");
  const find = (name: string): Revision => {
    const spellings = name.startsWith("refs/") ? [name] : [`refs/heads/${name}`, `refs/tags/${name}`];
    return refs.find(({ ref }) => spellings.includes(ref)) ?? { ref: spellings[0] ?? name, commit: current.commit };
  };
  const numberInRef = /^refs\/pull\/(\d+)\//.exec(options.ref ?? "")?.[1];
  const head = options.ref && !numberInRef ? find(options.ref) : current;
  if (!options.pullRequest && !options.baseRef && !numberInRef) return head;

  const number = options.pullRequest ?? Number(numberInRef ?? 1);
  const base = find(options.baseRef ?? defaultBranch);
  const side = ({ ref, commit }: Revision): Side => ({ ref: shortName(ref), sha: commit });
  const pull = { number, head: side(head), base: side(base) };
  if (options.event === "pull_request_target") return { ...find(defaultBranch), pull };
  const ref = `refs/pull/${number}/merge`;
  const tree = await git(path, ["merge-tree", "--write-tree", base.commit, head.commit]);
  // With fixed dates, a second run of the same pull request is on the same commit.
  const dates = { GIT_AUTHOR_DATE: "2020-01-01T00:00:00Z", GIT_COMMITTER_DATE: "2020-01-01T00:00:00Z" };
  const commit = await git(path, ["commit-tree", tree, "-p", base.commit, "-p", head.commit, "-m", "Merge"], dates);
  await git(path, ["update-ref", ref, commit]);
  return { ref, commit, pull };
}

/** Like actions/checkout with `submodules: recursive` and `clean: false`. */
export async function checkOut(source: string, workspace: string, { ref, commit }: Revision): Promise<void> {
  if (!existsSync(join(workspace, ".git"))) {
    await git(workspace, ["init", "--quiet", "--template="]);
    await git(workspace, ["remote", "add", "origin", source]);
  }
  await git(workspace, ["fetch", "--quiet", "--no-tags", "--depth=1", "origin", commit]);
  const onto = ref.startsWith("refs/heads/") ? ["-B", shortName(ref)] : ["--detach"];
  await git(workspace, ["checkout", "--quiet", "--force", ...onto, commit]);
  if (existsSync(join(workspace, ".gitmodules"))) {
    await git(workspace, ["submodule", "update", "--quiet", "--init", "--force", "--recursive"]);
  }
}

export function shortName(ref: string): string {
  return ref.replace(/^refs\/[^/]+\//, "");
}

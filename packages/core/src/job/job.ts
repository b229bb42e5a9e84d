import { isAbsolute } from "node:path";
import { canonicalJson } from "../system/digest.ts";
import { InputError } from "../system/errors.ts";
import { runGit } from "../system/git.ts";
import { actionsClues } from "./actions-clues.ts";
import { type ClueName, type Clues, repositoryAt } from "./clues.ts";
import type { Host } from "./host.ts";
import { azurePipelines, buildkite, circleCi, gitLab, jenkins } from "./other-clues.ts";
import { parseRef, type Ref, scopeOf } from "./refs.ts";

/** What tells a job from all others. */
export interface JobIdentity {
  /** `owner/name` in lower case. If nothing tells, the command gives the absolute path of the project's folder. */
  readonly repository: string;
  /** The workflow file's path in the repository, or a pipeline's name, or empty. */
  readonly workflow: string;
  readonly name: string;
  /** The matrix entry as JSON with sorted keys, or empty. It also tells apart shards, and calls of one workflow. */
  readonly matrix: string;
}

/** Who is running, and on what. */
export interface Job extends JobIdentity {
  readonly commit: string;
  /** The event that started the run, such as `push` or `release`. Empty outside Actions. */
  readonly event: string;
  readonly runUrl: string;
  /** Where this job writes. */
  readonly ref: Ref;
  /** Where it may read, in order: its own ref, a pull request's or merge queue's base, the default branch. */
  readonly readable: readonly Ref[];
  readonly onDefaultBranch: boolean;
  /** The job as release 1.0 knew it, which is how that filed its snapshots. */
  readonly formerly?: JobIdentity;
}

function flagClues(host: Host): Clues {
  const input = (name: string): string | undefined => host.input(name);
  return {
    repository: repositoryAt(input("repository")) ?? input("repository"),
    name: input("job"),
    ref: input("ref"),
    base: input("base-ref"),
    defaultBranch: input("default-branch"),
  };
}

async function gitClues(host: Host): Promise<Clues> {
  const git = async (...args: string[]): Promise<string> =>
    (await runGit(args, { cwd: host.workspace, env: host.env })) ?? "";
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
    // A detached commit may be anybody's pull request, so it writes where no branch reads.
    ref: branch || (tag ? `refs/tags/${tag}` : commit && "refs/pull/detached"),
    defaultBranch: originHead.replace("refs/remotes/origin/", ""),
  };
}

/** The best first. `former` are those that release 1.0 knew. */
async function gatherClues(host: Host): Promise<{ all: Clues[]; former: Clues[] }> {
  const { env } = host;
  if (host.kind === "runner") return { all: [actionsClues(env)], former: [actionsClues(env)] };
  const [flags, git] = [flagClues(host), await gitClues(host)];
  // A job may clone another repository than its own, so what is checked out comes before what the system says.
  const checkout = { repository: git.repository, commit: git.commit };
  const named = [gitLab(env), buildkite(env), circleCi(env)];
  const actions = env.GITHUB_ACTIONS ? [actionsClues(env)] : undefined;
  return {
    all: [flags, ...(actions ?? [checkout, ...named, jenkins(env), azurePipelines(env)]), git],
    former: [{ name: flags.name }, ...(actions ?? named.map(({ name }) => ({ name }))), git],
  };
}

function readMatrix(text: string): string {
  try {
    const matrix = canonicalJson(JSON.parse(text || "null"));
    return matrix === "null" || matrix === "{}" ? "" : matrix;
  } catch {
    throw new InputError(
      `Input "matrix" cannot be ${JSON.stringify(text.slice(0, 200))}. It takes JSON, such as {"os":"linux"}.`,
    );
  }
}

/** Works out the job from the CI system's variables or else from git. `matrix` is the input of that name. */
export async function readJob(host: Host, matrix: string): Promise<Job> {
  const entry = readMatrix(matrix);
  const { all, former } = await gatherClues(host);
  const clue = (name: ClueName, among = all): string => among.map((clues) => clues[name]?.trim()).find(Boolean) ?? "";
  const identity = (among: Clues[]): JobIdentity => ({
    repository: clue("repository", among).toLowerCase(),
    workflow: clue("workflow", among),
    name: clue("name", among),
    matrix: entry,
  });
  const instance = clue("instance");
  const project = host.kind === "terminal" && host.input("project-folder");

  const defaults = (clue("defaultBranch") ? [clue("defaultBranch")] : ["main", "master"]).map(parseRef);
  const ref = parseRef(clue("ref") || clue("defaultBranch") || "main");
  const base = ref.type === "pull" || clue("event") === "merge_group" ? clue("base") : "";
  const readable = [ref, ...(base ? [parseRef(base)] : []), ...defaults];
  return {
    ...identity(all),
    ...(project && !clue("repository") && { repository: clue("folder") || project }),
    matrix: instance ? canonicalJson({ ...JSON.parse(entry || "{}"), "(instance)": instance }) : entry,
    commit: clue("commit"),
    event: clue("event"),
    runUrl: clue("runUrl"),
    ref,
    readable: [...new Map(readable.map((one) => [scopeOf(one), one])).values()],
    onDefaultBranch: defaults.some((one) => scopeOf(one) === scopeOf(ref)),
    formerly: identity(former),
  };
}

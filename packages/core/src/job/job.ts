import * as v from "valibot";
import { canonicalJson } from "../system/digest.ts";
import type { Environment } from "../system/environment.ts";
import { InputError } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { runGit } from "../system/git.ts";
import type { Host } from "./host.ts";
import { parseRef, type Ref, scopeOf } from "./refs.ts";

/** Who is running, and on what. */
export interface Job {
  /** `owner/name` in lower case, or empty if nothing tells. */
  readonly repository: string;
  /** The workflow file's path in the repository, or empty. */
  readonly workflow: string;
  readonly name: string;
  /** The matrix entry as JSON with sorted keys, or empty. */
  readonly matrix: string;
  readonly commit: string;
  /** The event that started the run, such as `push` or `release`. Empty outside Actions. */
  readonly event: string;
  readonly runUrl: string;
  /** Where this job writes. */
  readonly ref: Ref;
  /** Where it may read, in order: its own ref, a pull request's base, the default branch. */
  readonly readable: readonly Ref[];
  readonly onDefaultBranch: boolean;
}

/** What a CI system or git says of the job. Anything may be unknown. */
type Clues = Partial<
  Record<"repository" | "workflow" | "name" | "commit" | "event" | "runUrl" | "ref" | "base" | "defaultBranch", string>
>;

const lenient = <Schema extends v.GenericSchema>(schema: Schema) => v.fallback(v.optional(schema), undefined);
const Payload = v.object({
  repository: lenient(v.object({ default_branch: v.string() })),
  pull_request: lenient(v.object({ number: v.number() })),
  issue: lenient(v.object({ number: v.number(), pull_request: v.object({}) })),
  workflow_run: lenient(
    v.object({ event: v.string(), head_branch: v.string(), head_repository: lenient(v.object({ id: v.number() })) }),
  ),
});

/**
 * Some events run on a branch's ref while they build a pull request's code. They get the pull request's scope, so
 * that no branch reads what they write.
 */
function pullRequestOf(payload: v.InferOutput<typeof Payload>): string | undefined {
  const { pull_request: pull, issue, workflow_run: run } = payload;
  if (run?.event.startsWith("pull_request")) return `${run.head_repository?.id}:${run.head_branch}`;
  return (pull ?? issue)?.number.toString();
}

function actionsClues(env: Environment): Clues {
  const text = env.GITHUB_EVENT_PATH ? readText(env.GITHUB_EVENT_PATH) : undefined;
  const payload = v.parse(Payload, JSON.parse(text || "{}") ?? {});
  const pull = pullRequestOf(payload);
  const server = env.GITHUB_SERVER_URL || "https://github.com";
  return {
    repository: env.GITHUB_REPOSITORY,
    workflow: /^[^/]+\/[^/]+\/(.+?)@refs\//.exec(env.GITHUB_WORKFLOW_REF ?? "")?.[1] ?? env.GITHUB_WORKFLOW,
    name: env.GITHUB_JOB,
    commit: env.GITHUB_SHA,
    event: env.GITHUB_EVENT_NAME,
    runUrl: env.GITHUB_RUN_ID && `${server}/${env.GITHUB_REPOSITORY}/actions/runs/${env.GITHUB_RUN_ID}`,
    ref: pull ? `refs/pull/${encodeURIComponent(pull)}` : env.GITHUB_REF,
    base: env.GITHUB_BASE_REF,
    // A scheduled run is always on the default branch, and its payload may not name it.
    defaultBranch: payload.repository?.default_branch ?? (env.GITHUB_EVENT_NAME === "schedule" ? env.GITHUB_REF : ""),
  };
}

/** GitLab, Buildkite, CircleCI and Jenkins. */
function otherClues(env: Environment): Clues {
  const pull = [env.CI_MERGE_REQUEST_IID, env.BUILDKITE_PULL_REQUEST, env.CIRCLE_PULL_REQUEST, env.CHANGE_ID]
    .map((value) => /\d+$/.exec(value ?? "")?.[0])
    .find(Boolean);
  const tag = env.CI_COMMIT_TAG || env.BUILDKITE_TAG || env.CIRCLE_TAG || (env.JENKINS_URL && env.TAG_NAME);
  const branch =
    env.CI_COMMIT_BRANCH || env.BUILDKITE_BRANCH || env.CIRCLE_BRANCH || (env.JENKINS_URL && env.BRANCH_NAME);
  return {
    name: env.CI_JOB_NAME || env.BUILDKITE_STEP_KEY || env.BUILDKITE_LABEL || env.CIRCLE_JOB,
    runUrl: env.CI_JOB_URL || env.BUILDKITE_BUILD_URL || env.CIRCLE_BUILD_URL || env.BUILD_URL,
    ref: pull ? `refs/pull/${pull}` : tag ? `refs/tags/${tag}` : branch && `refs/heads/${branch}`,
    base: env.CI_MERGE_REQUEST_TARGET_BRANCH_NAME || env.BUILDKITE_PULL_REQUEST_BASE_BRANCH || env.CHANGE_TARGET,
    defaultBranch: env.CI_DEFAULT_BRANCH || env.BUILDKITE_PIPELINE_DEFAULT_BRANCH,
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
  return {
    // Only the path of a remote URL, as what comes before it may hold a token.
    repository: /^(?:(?!file:)[a-z+]+:\/\/[^/]+\/|[^/:]+@[^/:]+:)([^?#]+?)(?:\.git)?\/?$/.exec(origin)?.[1],
    commit,
    // A detached commit may be anybody's pull request, so it writes where no branch reads.
    ref: branch || (tag ? `refs/tags/${tag}` : commit && "refs/pull/detached"),
    defaultBranch: originHead.replace("refs/remotes/origin/", ""),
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
  const { env } = host;
  const found: Clues[] = [host.kind === "runner" || env.GITHUB_ACTIONS ? actionsClues(env) : otherClues(env)];
  if (host.kind === "terminal") {
    const [ref, base, defaultBranch, name] = ["ref", "base-ref", "default-branch", "job"].map((flag) =>
      host.input(flag),
    );
    found.unshift({ ref, base, defaultBranch, name });
    found.push(await gitClues(host));
  }
  const clue = (name: keyof Clues): string => found.map((clues) => clues[name]?.trim()).find(Boolean) ?? "";

  const defaults = (clue("defaultBranch") ? [clue("defaultBranch")] : ["main", "master"]).map(parseRef);
  const ref = parseRef(clue("ref") || clue("defaultBranch") || "main");
  const readable = [ref, ...(ref.type === "pull" && clue("base") ? [parseRef(clue("base"))] : []), ...defaults];
  return {
    repository: clue("repository").toLowerCase(),
    workflow: clue("workflow"),
    name: clue("name"),
    matrix: readMatrix(matrix),
    commit: clue("commit"),
    event: clue("event"),
    runUrl: clue("runUrl"),
    ref,
    readable: [...new Map(readable.map((one) => [scopeOf(one), one])).values()],
    onDefaultBranch: defaults.some((one) => scopeOf(one) === scopeOf(ref)),
  };
}

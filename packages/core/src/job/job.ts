import { canonicalJson } from "../system/digest.ts";
import { InputError } from "../system/errors.ts";
import { actionsClues } from "./actions-clues.ts";
import { type Expected, gitClues } from "./checkout.ts";
import { type ClueName, type Clues, repositoryAt } from "./clues.ts";
import type { Host } from "./host.ts";
import { buildkite, circleCi, gitLab, otherClues } from "./other-clues.ts";
import { parseRef, type Ref, scopeOf } from "./refs.ts";
import { findScope, REF_VARIABLE } from "./scope.ts";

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
  /** What must still be checked out when it saves, if `ref` rests on the checkout. */
  readonly expected?: Expected;
  /** Why it saves nothing, if no later job could read that. */
  readonly unknown?: string;
  /** The job as the keys of format 1 name it. */
  readonly formerly?: JobIdentity;
}

function flagClues(host: Host): Clues {
  const input = (name: string): string | undefined => (host.kind === "terminal" ? host.input(name) : undefined);
  const repository = repositoryAt(input("repository")) ?? input("repository");
  // It is stored and printed, and what is left of an address may be its password.
  if (repository && /:\/\/|:.*@|\?.*=/s.test(repository.replace(/^file:\/\//, "")))
    throw new InputError("--repository takes a name such as owner/name, or an address that ends in one.");
  return {
    repository,
    name: input("job"),
    ref: input("ref") ?? host.env[REF_VARIABLE]?.trim(),
    base: input("base-ref"),
    defaultBranch: input("default-branch"),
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

/**
 * Works out the job from the CI system's variables or else from git. `matrix` is the input of that name.
 * @param storeHasScopes the store itself keeps pull requests from branches, as the Actions cache does
 */
export async function readJob(host: Host, matrix: string, storeHasScopes = false): Promise<Job> {
  const entry = readMatrix(matrix);
  const { env } = host;
  const actions = host.kind === "runner" || env.GITHUB_ACTIONS ? actionsClues(env) : undefined;
  const [flags, system] = [flagClues(host), actions ?? otherClues(env)];
  const git = host.kind === "terminal" ? await gitClues(host) : {};
  // A job may clone another repository than its own, so what is checked out comes before what the system says.
  const all = [flags, actions ?? { repository: git.repository, commit: git.commit }, system ?? {}, git];
  const formerName = [flags, ...(actions ? [] : [gitLab(env), buildkite(env), circleCi(env)])];
  const former = [...formerName.map(({ name }) => ({ name })), actions ?? {}, git];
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
  const { ref, reads, ...rest } = await findScope(host, { flags, system, git, defaults, storeHasScopes });
  const base = ref.type === "pull" || clue("event") === "merge_group" ? clue("base") : "";
  const readable = [ref, ...reads, ...(base ? [parseRef(base)] : []), ...defaults];
  return {
    ...identity(all),
    ...(project && !clue("repository") && { repository: clue("folder") || project }),
    matrix: instance ? canonicalJson({ ...JSON.parse(entry || "{}"), "(instance)": instance }) : entry,
    commit: clue("commit"),
    event: clue("event"),
    runUrl: clue("runUrl"),
    ref,
    ...rest,
    readable: [...new Map(readable.map((one) => [scopeOf(one), one])).values()],
    onDefaultBranch: defaults.some((one) => scopeOf(one) === scopeOf(ref)),
    formerly: identity(former),
  };
}

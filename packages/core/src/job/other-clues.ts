// What CI systems other than Actions say in their variables. Each function gives nothing on another system.
import type { Environment } from "../system/environment.ts";
import { type Clues, refOf, repositoryAt } from "./clues.ts";

const joined = (...names: (string | undefined)[]): string => names.filter(Boolean).join("/");
const lastNumber = (text = ""): string | undefined => /\d+$/.exec(text)?.[0];

/** A job's name holds its matrix entry and shard already. */
export function gitLab(env: Environment): Clues {
  const pull = env.CI_MERGE_REQUEST_IID || env.CI_EXTERNAL_PULL_REQUEST_IID;
  return {
    repository: env.CI_PROJECT_PATH,
    name: env.CI_JOB_NAME,
    commit: env.CI_COMMIT_SHA,
    runUrl: env.CI_JOB_URL,
    ref: refOf({ pull, tag: env.CI_COMMIT_TAG, branch: env.CI_COMMIT_BRANCH || env.CI_COMMIT_REF_NAME }),
    base: env.CI_MERGE_REQUEST_TARGET_BRANCH_NAME || env.CI_EXTERNAL_PULL_REQUEST_TARGET_BRANCH_NAME,
    defaultBranch: env.CI_DEFAULT_BRANCH,
  };
}

export function buildkite(env: Environment): Clues {
  return {
    repository:
      repositoryAt(env.BUILDKITE_REPO) ?? joined(env.BUILDKITE_ORGANIZATION_SLUG, env.BUILDKITE_PIPELINE_SLUG),
    workflow: env.BUILDKITE_PIPELINE_SLUG,
    name: env.BUILDKITE_STEP_KEY || env.BUILDKITE_LABEL,
    instance: joined(env.BUILDKITE_PARALLEL_JOB, env.BUILDKITE_PARALLEL_JOB_COUNT),
    commit: env.BUILDKITE_COMMIT,
    runUrl: env.BUILDKITE_BUILD_URL,
    // Outside a pull request, that variable is "false".
    ref: refOf({ pull: lastNumber(env.BUILDKITE_PULL_REQUEST), tag: env.BUILDKITE_TAG, branch: env.BUILDKITE_BRANCH }),
    base: env.BUILDKITE_PULL_REQUEST_BASE_BRANCH,
    defaultBranch: env.BUILDKITE_PIPELINE_DEFAULT_BRANCH,
  };
}

/** No variable names a pull request's base, or the default branch. */
export function circleCi(env: Environment): Clues {
  const pull = env.CIRCLE_PR_NUMBER || lastNumber(env.CIRCLE_PULL_REQUEST);
  return {
    repository:
      repositoryAt(env.CIRCLE_REPOSITORY_URL) ?? joined(env.CIRCLE_PROJECT_USERNAME, env.CIRCLE_PROJECT_REPONAME),
    name: env.CIRCLE_JOB,
    instance: Number(env.CIRCLE_NODE_TOTAL) > 1 ? joined(env.CIRCLE_NODE_INDEX, env.CIRCLE_NODE_TOTAL) : "",
    commit: env.CIRCLE_SHA1,
    runUrl: env.CIRCLE_BUILD_URL,
    ref: refOf({ pull, tag: env.CIRCLE_TAG, branch: env.CIRCLE_BRANCH }),
  };
}

export function jenkins(env: Environment): Clues {
  // Its variables' names are too common to go by. JENKINS_URL is missing until an administrator has set the address.
  if (!env.JENKINS_URL && !env.JENKINS_HOME && !env.JENKINS_SERVER_COOKIE && !env.CHANGE_ID) return {};
  // A multibranch project has a job for each branch and pull request, whose name ends in theirs.
  const project = env.BRANCH_NAME ? env.JOB_NAME?.replace(/\/[^/]*$/, "") : env.JOB_NAME;
  const fetched = env.GIT_BRANCH?.replace(/^refs\/remotes\/[^/]+\/|^(remotes\/)?origin\//, "")
    .replace(/^(pr|pull|merge-requests)\/(?=\d+(\/|$))/, "refs/pull/")
    .replace(/^tags\//, "refs/tags/");
  return {
    repository: repositoryAt(env.GIT_URL) ?? project,
    name: joined(project, env.STAGE_NAME),
    commit: env.GIT_COMMIT,
    runUrl: env.BUILD_URL,
    ref: refOf({ pull: env.CHANGE_ID, tag: env.TAG_NAME, branch: env.BRANCH_NAME }) || fetched,
    base: env.CHANGE_TARGET,
    defaultBranch: env.BRANCH_IS_PRIMARY === "true" ? env.BRANCH_NAME : "",
  };
}

export function azurePipelines(env: Environment): Clues {
  // A "phase" is what a pipeline's file calls a job, and a "job" is one of its matrix entries or shards.
  const names = [env.SYSTEM_STAGENAME, env.SYSTEM_PHASENAME, env.SYSTEM_JOBNAME].filter((name) => name !== "__default");
  const project = `${env.SYSTEM_COLLECTIONURI}${encodeURIComponent(env.SYSTEM_TEAMPROJECT ?? "")}`;
  const pull = env.SYSTEM_PULLREQUEST_PULLREQUESTNUMBER || env.SYSTEM_PULLREQUEST_PULLREQUESTID;
  return {
    repository: repositoryAt(env.BUILD_REPOSITORY_URI) ?? env.BUILD_REPOSITORY_NAME,
    workflow: env.BUILD_DEFINITIONNAME,
    name: joined(...names) || env.SYSTEM_JOBDISPLAYNAME || env.AGENT_JOBNAME,
    commit: env.BUILD_SOURCEVERSION,
    runUrl: env.SYSTEM_COLLECTIONURI && `${project}/_build/results?buildId=${env.BUILD_BUILDID}`,
    ref: refOf({ pull }) ?? env.BUILD_SOURCEBRANCH,
    base: env.SYSTEM_PULLREQUEST_TARGETBRANCH,
  };
}

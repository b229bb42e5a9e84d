// How a post step learns the job's status. GitHub's runner evaluates an input's default again for the post step.
// Gitea's does not, nor do older releases of its kin, so there it reads "success" whatever happened. But all runners
// evaluate `post-if` late. So on these the post step runs only after a success, and that it runs is the evidence.
import type { Environment } from "../system/environment.ts";
import type { Host, JobStatus } from "./host.ts";

/** `actionYaml` adds it to every action. */
export const JOB_STATUS_INPUT = "job-status";

const STATUSES: readonly JobStatus[] = ["success", "failure", "cancelled"];
const STALE_RUNNERS = ["GITEA_ACTIONS", "FORGEJO_ACTIONS", "ACT"];

export function hasStaleStatus(env: Environment): boolean {
  return STALE_RUNNERS.some((name) => env[name]?.toLowerCase() === "true");
}

/** The variable by which an action asks such a runner for its post step after a failure too. */
export function afterFailureVariable(action: string): string {
  return `CACHE_PRESETS_${action.toUpperCase().replace(/\W/g, "_")}_AFTER_FAILURE`;
}

/** An action's `post-if`. */
export function postCondition(action: string): string {
  const isFresh = STALE_RUNNERS.map((name) => `env.${name} != 'true'`).join(" && ");
  return `success() || (${isFresh}) || (failure() && env.${afterFailureVariable(action)} == 'true')`;
}

/** In a post step. `undefined` if nothing shows how the job went. */
export function jobStatus(host: Host, action: string): JobStatus | undefined {
  const said = STATUSES.find((known) => known === host.input(JOB_STATUS_INPUT)?.toLowerCase());
  const doubtful = said === "success" && host.skipsPostOnFailure && host.env[afterFailureVariable(action)];
  return doubtful ? undefined : said;
}

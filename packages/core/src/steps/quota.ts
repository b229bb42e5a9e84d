// What a save does for the Actions cache's 10 GB, beside keep-alive. See "The Actions cache" in docs/architecture.md.
import { describeRef } from "../job/refs.ts";
import { level } from "../keys/keys.ts";
import { FIRST_RUN } from "../step/candidates.ts";
import type { LayerState } from "../step/state.ts";
import type { Step } from "../step/step.ts";
import { sweep } from "../stores/github/sweep.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { messageOf } from "../system/errors.ts";
import { formatBytes } from "../system/text.ts";

export const MERGE_QUEUE = "no job can read what a merge queue's job saves in the Actions cache";

export function isUnreadable({ name }: Pick<Store, "name">, event: string): boolean {
  return name === "github" && event === "merge_group";
}

/** Never throws, and says nothing unless it has deleted something. Most tokens may not. */
export async function deleteDeadEntries({ host, context, state }: Step): Promise<void> {
  const { env, log } = host;
  const { repository, onDefaultBranch } = state.job;
  const token = context.inputs["github-token"];
  if (!onDefaultBranch || !token || !env.GITHUB_API_URL) return;
  let [count, bytes] = [0, 0];
  await sweep({
    env,
    token,
    repository,
    onDeleted({ size }): void {
      count++;
      bytes += size;
    },
  }).catch((error: unknown) => log.debug(`Stopped looking for dead entries: ${messageOf(error)}`));
  if (count > 0) log.info(`Deleted ${count} of our entries (${formatBytes(bytes)}) that no job will read again.`);
}

/** For a pull request whose base offers this job nothing, and for no reason that the key shows. */
export async function coldStartAdvice(step: Step, { key, report }: LayerState): Promise<string | undefined> {
  const { ref, readable } = step.state.job;
  const [store] = step.stores;
  if (ref.type !== "pull" || !store || key.job === "" || !storeAccess(step.host.env).read) return undefined;
  if (!report.causes.includes(FIRST_RUN)) {
    if (report.from?.ref !== describeRef(ref)) return undefined;
    const { prefixes } = level("the base", key, readable.slice(1), "job");
    const missing = await step.outages.attempt(store, async () => !(await store.find(prefixes, { lookupOnly: true })));
    if (!missing) return undefined;
  }
  const branch = readable.at(-1)?.name;
  return `This job has no snapshot on ${branch}, so each new pull request starts cold. If only pull requests run it, run it on pushes to ${branch} too, or give it the "shared-key" of a job that does.`;
}

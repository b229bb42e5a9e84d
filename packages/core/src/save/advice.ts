import { describeRef } from "../job/refs.ts";
import { level } from "../keys/keys.ts";
import { FIRST_RUN } from "../step/candidates.ts";
import type { LayerState } from "../step/state.ts";
import type { Step } from "../step/step.ts";
import { storeAccess } from "../stores/open.ts";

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

// Format 1 has today's keys, but with no mark of the format, and made from less knowledge of the job.
import type { Job } from "../job/job.ts";
import type { Ref } from "../job/refs.ts";
import { FORMAT_MARK, type Key, type LayerKey, sameJob, storeKey, variantOf } from "../keys/keys.ts";
import { digest } from "../system/digest.ts";

/** The key that format 1 has for the same layer of the same job. */
export function formerKey(key: LayerKey, job: Job): LayerKey {
  const { formerly = job } = job;
  const { repository: _, ...required } = key.required;
  const isOwn = sameJob(key, { ...key, job: job.name, variant: variantOf(job) });
  return {
    ...key,
    required: { ...required, ...(formerly.repository && { repository: formerly.repository }) },
    ...(isOwn && { job: formerly.name, variant: variantOf(formerly) }),
  };
}

/** The other way: a stored key, with those of its parts that are `key`'s in today's words. */
export function presentKey(stored: LayerKey, key: LayerKey, job: Job): LayerKey {
  const former = formerKey(key, job);
  return {
    ...stored,
    ...(digest(stored.required) === digest(former.required) && { required: key.required }),
    ...(sameJob(stored, former) && { job: key.job, variant: key.variant }),
  };
}

export function formerStoreKey(former: LayerKey, ref: Ref): Key {
  return storeKey(former, ref).map((segment, index) => (index === 0 ? segment.slice(0, -FORMAT_MARK.length) : segment));
}

// A full Actions cache evicts what was read least recently. In a busy repository that is the default branch's snapshot,
// which pull requests stop reading once they have their own, and a nightly job's, hours before its next run. A lookup
// counts as a read. So a job that adds to the cache looks those up, and superseded packs go in their place.

import type { Job } from "../job/job.ts";
import { type LayerKey, level } from "../keys/keys.ts";
import { MOST_PACKS } from "../snapshot/packing.ts";
import type { Store } from "../stores/store.ts";
import { newest } from "./candidates.ts";
import { readRoster } from "./roster.ts";

/** How many scheduled jobs' snapshots one save looks up. */
const MEMBERS = 2;

export interface KeepAliveRequest {
  readonly store: Pick<Store, "find" | "hasPack">;
  readonly job: Pick<Job, "ref" | "readable">;
  readonly key: LayerKey;
  readonly now: number;
  random(): number;
}

function sample<T>(items: readonly T[], count: number, random: () => number): T[] {
  const left = [...items];
  return Array.from({ length: count }).flatMap(() => left.splice(Math.floor(random() * left.length), 1));
}

/** The packs of this job's snapshot on the default branch. */
async function defaultBranchPacks({ store, job, key }: KeepAliveRequest): Promise<string[]> {
  if (job.readable.length === 1) return [];
  const own = level("the default branch", key, job.readable.slice(-1), "job");
  return (await newest(store, own))?.manifest.packs.map((pack) => pack.id) ?? [];
}

/** Changes nothing in the store but the order in which it evicts. */
export async function keepAlive(request: KeepAliveRequest): Promise<void> {
  const { store, job, now, random } = request;
  // A lazy layer has more packs, and takes several jobs.
  const lookUp = (packs: readonly string[]): Promise<unknown> =>
    Promise.all(sample(packs, MOST_PACKS, random).map((id) => store.hasPack(id)));
  const scheduled = async (): Promise<unknown> =>
    Promise.all(
      sample(await readRoster(store, job, now), MEMBERS, random).map(async ({ key, id, packs }) => {
        const found = await store.find([key], { lookupOnly: true });
        if (found?.id === id) await lookUp(packs);
      }),
    );
  await Promise.all([defaultBranchPacks(request).then(lookUp), scheduled()]);
}

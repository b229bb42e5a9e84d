// A full Actions cache evicts what was read least recently. In a busy repository that is the default branch's snapshot,
// which pull requests stop reading once they have their own, and a nightly job's, hours before its next run. So a job
// that adds to the cache reads one byte of those, and superseded packs go in their place. A lookup alone may not count.

import { buffer } from "node:stream/consumers";
import type { Job } from "../job/job.ts";
import { type LayerKey, level } from "../keys/keys.ts";
import { MOST_PACKS } from "../snapshot/packing.ts";
import { newest } from "../step/candidates.ts";
import type { Store } from "../stores/store.ts";
import { readRoster } from "./roster.ts";

/** How many scheduled jobs' snapshots one save keeps alive. */
const MEMBERS = 2;
const FIRST_BYTE = { start: 0, end: 1 };
/** After a build this long, other jobs' uploads may have pushed out what the restore read, or be about to. */
export const LONG_BUILD_MS = 60_000;

export interface KeepAliveRequest {
  readonly store: Pick<Store, "find" | "readBlob">;
  readonly job: Pick<Job, "ref" | "readable">;
  readonly key: LayerKey;
  readonly now: number;
  random(): number;
}

function sample<T>(items: readonly T[], count: number, random: () => number): T[] {
  const left = [...items];
  return Array.from({ length: count }).flatMap(() => left.splice(Math.floor(random() * left.length), 1));
}

/** Makes an entry recent, and says whether it is there. */
export async function touch(store: Pick<Store, "readBlob">, id: string): Promise<boolean> {
  const body = await store.readBlob(id, FIRST_BYTE);
  if (body) await buffer(body);
  return body !== undefined;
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
  const touchPacks = (packs: readonly string[]): Promise<unknown> =>
    Promise.all(sample(packs, MOST_PACKS, random).map((id) => touch(store, id)));
  const scheduled = async (): Promise<unknown> =>
    Promise.all(
      sample(await readRoster(store, job, now), MEMBERS, random).map(async ({ key, id, packs }) => {
        const found = await store.find([key], { lookupOnly: true });
        if (found?.id === id) await Promise.all([touch(store, id), touchPacks(packs)]);
      }),
    );
  await Promise.all([defaultBranchPacks(request).then(touchPacks), scheduled()]);
}

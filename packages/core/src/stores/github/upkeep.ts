// A full Actions cache evicts what was read least recently. In a busy repository that is the default branch's snapshot,
// which pull requests stop reading once they have their own, and a nightly job's, hours before its next run. So a job
// that adds to the cache reads one byte of those, and superseded packs go in their place. A lookup alone may not count.
import { buffer } from "node:stream/consumers";
import { messageOf } from "../../system/errors.ts";
import { now } from "../../system/times.ts";
import { type Store, type StoreContext, storeAccess, type Upkeep } from "../store.ts";
import { enlist, type Refs, readRoster } from "./roster.ts";

/** How many scheduled jobs' snapshots one save keeps alive. */
const MEMBERS = 2;
/** All that a layer has, but for a lazy one, which takes several jobs. */
const PACKS = 12;

export interface KeepAliveRequest {
  readonly store: Pick<Store, "find" | "readBlob">;
  readonly job: Refs;
  readonly now: number;
  defaultBranchPacks(): Promise<readonly string[]>;
  random(): number;
}

/** Makes an entry recent, and says whether it is there. */
export async function touch(store: Pick<Store, "readBlob">, id: string): Promise<boolean> {
  const body = await store.readBlob(id, { start: 0, end: 1 });
  if (body) await buffer(body);
  return body !== undefined;
}

/** Changes nothing in the store but the order in which it evicts. */
export async function keepAlive({ store, job, now, defaultBranchPacks, random }: KeepAliveRequest): Promise<void> {
  function sample<T>(items: readonly T[], count: number): T[] {
    const left = [...items];
    return Array.from({ length: count }).flatMap(() => left.splice(Math.floor(random() * left.length), 1));
  }
  const touchPacks = (packs: readonly string[]): Promise<unknown> =>
    Promise.all(sample(packs, PACKS).map((id) => touch(store, id)));
  async function touchScheduled(): Promise<void> {
    const touched = sample(await readRoster(store, job, now), MEMBERS).map(async ({ key, id, packs }) => {
      const found = await store.find([key], { lookupOnly: true });
      if (found?.id === id) await Promise.all([touch(store, id), touchPacks(packs)]);
    });
    await Promise.all(touched);
  }
  await Promise.all([job.readable.length > 1 && defaultBranchPacks().then(touchPacks), touchScheduled()]);
}

export function upkeepOf(store: Store, context: StoreContext): Upkeep {
  const { read } = storeAccess(context.env);
  return {
    async keepAlive(job, defaultBranchPacks) {
      if (!read) return;
      await keepAlive({ store, job, defaultBranchPacks, now: now(), random: Math.random }).catch((error: unknown) =>
        context.log.debug(`Other jobs' snapshots were not kept alive: ${messageOf(error)}`),
      );
    },
    async afterSave(job, latest, uploaded) {
      if (read && job.event === "schedule") await enlist(store, job, latest(), now());
      if (uploaded && job.onDefaultBranch)
        await (await import("./sweep.ts")).deleteDeadEntries(job.repository, context);
    },
  };
}

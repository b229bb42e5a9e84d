// The list of scheduled jobs' snapshots, which other jobs keep alive. The Actions cache cannot be listed.
import * as v from "valibot";
import type { Job } from "../../job/job.ts";
import { scopeOf } from "../../job/refs.ts";
import { unlessDamaged } from "../../system/errors.ts";
import { jsonAs } from "../../system/json.ts";
import type { Key, Latest, Store } from "../store.ts";

/** In microseconds. A little over a week, so that a weekly job stays and a removed one goes. */
const LIFE = 8 * 86_400e6;
/** An unchanged snapshot is listed again after this long. */
const RENEWAL = 86_400e6 / 2;
const MAX_MEMBERS = 100;
const MAX_BYTES = 4e6;

const name = v.pipe(v.string(), v.regex(/^[a-z0-9][a-z0-9.:_-]{0,511}$/));
const Member = v.object({ key: v.array(name), id: name, packs: v.array(name), listedAt: v.number() });
const Members = v.array(Member);
/** Earlier releases wrote a bare list, which has no place for a signature. */
const Roster = v.union([v.object({ members: Members }), Members]);
type Member = v.InferOutput<typeof Member>;

export type Refs = Pick<Job, "ref" | "readable">;

const rosterKey = ({ ref, readable }: Refs): Key => [`cp-roster-${scopeOf(readable.at(-1) ?? ref)}`];

export async function readRoster(store: Pick<Store, "find">, job: Refs, now: number): Promise<Member[]> {
  const bytes = await (await store.find([rosterKey(job)]))?.read().catch(unlessDamaged);
  const roster = (bytes && bytes.length <= MAX_BYTES && jsonAs(Roster, bytes)) || [];
  return ("members" in roster ? roster.members : roster).filter(({ listedAt }) => now - listedAt < LIFE);
}

/** Lists a scheduled job's snapshots, but not those of a job that runs on other events too, and so is read anyway. */
export async function enlist(
  store: Pick<Store, "find" | "putManifest">,
  job: Refs,
  snapshots: readonly Latest[],
  now: number,
): Promise<void> {
  const roster = await readRoster(store, job, now);
  const members = new Map(roster.map((member) => [member.key.join("."), member]));
  let changed = false;
  for (const { key, id, packs, follows } of snapshots) {
    const listed = members.get(key.join("."));
    if (listed?.id === id && now - listed.listedAt < RENEWAL) continue;
    changed = members.delete(key.join(".")) || changed;
    if (follows !== undefined && follows !== listed?.id) continue;
    members.set(key.join("."), { key: [...key], id, packs: [...packs], listedAt: now });
    changed = true;
  }
  const list = [...members.values()].slice(-MAX_MEMBERS);
  const bytes = Buffer.from(JSON.stringify({ members: list }));
  if (changed) await store.putManifest(rosterKey(job), bytes, []);
}

import { Successors } from "../retention.ts";
import { PACK_KEY, parseManifestName, SNAPSHOT_KEY } from "./names.ts";

/** The longest that a job runs on GitHub's runners. Until it ends it may read, or name again, what it has found. */
const LONGEST_JOB = 6 * 3_600_000;

/** As GitHub's API lists it. */
export interface CacheEntry {
  readonly id: number;
  readonly ref: string;
  readonly key: string;
  readonly size: number;
  readonly createdAt: number;
  readonly usedAt: number;
}

const unreadFor = ({ createdAt, usedAt }: CacheEntry, now: number): number => now - Math.max(createdAt, usedAt);

/** Whether it is ours, and no job that is still running has used it. */
export function isAtRest(entry: CacheEntry, now: number): boolean {
  return (SNAPSHOT_KEY.test(entry.key) || PACK_KEY.test(entry.key)) && unreadFor(entry, now) > LONGEST_JOB;
}

/**
 * Those of our entries that no job will read again: manifests first, and then the largest packs. Unless the list
 * `isWhole`, a manifest that it lacks may name any pack but a closed pull request's, which no other ref can read.
 */
export function deadEntries(
  all: readonly CacheEntry[],
  closedRefs: ReadonlySet<string>,
  now: number,
  isWhole = true,
): CacheEntry[] {
  const manifests = all.filter(({ key }) => SNAPSHOT_KEY.test(key)).sort((a, b) => b.createdAt - a.createdAt);
  const [newer, named] = [new Successors(), new Set<string>()];
  const dead: CacheEntry[] = [];
  for (const entry of manifests) {
    const { key, marks } = parseManifestName(entry.key);
    const inItsRef = key.with(0, `${entry.ref} ${key[0]}`);
    const isUnwanted = newer.supersede(inItsRef, unreadFor(entry, now)) || closedRefs.has(entry.ref);
    if (isUnwanted && isAtRest(entry, now)) dead.push(entry);
    else for (const mark of marks) named.add(mark);
    // A job that is still running may have started before this one was there.
    if (now - entry.createdAt > LONGEST_JOB) newer.add(inItsRef);
  }
  const widths = [...new Set(Array.from(named, (mark) => mark.length))];
  const packs = all
    .filter((entry) => PACK_KEY.test(entry.key) && isAtRest(entry, now) && (isWhole || closedRefs.has(entry.ref)))
    .filter(({ key }) => !widths.some((width) => named.has(key.slice(key.length - width))));
  return [...dead, ...packs.sort((a, b) => b.size - a.size)];
}

import { jobOf, OLDER_LOCK_FILES_MS } from "../superseded.ts";
import { BLOB_PREFIX, parseManifestName } from "./names.ts";

/** The longest that a job runs on GitHub's runners. Until it ends it may read, or name again, what it has found. */
const LONGEST_JOB = 6 * 3_600_000;
/** Release 1.0's entries name their packs where we cannot see, and results' have no packs. Neither kind is touched. */
const SNAPSHOT = /^cp-[a-z0-9_-]+-v2(\.[a-z0-9-]+)+\.[0-9a-z]{19}-[0-9a-f]{16,21}(-[0-9a-z]+)?$/;
const PACK = new RegExp(`^${BLOB_PREFIX}[0-9a-z]{19}$`);

export interface ListedEntry {
  readonly id: number;
  readonly ref: string;
  readonly key: string;
  readonly size: number;
  readonly createdAt: number;
  readonly usedAt: number;
}

export function isOurs({ key }: ListedEntry): boolean {
  return SNAPSHOT.test(key) || PACK.test(key);
}

export function isAtRest({ createdAt, usedAt }: ListedEntry, now: number, time = LONGEST_JOB): boolean {
  return now - Math.max(createdAt, usedAt) > time;
}

/**
 * Those of our entries that no job will read again: manifests first, and then the largest packs. Unless the list
 * `isWhole`, a manifest that it lacks may name any pack but a closed pull request's, which no other ref can read.
 */
export function deadEntries(
  all: readonly ListedEntry[],
  closedRefs: ReadonlySet<string>,
  now: number,
  isWhole = true,
): ListedEntry[] {
  const manifests = all.filter(({ key }) => SNAPSHOT.test(key)).sort((a, b) => b.createdAt - a.createdAt);
  const settled = new Set<string>();
  const named = new Set<string>();
  const dead: ListedEntry[] = [];
  for (const entry of manifests) {
    const { key, marks } = parseManifestName(entry.key);
    const [exact, job] = [`${entry.ref} ${key.join(".")}`, `${entry.ref} ${jobOf(key)}`];
    const superseded = settled.has(exact) || (settled.has(job) && isAtRest(entry, now, OLDER_LOCK_FILES_MS));
    if ((superseded || closedRefs.has(entry.ref)) && isAtRest(entry, now)) dead.push(entry);
    else for (const mark of marks) named.add(mark);
    // A job that is still running may have started before this one was there.
    if (now - entry.createdAt > LONGEST_JOB) settled.add(exact).add(job);
  }
  const widths = [...new Set(Array.from(named, (mark) => mark.length))];
  const isNamed = ({ key }: ListedEntry): boolean => widths.some((width) => named.has(key.slice(key.length - width)));
  const packs = all.filter(
    (entry) =>
      PACK.test(entry.key) && isAtRest(entry, now) && (isWhole || closedRefs.has(entry.ref)) && !isNamed(entry),
  );
  return [...dead, ...packs.sort((a, b) => b.size - a.size)];
}

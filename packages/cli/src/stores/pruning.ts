// Which snapshots `prune` removes.
import { jobOf, type Listed } from "@cache-presets/core";

export interface Limits {
  /** In milliseconds. */
  readonly olderThan?: number;
  readonly maxSize?: number;
}

export interface Sized extends Pick<Listed, "key" | "savedAt"> {
  /** The stored bytes of its manifest and of each pack, by id. */
  readonly parts: ReadonlyMap<string, number>;
}

/** The bytes that each snapshot takes together with all before it. A pack that several share counts once. */
export function runningTotals(snapshots: readonly Sized[]): number[] {
  const counted = new Set<string>();
  let total = 0;
  return snapshots.map(({ parts }) => {
    for (const [id, bytes] of parts) {
      if (!counted.has(id)) total += bytes;
      counted.add(id);
    }
    return total;
  });
}

/** Each job's newest first, then those for its other lock files, and last those that no lookup can reach. */
function byWorth<T extends Sized>(newestFirst: readonly T[]): T[] {
  const newer = new Set<string>();
  const ranked = newestFirst.map((snapshot) => {
    const [exact, job] = [snapshot.key.join("."), jobOf(snapshot.key)];
    const rank = Number(newer.has(job)) + Number(newer.has(exact));
    newer.add(exact).add(job);
    return { snapshot, rank };
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ snapshot }) => snapshot);
}

export function beyondLimits<T extends Sized>(newestFirst: readonly T[], limits: Limits, now: number): T[] {
  const { olderThan = Number.POSITIVE_INFINITY, maxSize = Number.POSITIVE_INFINITY } = limits;
  const young = byWorth(newestFirst.filter(({ savedAt }) => now - savedAt.getTime() < olderThan));
  const kept = new Set(young.slice(0, runningTotals(young).findLastIndex((total) => total <= maxSize) + 1));
  return newestFirst.filter((snapshot) => !kept.has(snapshot));
}

import { sum } from "../table.ts";
import type { SimulatedCache } from "./cache.ts";
import type { Run, Tree } from "./workload.ts";

/** What a job starts with, and what it does at its end. */
export interface Started {
  readonly restored: Tree | undefined;
  save(): Promise<void>;
}

export type Strategy = (run: Run) => Promise<Started>;

/** One archive of everything for each key, as with actions/cache. A miss falls back on the job's newest. */
export function archives(cache: SimulatedCache, by: "lock file" | "commit"): Strategy {
  const trees = new Map<string, Tree>();
  return async ({ job, ref, tree, commit }) => {
    const lockKey = `${job.name}.${tree.lock}.`;
    const key = by === "commit" ? `${lockKey}${commit}.` : lockKey;
    const found = cache.find(ref, [key, lockKey, `${job.name}.`]);
    if (found !== undefined) cache.read(ref, found);
    return {
      restored: found === undefined ? undefined : trees.get(found),
      async save(): Promise<void> {
        if (found?.startsWith(key)) return;
        // The ref is spelled out, so that the match says whose tree it is.
        const own = `${key}${ref.name}`;
        cache.put(
          ref,
          own,
          sum(job.sizes, (size) => size),
        );
        if (!trees.has(own)) trees.set(own, tree);
      },
    };
  };
}

/**
 * Runs actions as a workflow would, against a cache service on loopback. It works with any test framework.
 *
 *     const repo = await createRepo({ files: { Makefile: "…" } });
 *     const steps = [{ uses: actionFolder, id: "cache" }, { run: "make" }];
 *     await repo.job({ steps });
 *     const warm = await repo.job({ steps });
 *     assert.equal(warm.outputs.cache["cache-hit"], "true");
 *     assert.equal(warm.counts.uploads, 0);
 *     await repo.close();
 */
export { createRepo } from "./runner/repo.ts";
export type * from "./runner/types.ts";
export { startCacheService } from "./service/service.ts";
export type * from "./service/types.ts";

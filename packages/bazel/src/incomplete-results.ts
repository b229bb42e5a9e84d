// Gives the restored results of a disk cache their blobs, which are still in the store.
import { readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { join, sep } from "node:path";
import { type HelperService, type LazyLayer, unlessMissing } from "@cache-presets/core";
import type { ActionResult } from "./action-result.ts";
import { isComplete, likelyBlobs, readResult } from "./disk-cache.ts";
import { isResult } from "./disk-layer.ts";
import { holdFiles } from "./holds.ts";

/** By their paths below the folder. One that cannot be read is `undefined`. */
function readResults(folder: string): Map<string, ActionResult | undefined> {
  const names = unlessMissing(() => readdirSync(folder, { recursive: true, encoding: "utf8" })) ?? [];
  const results = new Map<string, ActionResult | undefined>();
  for (const name of names.filter((name) => isResult(name.replaceAll(sep, "/")))) {
    const path = join(folder, name);
    const { atime, mtime } = statSync(path);
    results.set(name, readResult(path)?.result);
    // Our own read must not pass for use.
    utimesSync(path, atime, mtime);
  }
  return results;
}

/** Each result gets its blobs, or goes. The folder is ours alone. */
export async function completeResults(folder: string, lazy: LazyLayer | undefined): Promise<void> {
  const filling = Array.from(readResults(folder), async ([name, result]) => {
    if (!result || !(await isComplete(result, folder, lazy, "prefetch"))) rmSync(join(folder, name));
  });
  await Promise.all(filling);
}

/**
 * Fetches all blobs while the job goes on. A Bazel that opens a result waits until its blobs are there, and those come
 * first. If it is let go sooner, because we die or `timeout` has passed, it finds that they are missing and builds them.
 * The report is the number of results that Bazel asked for in vain.
 */
export async function holdResults(
  folder: string,
  lazy: LazyLayer | undefined,
  timeout: number,
): Promise<HelperService> {
  const results = readResults(folder);
  let lost = 0;
  const arrives = async (name: string, how: "fetch" | "prefetch"): Promise<boolean> => {
    const result = results.get(name);
    return result !== undefined && isComplete(result, folder, lazy, how).catch(() => false);
  };
  const holding = holdFiles(folder, [...results.keys()], async (name) => {
    if (!(await arrives(name, "fetch"))) {
      lost++;
      // Bazel may not replace a result that is there.
      rmSync(join(folder, name), { force: true });
    }
    (await holding).release(name);
  });
  const holds = await holding;
  setTimeout(holds.releaseAll, timeout);
  // The restore step is waiting for our answer.
  setImmediate(() => {
    for (const path of likelyBlobs(lazy)) void lazy?.prefetch(path);
    for (const name of results.keys()) void arrives(name, "prefetch").then((whole) => whole && holds.release(name));
  });
  return {
    handle: async (_path, _request, response) => void response.writeHead(404).end(),
    finish() {
      holds.releaseAll();
      return lost;
    },
  };
}

import { existsSync, readdirSync, rmSync, statSync, utimesSync } from "node:fs";
import { basename, join } from "node:path";
import { messageOf, openLazyLayer, readText } from "@cache-presets/core";
import { HASH } from "./action-result.ts";
import type { Context } from "./context.ts";
import { isComplete, readResult } from "./disk-cache.ts";
import { writeRc } from "./rc-block.ts";
import { quoteWord } from "./rc-flags.ts";
import { startServer, stopServer } from "./server-process.ts";
import type { Setup } from "./setup.ts";
import { toolVersion } from "./tool-version.ts";

/** Holds the flag that points Bazel at the server, for as long as that runs. */
function leaseFileOf({ scratch }: Context): string {
  return join(scratch, "remote.bazelrc");
}

/** The flag came with Bazel 6.2, and is on by itself from 8. An unknown flag would fail every command. */
export function needsRetryFlag(version: string): boolean {
  return /(?:^|[/ ])(?:7\.|6\.(?:[2-9]|[x*]))/.test(version);
}

/** To be called once all layers are restored, or asking Bazelisk for the version would download Bazel. */
export async function remoteFlags(context: Context, { bazelisk, moduleRoot, own }: Setup): Promise<string[]> {
  const version = bazelisk.version || (await toolVersion(["bazel", "--version"], moduleRoot, context.env));
  return [
    `try-import ${quoteWord(leaseFileOf(context))}`,
    // An answer may wait for a whole pack, and Bazel's own minute would make a slow link a failed build.
    ...(own.timeout ? [] : ["build --remote_timeout=600"]),
    ...(!own.retries && needsRetryFlag(version) ? ["build --experimental_remote_cache_eviction_retries=5"] : []),
  ];
}

/** Makes a plain disk cache of the folder: each result gets its blobs, or goes. The folder is ours alone. */
async function fetchAll(folder: string, lazyHandle: string | undefined, { env, log }: Context): Promise<void> {
  const results = join(folder, "ac");
  if (!existsSync(results)) return;
  const paths = readdirSync(results, { recursive: true, encoding: "utf8" }).filter((path) => HASH.test(basename(path)));
  const lazy = lazyHandle === undefined ? undefined : await openLazyLayer(lazyHandle, env, log);
  try {
    await Promise.all(
      paths.map(async (relative) => {
        const path = join(results, relative);
        const { atime, mtime } = statSync(path);
        const found = readResult(path);
        // Our own read must not pass for use.
        utimesSync(path, atime, mtime);
        if (!found || !(await isComplete(found.result, folder, lazy, "fetch"))) rmSync(path);
      }),
    );
  } finally {
    await lazy?.close();
  }
}

/** Serves the restored layer to Bazel, or else falls back to the disk mode. */
export async function startRemoteCache(
  context: Context,
  folder: string,
  lazyHandle: string | undefined,
): Promise<void> {
  const leaseFile = leaseFileOf(context);
  // When the action runs twice, only the first run restores the layer, so its server is the one that has the blobs.
  const variable = `CACHE_PRESETS_BAZEL_${basename(folder).toUpperCase()}`;
  const earlier = context.env[variable];
  if (!lazyHandle && earlier && existsSync(earlier)) return writeRc(leaseFile, [`try-import ${quoteWord(earlier)}`]);
  context.exportVariable(variable, leaseFile);

  const handoverFile = join(context.scratch, "handover");
  const url = await startServer({ folder, lazyHandle, leaseFile, handoverFile }, context.env).catch(
    (error: unknown) => {
      context.log.warn(`The cache server did not start (${messageOf(error)}). Bazel gets a disk cache instead.`);
    },
  );
  if (url) {
    context.log.mask(new URL(url).pathname.slice(1));
    writeRc(leaseFile, [`build --remote_cache=${url}`]);
    writeRc(join(context.scratch, "server-url"), [url]);
  } else {
    await fetchAll(folder, lazyHandle, context);
    writeRc(leaseFile, [`build ${quoteWord(`--disk_cache=${folder}`)}`]);
  }
}

export async function stopRemoteCache(context: Context): Promise<void> {
  const { log, scratch } = context;
  const url = readText(join(scratch, "server-url"))?.trim();
  if (!url) return;
  try {
    const { hits, misses, stored, warnings } = await stopServer(url);
    for (const warning of warnings) log.warn(warning);
    log.info(
      `The cache server had ${hits} of the ${hits + misses} results that Bazel asked for, and took ${stored} new.`,
    );
  } catch (error) {
    log.warn(`The cache server ended before the job did (${messageOf(error)}). What it had taken is still saved.`);
    rmSync(leaseFileOf(context), { force: true });
  }
}

import { existsSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { messageOf, startHelper, stopHelper } from "@cache-presets/core";
import * as v from "valibot";
import type { Context } from "./context.ts";
import { bazelVersion, fillNow, SERVER } from "./filling.ts";
import type { Counts } from "./http-cache.ts";
import { allowsVersion } from "./mode.ts";
import { writeRc } from "./rc-block.ts";
import { quoteWord } from "./rc-flags.ts";
import { needsRetryFlag } from "./release.ts";
import type { Setup } from "./setup.ts";

const Report = v.optional(v.object({ hits: v.number(), misses: v.number(), stored: v.number() }));

/** Holds the flag that points Bazel at the server, for as long as that runs. */
function leaseFileOf({ scratch }: Context): string {
  return join(scratch, "remote.bazelrc");
}

/** Starts the server and gives the flag that points Bazel at it, or nothing if it cannot start. */
async function serve(context: Context, folder: string, lazyHandle: string | undefined): Promise<string | undefined> {
  const order = { program: SERVER, settings: { folder }, lazyHandle, leaseFile: leaseFileOf(context) };
  const url = await startHelper(context, order).catch((error: unknown) =>
    context.log.warn(`The cache server did not start (${messageOf(error)}). Bazel gets a disk cache instead.`),
  );
  return url ? `build --remote_cache=${url}` : undefined;
}

/** Serves the restored layer to Bazel, or else falls back to the disk mode, and gives the lines for the rc file. */
export async function startRemoteCache(
  context: Context,
  setup: Setup,
  folder: string,
  lazyHandle: string | undefined,
): Promise<string[]> {
  const version = await bazelVersion(context, setup);
  // When the action runs twice, only the first run restores the layer, so its server is the one that has the blobs.
  const variable = `CACHE_PRESETS_BAZEL_${basename(folder).toUpperCase()}`;
  const earlier = context.env[variable];
  const leaseFile = !lazyHandle && earlier && existsSync(earlier) ? earlier : leaseFileOf(context);
  if (leaseFile !== earlier) {
    context.exportVariable(variable, leaseFile);
    const wanted = context.inputs["remote-cache"] === "true" || allowsVersion(context, version);
    const served = wanted && (await serve(context, folder, lazyHandle));
    if (!served) await fillNow(context, folder, lazyHandle);
    writeRc(leaseFile, [served || `build ${quoteWord(`--disk_cache=${folder}`)}`]);
  }
  return [
    `try-import ${quoteWord(leaseFile)}`,
    // An answer may wait for the store, and a short limit would make a slow link a failed build.
    "build --remote_timeout=600",
    ...(!setup.ownRetries && needsRetryFlag(version) ? ["build --experimental_remote_cache_eviction_retries=5"] : []),
  ];
}

/** Only the server sees what Bazel's command line did. */
function warnOfSilence({ inputs, log }: Context, { hits, misses, stored }: Counts): void {
  if (misses === 0 || hits + stored > 0 || !inputs["save-if"]) return;
  log.warn(
    'Bazel gave the cache server no result, so nothing is cached. Unless the build failed first, it ran with --noremote_upload_local_results: add --remote_upload_local_results to its command line, or set "remote-cache: false".',
  );
}

export async function stopRemoteCache(context: Context): Promise<void> {
  const { log } = context;
  try {
    const report = v.parse(Report, await stopHelper(context));
    if (!report) return;
    const { hits, misses, stored } = report;
    log.debug(
      `The cache server had ${hits} of the ${hits + misses} results that Bazel asked for, and took ${stored} new.`,
    );
    warnOfSilence(context, report);
  } catch (error) {
    log.warn(`The cache server ended before the job did (${messageOf(error)}). What it had taken is still saved.`);
    rmSync(leaseFileOf(context), { force: true });
  }
}

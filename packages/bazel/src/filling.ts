// The steps' side of a disk cache whose restore left the blobs in the store.
import { extname, join } from "node:path";
import { messageOf, openLazyLayer, type RestoreFacts, startHelper, stopHelper } from "@cache-presets/core";
import type { Context } from "./context.ts";
import { completeResults } from "./incomplete-results.ts";
import { refuseOtherReaders } from "./other-readers.ts";
import { checksBlobs } from "./release.ts";
import type { Setup } from "./setup.ts";
import { toolVersion } from "./tool-version.ts";

export const SERVER = new URL(`./server${extname(import.meta.url)}`, import.meta.url);

/** A smaller cache is downloaded in about the time that a helper takes to start, and saved with one upload less. */
const LEAST_BYTES = 64e6;
/** The helper must stay under 250 MB, and comes close to that at twice as many. */
const MOST_FILES = 10_000;

export function suitsHelper({ bytes, files }: { bytes: number; files: number }): boolean {
  return bytes >= LEAST_BYTES && files <= MOST_FILES;
}

/** To be called once all layers are restored, or asking Bazelisk would download Bazel. */
export async function bazelVersion({ env }: Context, { bazelisk, moduleRoot }: Setup): Promise<string> {
  return bazelisk.version || toolVersion(["bazel", "--version"], moduleRoot, env);
}

export async function fillNow(context: Context, folder: string, lazyHandle: string | undefined): Promise<void> {
  const { env, inputs, log } = context;
  const lazy = lazyHandle === undefined ? undefined : await openLazyLayer(lazyHandle, env, log);
  // A lazy layer has no time limit of its own.
  setTimeout(() => lazy?.close(), inputs.timeout).unref();
  await completeResults(folder, lazy).finally(() => lazy?.close());
}

/** Leaves the blobs to a helper, or else fetches them now. */
export async function startFilling(
  context: Context,
  setup: Setup,
  folder: string,
  restore: RestoreFacts,
): Promise<void> {
  const { inputs, log, scratch } = context;
  const { files = 0, lazyHandle } = restore;
  try {
    // A cache that has outgrown the helper still has the packs that were written for it.
    if (files > MOST_FILES) throw new Error(`the cache has more than ${MOST_FILES} files`);
    const settings = Promise.all([bazelVersion(context, setup), refuseOtherReaders(context)]).then(([version]) => {
      if (!checksBlobs(version)) throw new Error("Bazel is not known to be 7 or later");
      return { folder, holdMs: inputs.timeout };
    });
    await startHelper(context, { program: SERVER, settings, lazyHandle, leaseFile: join(scratch, "filling") });
    log.info("Bazel's outputs arrive in the background. It waits only for those that it needs.");
  } catch (error) {
    log.info(`Bazel's outputs are downloaded now, and not in the background (${messageOf(error)}).`);
    await fillNow(context, folder, lazyHandle);
  }
}

export async function stopFilling(context: Context): Promise<void> {
  const { log } = context;
  try {
    const lost = await stopHelper(context);
    if (lost) log.info(`The store did not give the outputs of ${lost} of the results that Bazel asked for.`);
  } catch (error) {
    log.warn(`The cache's helper ended before the job did (${messageOf(error)}). Bazel built what had not arrived.`);
  }
}

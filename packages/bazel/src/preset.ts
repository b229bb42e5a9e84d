import { rmSync } from "node:fs";
import { join } from "node:path";
import { definePreset, type Layer } from "@cache-presets/core";
import { bazeliskLayer } from "./bazelisk-layer.ts";
import type { Context } from "./context.ts";
import { countActions } from "./count.ts";
import { diskRoot, isBlob, selectResults } from "./disk-layer.ts";
import { externalLayer } from "./external-layer.ts";
import { inputs } from "./inputs.ts";
import { addBlock, removeBlock, writeRc } from "./rc-block.ts";
import { quoteWord } from "./rc-flags.ts";
import { startRemoteCache, stopRemoteCache } from "./remote.ts";
import { repositoryLayer } from "./repository-layer.ts";
import { type Setup, setupOf } from "./setup.ts";

/** From the restore to `setUp`. A handle holds credentials, so it stays in memory. */
const lazyHandles = new WeakMap<Context, string | undefined>();

function diskLayer(context: Context, setup: Setup, folder: string): Layer {
  const name = context.inputs["disk-cache"];
  let atHand: ReadonlySet<string> = new Set();
  const layer: Layer = {
    name: "disk",
    kind: "build",
    times: "aged",
    roots: [diskRoot(folder)],
    required: { ...setup.compilers, ...(typeof name === "string" && { "disk-cache": name }) },
    preferred: { ...setup.lockParts, ...(setup.bazelisk.version && { bazel: setup.bazelisk.version }) },
    count: countActions,
    async select(facts) {
      const selection = await selectResults(facts);
      atHand = selection.atHand;
      return selection.units;
    },
  };
  if (!setup.remote) return layer;
  return {
    ...layer,
    lazy: (relative) => isBlob(relative) && !atHand.has(relative),
    afterRestore: ({ lazyHandle }) => void lazyHandles.set(context, lazyHandle),
  };
}

function flagsFile({ scratch }: Context): string {
  return join(scratch, "bazelrc");
}

/** Where the user's rc files name a folder, ours is the same one, spelled in full. */
function flagLines(context: Context, { diskCache, outputBase, remote, repositoryCache }: Setup): string[] {
  return [
    ...context.inputs.bazelrc,
    // Ends the user's last line, should it close with a backslash.
    "",
    ...(outputBase ? [`startup ${quoteWord(`--output_base=${outputBase}`)}`] : []),
    ...(repositoryCache ? [`common ${quoteWord(`--repository_cache=${repositoryCache}`)}`] : []),
    // Before Bazel 6.3, `common --disk_cache` fails every command that does not build.
    ...(diskCache && !remote ? [`build ${quoteWord(`--disk_cache=${diskCache}`)}`] : []),
  ];
}

function warnOfUnsupported({ inputs, log }: Context): void {
  if (inputs["bazelisk-version"]) {
    log.warn(
      '"bazelisk-version" is ignored: this action installs nothing. GitHub\'s runners come with Bazelisk. Elsewhere, or for a certain version, run "npm install --global @bazel/bazelisk@VERSION" first.',
    );
  }
  if (inputs["google-credentials"]) {
    log.warn(
      '"google-credentials" is ignored: this action writes no keys. Run google-github-actions/auth first, and set "bazelrc" to "build --google_default_credentials".',
    );
  }
}

export const bazel = definePreset({
  name: "bazel",
  description: "Caches Bazel's action results, downloads and binary, and moves only what changed",
  inputs,

  common(given, step) {
    const restoreTimeout = step === "restore" && given["cache-restore-timeout"];
    const version = given["cache-version"] === inputs["cache-version"].default ? "" : given["cache-version"];
    return {
      "save-if": given["save-if"] && given["cache-save"],
      "prefix-key": version ? `${given["prefix-key"]} v${version}`.trim() : given["prefix-key"],
      timeout: restoreTimeout || given.timeout,
    };
  },

  async layers(context) {
    const setup = await setupOf(context);
    const { bazelisk, contentsCache, diskCache, lockFiles, lockParts, moduleRoot, outputBase, repositoryCache } = setup;
    const external = context.inputs["external-cache"];
    const externalKey = {
      required: { ...setup.compilers, bazel: bazelisk.version || "latest" },
      preferred: { ...lockParts, ...setup.externalParts },
    };
    const layers = [
      ...(diskCache ? [diskLayer(context, setup, diskCache)] : []),
      ...(repositoryCache && context.inputs["repository-cache"]
        ? [repositoryLayer(repositoryCache, lockFiles, lockParts)]
        : []),
      ...(context.inputs["bazelisk-cache"] && !bazelisk.pathsHoldSecret ? [bazeliskLayer(bazelisk)] : []),
      ...(external && outputBase
        ? [externalLayer(external, { outputBase, moduleRoot, contentsCache }, externalKey)]
        : []),
    ];
    // Without a layer nothing is set up, and "bazelrc", "output-base" and "cache-directories" would be ignored.
    return layers.length > 0 ? layers : [{ name: "none", kind: "build", roots: [], borrow: false }];
  },

  async setUp(context) {
    warnOfUnsupported(context);
    const setup = await setupOf(context);
    const folder = lazyHandles.has(context) && setup.diskCache;
    const remote = folder ? await startRemoteCache(context, setup, folder, lazyHandles.get(context)) : [];
    writeRc(flagsFile(context), [...flagLines(context, setup), ...remote]);
    for (const rcFile of setup.homeRcFiles) addBlock(rcFile, flagsFile(context));
  },

  async tearDown(context) {
    await stopRemoteCache(context);
    rmSync(flagsFile(context), { force: true });
    for (const rcFile of (await setupOf(context)).homeRcFiles) removeBlock(rcFile, flagsFile(context));
  },
});

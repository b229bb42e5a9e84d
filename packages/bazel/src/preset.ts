import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { definePreset, type Layer, type RestoreFacts, readText } from "@cache-presets/core";
import { bazeliskLayer } from "./bazelisk-layer.ts";
import type { Context } from "./context.ts";
import { countActions } from "./count.ts";
import { diskRoot, isBlob, selectResults } from "./disk-layer.ts";
import { externalLayer } from "./external-layer.ts";
import { startFilling, stopFilling, suitsHelper } from "./filling.ts";
import { inputs } from "./inputs.ts";
import { addBlock, importLine, removeBlock, writeRc } from "./rc-block.ts";
import { quoteWord } from "./rc-flags.ts";
import { startRemoteCache, stopRemoteCache } from "./remote.ts";
import { repositoryLayer } from "./repository-layer.ts";
import { type Setup, setupOf } from "./setup.ts";

/** From the restore to `setUp`. A handle holds credentials, so it stays in memory. */
const restores = new WeakMap<Context, RestoreFacts>();

function diskLayer(context: Context, setup: Setup, folder: string): Layer {
  const name = context.inputs["disk-cache"];
  let isAtHand = (_relative: string): boolean => false;
  const layer: Layer = {
    name: "disk",
    kind: "build",
    times: "aged",
    roots: [diskRoot(folder)],
    required: { ...setup.compilers, ...(typeof name === "string" && { "disk-cache": name }) },
    preferred: { ...setup.lockParts, ...(setup.bazelisk.version && { bazel: setup.bazelisk.version }) },
    count: countActions,
    async select(facts) {
      const { units, atHand, ...size } = await selectResults(facts);
      isAtHand = (relative) => atHand.has(relative) || !(setup.remote || suitsHelper(size));
      return units;
    },
  };
  if (!setup.remote && !setup.fillsBehind) return layer;
  return {
    ...layer,
    lazy: (relative) => isBlob(relative) && !isAtHand(relative),
    fetchesAll: setup.fillsBehind,
    afterRestore: (facts) => void restores.set(context, facts),
  };
}

function flagsFile({ scratch }: Context): string {
  return join(scratch, "bazelrc");
}

const privateFolder = ({ scratch }: Context): string => join(scratch, "private");

/**
 * The lines that the inputs ask for. One that stands in the workflow's text holds no secret, so it goes where Bazel
 * finds it under any user. Each of the others is imported from a file that only this user may read.
 */
function usersLines(context: Context): string[] {
  const { inputs, job, workspace } = context;
  const workflow = /\.ya?ml$/.test(job.workflow) ? readText(join(workspace, job.workflow)) : undefined;
  function hidden(name: string, text: string): string {
    mkdirSync(privateFolder(context), { recursive: true });
    writeRc(join(privateFolder(context), name), [text]);
    return join(privateFolder(context), name);
  }
  // A backslash joins two lines.
  const lines = inputs.bazelrc.join("\n").match(/(?:.*\\\n)*.+/g) ?? [];
  const isPublic = (line: string): boolean =>
    !/^#|\\$/.test(line) && line.split("\n").every((part) => workflow?.includes(part));
  const key = inputs["google-credentials"] && hidden("google.json", inputs["google-credentials"]);
  return [
    ...lines.map((line, index) => (isPublic(line) ? line : importLine(hidden(`${index}.bazelrc`, line)))),
    ...(key ? [`build ${quoteWord(`--google_credentials=${key}`)}`] : []),
  ];
}

/** Where the user's rc files name a folder, ours is the same one, spelled in full. */
function flagLines({ diskCache, outputBase, remote, repositoryCache }: Setup): string[] {
  return [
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
    const [restore, folder] = [restores.get(context), setup.diskCache];
    const remote =
      folder && restore && setup.remote ? await startRemoteCache(context, setup, folder, restore.lazyHandle) : [];
    writeRc(flagsFile(context), [...flagLines(setup), ...remote]);
    const lines = usersLines(context);
    for (const rcFile of setup.homeRcFiles) addBlock(rcFile, flagsFile(context), lines);
    // Last, so that the user's lines hold even if this fails.
    if (folder && setup.fillsBehind && restore?.lazyHandle && !restore.whole)
      await startFilling(context, setup, folder, restore);
  },

  async tearDown(context) {
    const { homeRcFiles, remote } = await setupOf(context);
    await (remote ? stopRemoteCache(context) : stopFilling(context));
    for (const path of [flagsFile(context), privateFolder(context)]) rmSync(path, { recursive: true, force: true });
    for (const rcFile of homeRcFiles) removeBlock(rcFile, flagsFile(context));
  },
});

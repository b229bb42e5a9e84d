import { definePreset, type Layer, type RestoreFacts } from "@cache-presets/core";
import { binLayer } from "./bin-layer.ts";
import { callsLayer } from "./calls/layer.ts";
import type { Report } from "./calls/messages.ts";
import { buildWrapper, NO_REPORT, startCalls, stopCalls } from "./calls/set-up.ts";
import { targetLayers } from "./dependencies/layer.ts";
import { probeWorkspaces } from "./find-workspaces.ts";
import { type Context, commonInputs, isIncremental, reusesOwnCrates, rustInputs } from "./inputs.ts";
import { compileParts, dependencyParts } from "./key-parts.ts";
import { registryLayer } from "./registry-layer.ts";
import { Secrets } from "./secrets.ts";
import { secretSettings, type Workspace } from "./workspaces.ts";

// Within one step. Both hold secrets, so they stay in memory.
const starters = new WeakMap<Context, () => Promise<void>>();
const seenByHelper = new WeakMap<Context, Report>();

/** The helper starts as soon as its own layer is there, so that it fetches ahead while the dependencies arrive. */
function standInCalls(context: Context, workspaces: readonly Workspace[]): Layer[] {
  const [first] = workspaces;
  if (!first || context.inputs["cache-workspace-crates"] === "false") return [];
  const isBuilt = context.step === "restore" && !context.inputs["lookup-only"];
  const wrapper = isBuilt ? buildWrapper(context, first) : undefined;
  const afterRestore = async (facts?: RestoreFacts): Promise<void> =>
    startCalls(context, workspaces, await wrapper, facts?.lazyHandle);
  if (!reusesOwnCrates(context)) starters.set(context, afterRestore);
  return reusesOwnCrates(context) ? [{ ...callsLayer(context, workspaces), afterRestore }] : [];
}

export const rust = definePreset({
  name: "rust",
  description: "Caches Cargo's downloads, tools and build outputs, so that a job compiles only what changed.",
  inputs: rustInputs,
  common: commonInputs,
  async layers(context): Promise<Layer[]> {
    const { inputs, env, log, step } = context;
    // Incremental state that is not kept only costs time. This comes first, so that a fault of ours changes no build.
    if (isIncremental(context)) context.exportVariable("CARGO_INCREMENTAL", "1");
    else if (!env.CARGO_INCREMENTAL) context.exportVariable("CARGO_INCREMENTAL", "0");
    if (step !== "save" && inputs["cache-provider"].toLowerCase() !== "github") {
      log.warn(
        `"cache-provider" is ${JSON.stringify(inputs["cache-provider"])}, but only "github" is known. Falling back to it: set "store" to keep the cache elsewhere.`,
      );
    }
    const workspaces = await context.remember("workspaces", () => probeWorkspaces(context));
    const building = workspaces.filter(({ outputs }) => inputs["cache-targets"] && outputs.length > 0);
    const seen = seenByHelper.get(context) ?? NO_REPORT;
    const secrets = new Secrets(secretSettings(context, building), env, seen.secrets);
    return [
      ...targetLayers(context, building, secrets, seen),
      ...standInCalls(context, building),
      // When it comes first, `cache-hit` speaks of it.
      registryLayer(context, workspaces, building.length > 0 ? {} : dependencyParts(context, workspaces)),
      ...(inputs["cache-bin"] ? [await binLayer(context, compileParts(context, workspaces))] : []),
    ];
  },
  setUp: (context) => starters.get(context)?.(),
  tearDown: async (context) => void seenByHelper.set(context, await stopCalls(context)),
});

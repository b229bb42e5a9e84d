import { rmSync } from "node:fs";
import type { Host } from "../job/host.ts";
import { describeRef } from "../job/refs.ts";
import { type LayerKey, sameKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset } from "../preset/preset.ts";
import { withinTimeout } from "../run.ts";
import { type SnapshotSummary, summarize } from "../snapshot/summary.ts";
import {
  candidates,
  causesOfMismatch,
  causesOfMiss,
  FIRST_RUN,
  hasAllPacks,
  objectionTo,
  readManifest,
} from "../step/candidates.ts";
import { keyOf, levelsOf, makeContext, makeScratch, planLayers, startState } from "../step/plan.ts";
import { type Step, withStep } from "../step/step.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError } from "../system/errors.ts";

export interface LayerExplanation {
  readonly key: LayerKey;
  readonly kind: Layer["kind"];
  readonly roots: readonly string[];
  /** The lookups, in order. Each tries its keys, one for each readable ref, as prefixes. */
  readonly cascade: readonly { readonly name: string; readonly keys: readonly string[] }[];
  /** `skipped`: the layer holds outputs already, so even a `match` would not be restored. */
  readonly outcome: "hit" | "partial" | "miss" | "skipped";
  readonly causes: readonly string[];
  /** The snapshot that the cascade arrives at. */
  readonly match?: SnapshotSummary & { readonly id: string; readonly store: string; readonly level: string };
}

export interface Explanation {
  readonly preset: string;
  readonly stores: readonly string[];
  /** Where this job writes, and where it reads, in order. */
  readonly ref: string;
  readonly readable: readonly string[];
  readonly layers: readonly LayerExplanation[];
}

async function explainLayer(step: Step, layer: Layer, key: LayerKey): Promise<LayerExplanation> {
  const { stores, outages, host, context } = step;
  const levels = levelsOf(key, layer, context);
  const causes: string[] = [];
  const matchIn = async (store: Store): Promise<Pick<LayerExplanation, "match" | "outcome"> | undefined> => {
    for await (const found of candidates(store, levels, host.log)) {
      try {
        const { manifest } = await readManifest(found, found.level);
        const objection = objectionTo(manifest.key, key, layer);
        if (objection) throw new DamagedError(objection);
        if (!(await hasAllPacks(store, manifest))) throw new DamagedError("pack evicted");
        causes.push(...causesOfMismatch(manifest.key, key));
        const match = { ...summarize(manifest), id: found.id, store: store.name, level: found.level.name };
        return { match, outcome: sameKey(manifest.key, key) ? "hit" : "partial" };
      } catch (error) {
        if (!(error instanceof DamagedError)) throw error;
        causes.push(error.message);
      }
    }
    if (causes.length === 0) causes.push(...(await causesOfMiss(store, key, context.job.readable)));
    return undefined;
  };

  let found: Awaited<ReturnType<typeof matchIn>>;
  for (const store of stores) found ??= await outages.attempt(store, () => matchIn(store));
  causes.push(...Object.values(step.state.down));
  if (!found && causes.length === 0) causes.push(layer.kind === "build" ? FIRST_RUN : "no snapshot yet");
  const occupied = await layer.occupied?.();
  return {
    key,
    kind: layer.kind,
    roots: layer.roots.map((root) => root.path),
    cascade: levels.map(({ name, prefixes }) => ({ name, keys: prefixes.map((prefix) => prefix.join(".")) })),
    outcome: occupied ? "skipped" : (found?.outcome ?? "miss"),
    causes: occupied ? ["it holds outputs already", ...causes] : causes,
    match: found?.match,
  };
}

/** What a restore would do, without doing it. */
export function explain(preset: Preset, host: Host): Promise<Explanation> {
  return withinTimeout(host, () => explainLayers(preset, host));
}

async function explainLayers(preset: Preset, host: Host): Promise<Explanation> {
  const state = await startState(preset, host);
  const scratch = makeScratch(preset, host);
  try {
    const context = makeContext(preset, host, state, "explain", scratch);
    return await withStep({ host, context, state, scratch }, async (step) => {
      const layers = await planLayers(preset, step);
      return {
        preset: preset.name,
        stores: step.stores.map((store) => store.name),
        ref: describeRef(state.job.ref),
        readable: state.job.readable.map(describeRef),
        layers: await Promise.all(layers.map((layer) => explainLayer(step, layer, keyOf(preset, layer, context)))),
      };
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

import { rmSync } from "node:fs";
import type { Host } from "../job/host.ts";
import { describeRef } from "../job/refs.ts";
import { type LayerKey, layerKey, sameKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset } from "../preset/preset.ts";
import { withinTimeout } from "../run.ts";
import { type SnapshotSummary, summarize } from "../snapshot/summary.ts";
import { planLayers } from "../step/plan.ts";
import { firstStep, type LayerStep, type OpenStep, withStores } from "../step/step.ts";
import { causesOfMismatch } from "./causes.ts";
import { levelsOf, Search } from "./search.ts";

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

async function explainLayer(step: LayerStep): Promise<LayerExplanation> {
  const { layer, key } = step;
  const search = new Search(step);
  const occupied = await layer.occupied?.();
  const found = await search.firstWhole();
  if (found) search.addCauses(...causesOfMismatch(found.manifest.key, key));
  else await search.explainMiss(true);
  return {
    key,
    kind: layer.kind,
    roots: layer.roots.map((root) => root.path),
    cascade: levelsOf(step).map(({ name, prefixes }) => ({ name, keys: prefixes.map((prefix) => prefix.join(".")) })),
    outcome: occupied ? "skipped" : !found ? "miss" : sameKey(found.manifest.key, key) ? "hit" : "partial",
    causes: [...(occupied ? ["it holds outputs already"] : []), ...search.causes],
    match: found && { ...summarize(found.manifest), id: found.id, store: found.store.name, level: found.level.name },
  };
}

async function explainLayers(step: OpenStep): Promise<Explanation> {
  const { preset, stores, job, context } = step;
  const layers = (await planLayers(step)).map((layer) => ({
    ...step,
    layer,
    key: layerKey(preset.name, layer, context),
  }));
  return {
    preset: preset.name,
    stores: stores.map((store) => store.name),
    ref: describeRef(job.ref),
    readable: job.readable.map(describeRef),
    layers: await Promise.all(layers.map(explainLayer)),
  };
}

/** What a restore would do, without doing it. */
export function explain(preset: Preset, host: Host): Promise<Explanation> {
  return withinTimeout(host, async () => {
    const step = await firstStep(preset, host, "explain");
    return withStores(step, explainLayers).finally(() => rmSync(step.scratch, { recursive: true, force: true }));
  });
}

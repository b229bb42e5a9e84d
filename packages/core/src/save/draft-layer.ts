// Decides what of a layer goes into its next snapshot: the preset's word, then claims, worth and size.
import { scopeOf } from "../job/refs.ts";
import { sameJob, userOf } from "../keys/keys.ts";
import type { Layer, Unit } from "../preset/layer.ts";
import { type Drafted, draftEntries } from "../snapshot/draft.ts";
import type { Source } from "../snapshot/manifest.ts";
import { outputsOf } from "../snapshot/outputs.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { type Selection, selectFiles } from "../snapshot/selection.ts";
import { type Worth, weigh } from "../snapshot/worth.ts";
import type { LayerState } from "../step/state.ts";
import type { Step } from "../step/step.ts";
import { formatBytes } from "../system/text.ts";
import { now } from "../system/times.ts";
import type { Base } from "./base.ts";
import { saveFacts } from "./verify.ts";

/** What is worth keeping, the same for every store. */
export interface Draft {
  readonly files: readonly Scanned[];
  readonly selection: Selection;
  readonly drafted: readonly Drafted[];
  readonly worth: Worth;
  readonly savedAt: number;
}

export interface DraftRequest {
  readonly step: Step;
  readonly layer: Layer;
  readonly state: LayerState;
  readonly files: readonly Scanned[];
  readonly sources: readonly Source[] | undefined;
  readonly base: Base | undefined;
  /** The same, if another job saved it after the restore. */
  readonly newer: Base | undefined;
  /** What each store has to build on. */
  readonly bases: Promise<readonly (Base | undefined)[]>;
}

/** How many units of other jobs a pooled layer's history remembers, the latest first. */
const MOST_OF_OTHERS = 1000;

function worthOf(request: DraftRequest, units: readonly Unit[]): Worth {
  const { step, layer, state, files, newer } = request;
  const { ref, onDefaultBranch } = step.state.job;
  const { history = [], origin = { ref } } = (layer.pooled && newer?.manifest) || state.learned || {};
  const outputs = layer.kind === "build" ? outputsOf(units, files, history) : [];
  const worth = weigh(outputs, { history, inherited: scopeOf(origin.ref) !== scopeOf(ref), onDefaultBranch });
  if (!layer.pooled) return worth;
  const others = history.filter(({ name }) => !outputs.some((output) => output.name === name));
  return { ...worth, history: [...worth.history, ...others.slice(0, MOST_OF_OTHERS)] };
}

export async function draftLayer(request: DraftRequest): Promise<Draft> {
  const { step, layer, state, files, sources, base } = request;
  const recorded = new Set(sources?.filter(({ hash }) => hash !== undefined).map(({ path }) => path));
  const units = (await layer.select?.(saveFacts(step, files, recorded))) ?? [];

  const worth = worthOf(request, units);
  const leftOut = new Set(worth.leftOut.map((output) => output.name));
  const paying = units.map((unit): Unit => {
    const goes = unit.verdict === "used" && leftOut.has(unit.name);
    return goes ? { ...unit, verdict: "dropped", reason: "not worth its upload" } : unit;
  });
  const savedAt = now() + 1000;
  const history = base?.manifest ?? { savedAt, peaks: [], users: {} };
  const selection = selectFiles(files, paying, {
    kind: layer.kind,
    pooled: layer.pooled,
    exact: layer.exact,
    maxSize: step.context.inputs["max-size"],
    now: savedAt,
    user: userOf(step.state.job),
    history: base && !sameJob(base.manifest.key, state.key) ? { ...history, peaks: [] } : history,
    previous: base?.entries ?? new Map(),
  });
  for (const unit of selection.dropped) {
    const what = `${unit.name} (${formatBytes(unit.bytes)})`;
    step.host.log.debug(`${state.key.preset} ${layer.name}: dropped ${what}: ${unit.reason}`);
  }
  const stored = (await request.bases).map((one) => one?.manifest.entries ?? []);
  const drafted = await draftEntries(layer, selection, savedAt, stored);
  return { files, selection, savedAt, worth, drafted };
}

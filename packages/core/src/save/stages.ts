// What the stages of one layer's save share.
import type { SaveReport } from "../report/report.ts";
import { lostPacks } from "../snapshot/lazy.ts";
import type { Entry, Manifest, PastJob } from "../snapshot/manifest.ts";
import type { PackBudget } from "../snapshot/pack-plan.ts";
import { findReplacedByOlder } from "../source-times/replaced.ts";
import { type LayerState, manifestFile, restoredManifest } from "../step/state.ts";
import type { LayerStep } from "../step/step.ts";
import type { Latest, Store } from "../stores/store.ts";
import type { Base, LayerFacts } from "./decide.ts";

export interface LayerSave extends LayerStep, Omit<LayerFacts, "inputs"> {
  readonly budget: PackBudget;
  /** Packs of the restored snapshot that the job found to be gone. */
  readonly lost: ReadonlySet<string>;
  /** A source that an older file replaced. Old times are not safe in such a job, so it saves no record of them. */
  readonly replaced: string | undefined;
  /** The snapshot that this job began with. Its manifest is read only when first asked for. */
  restored(): Base | undefined;
  /** This job's recent runs, with this one as it stands. */
  jobs?(): PastJob[];
  /** The snapshot that each store has been given. */
  readonly uploaded: Map<Store, Pick<Latest, "id" | "packs">>;
}

export type SaveOutcome = Omit<SaveReport, "seconds">;

const NOTHING = { reused: 0, added: 0, pruned: 0, transferred: 0 };
export const EMPTY: SaveOutcome = { ...NOTHING, outcome: "empty", reason: "it is empty" };
export const skipped = (reason: string): SaveOutcome => ({ ...NOTHING, outcome: "skipped", reason });
export const unchanged = (reused: number): SaveOutcome => ({ ...NOTHING, outcome: "unchanged", reused });

export function baseOf(manifest: Manifest, seen: Iterable<string> = [], isRestored = false): Base {
  const entries = new Map<string, Entry>();
  for (const entry of manifest.entries) entries.set(entry.path, entry);
  return { manifest, entries, seen: new Set(seen), isRestored };
}

export function beginSave(step: LayerStep, restore: LayerState, jobFailed: boolean, budget: PackBudget): LayerSave {
  const { placed, report } = restore;
  const lost = lostPacks(manifestFile(step));
  let base: Base | undefined;
  const restored = (): Base | undefined => (base ??= placed && baseOf(restoredManifest(step), placed.packs, true));
  const sources = step.layer.sources?.exactTimes ? [] : (restore.sources ?? []);
  const replaced = sources.length > 0 ? findReplacedByOlder(sources, step.ledger, step.state.restoredAtMs) : undefined;
  const misleads = replaced !== undefined && restored()?.manifest.sources !== undefined;
  const repair = report.broken.length > 0 || lost.size > 0 || misleads;
  return { ...step, restore, jobFailed, budget, lost, repair, replaced, restored, uploaded: new Map() };
}

/** Whether this step's snapshot came from that store. */
export function cameFrom({ restore }: LayerSave, store: Store): boolean {
  return restore.placed !== undefined && restore.report.store === store.name;
}

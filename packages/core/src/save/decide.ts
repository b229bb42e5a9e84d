// Every choice that a save makes: whether to save, which files to keep, and what each store gets.
// Nothing here reads a disk, a clock or a store.
import type { JobStatus } from "../job/host.ts";
import type { Job } from "../job/job.ts";
import { scopeOf } from "../job/refs.ts";
import { type LayerKey, sameJob, sameKey, userOf } from "../keys/keys.ts";
import type { FoundFile, Layer, Unit } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { sameEntry } from "../snapshot/draft.ts";
import { type Entry, FORMAT, type Manifest, sizeOf } from "../snapshot/manifest.ts";
import { MOST_PACKS, type PackBudget } from "../snapshot/pack-plan.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { type Selection, selectFiles } from "../snapshot/selection.ts";
import { type Output, recordsRepeatedBuilds, type Worth, weigh } from "../snapshot/worth.ts";
import type { History, LayerState } from "../step/state.ts";

/** What is known of a layer before its scan. */
export interface LayerFacts {
  readonly layer: Layer;
  readonly key: LayerKey;
  readonly job: Job;
  readonly inputs: Pick<PresetContext["inputs"], "max-size" | "shared-key">;
  readonly restore: LayerState;
  readonly jobFailed: boolean;
  /** The store holds a broken snapshot, which this save must replace. */
  readonly repair: boolean;
  /** The job is known to have used none of the preset's layers. */
  unused?: boolean;
}

/** A snapshot that a store has, on which the new one builds. */
export interface Base {
  readonly manifest: Manifest;
  /** The manifest's, by path. */
  readonly entries: ReadonlyMap<string, Entry>;
  /** Packs that this job has read. */
  readonly seen: ReadonlySet<string>;
  /** This job began with it. */
  readonly isRestored: boolean;
}

/** A layer's files, with what the preset and earlier jobs say of them. */
export interface Survey {
  readonly files: readonly Scanned[];
  readonly units: readonly Unit[];
  readonly outputs: readonly Output[];
  readonly base: Base | undefined;
  readonly history: History | undefined;
}

/** What the next snapshot holds, the same for every store. */
export interface Decision {
  readonly files: readonly Scanned[];
  readonly selection: Selection;
  readonly worth: Worth;
  readonly savedAt: number;
}

/** A kept file, once it is hashed. */
type Kept = { readonly entry: Entry };

/** `history`: a manifest without files, for the worth rule's sake. */
export type Upload = "snapshot" | "history" | "unchanged" | "empty" | "fuller in store";

export const WRITTEN_ONCE = "its key has a snapshot already, and is written once";
/** How many units of other jobs a pooled layer's history remembers, the latest first. */
const MOST_OF_OTHERS = 1000;
/** What one job may ask of a store: when it is cold, and when it is warm. */
const UPLOADS = 12;
const DOWNLOADS = 24;
const LESSER: PackBudget = { uploads: 1, packs: 3 };

/** The first layer gets what manifests, the lesser layers' packs and keep-alive leave, but never too few to work with. */
export function budgetOf(index: number, layers: number): PackBudget {
  if (index > 0) return LESSER;
  const uploads = UPLOADS - layers - (layers - 1) * LESSER.uploads;
  // Keep-alive reads two entries, and a lesser layer's save may read a second manifest.
  const packs = DOWNLOADS - layers - (layers - 1) * (LESSER.packs + 1) - 2;
  return { uploads: Math.max(2, Math.min(6, uploads)), packs: Math.max(7, Math.min(MOST_PACKS, packs)) };
}

/** Why a job that ended in this way saves nothing, if so. */
export function objectionToStatus(status: JobStatus | undefined, onFailure: boolean): string | undefined {
  // A tool that was cut off may have left half-written outputs.
  if (status === "cancelled") return "the job was cancelled";
  if (status === "not started") return "the command did not start";
  if (status === "success" || onFailure) return undefined;
  return `${status ? "the job failed" : "the runner does not say how the job went"}, and "cache-on-failure" is not set`;
}

export function objectionToLayer({ layer, restore, jobFailed }: LayerFacts): string | undefined {
  if (restore.noSave || !layer.once) return restore.noSave;
  if (restore.report.outcome === "hit") return WRITTEN_ONCE;
  return layer.pinned && jobFailed ? "the job failed, and its key is written once" : undefined;
}

/** Folders alone are nothing, but under a key that a user designed: that may be a mere mark that something was done. */
export function isEmpty({ layer }: LayerFacts, files: readonly Pick<FoundFile, "type">[]): boolean {
  return !files.some(({ type }) => type !== "directory" || layer.userKey !== undefined);
}

function lacksAny(files: readonly Scanned[], base: Base): boolean {
  const names = new Set(files.map(({ name }) => name));
  return base.manifest.entries.some(({ path }) => !names.has(path));
}

/** Jobs that share a key may each need other parts of the snapshot. */
export function takesFromOthers({ layer, inputs, job }: LayerFacts, files: readonly Scanned[], base: Base): boolean {
  if (!layer.keepsForOthers || !inputs["shared-key"] || base.manifest.origin.job === job.name) return false;
  return lacksAny(files, base);
}

/** Whether a snapshot of this size needs replacing though its files are all still right. */
export function needsReplacing({ restore: { history }, job, inputs, repair }: LayerFacts, bytes: number): boolean {
  const follows = history && history.origin.commit !== job.commit && scopeOf(history.origin.ref) === scopeOf(job.ref);
  return repair || bytes > inputs["max-size"] || (follows === true && recordsRepeatedBuilds(history.history ?? []));
}

/** The same, or it is of another format or key. Its record of sources stays true of its files. */
export function isOutdated(facts: LayerFacts, { manifest }: Base): boolean {
  const { format, key, entries } = manifest;
  return format !== FORMAT || !sameKey(key, facts.key) || needsReplacing(facts, sizeOf(entries));
}

function worthOf({ layer, job }: LayerFacts, { outputs, history: known }: Survey): Worth {
  const { history = [], origin = job } = known ?? {};
  const inherited = scopeOf(origin.ref) !== scopeOf(job.ref);
  const worth = weigh(outputs, { history, inherited, onDefaultBranch: job.onDefaultBranch });
  if (!layer.pooled) return worth;
  const others = history.filter(({ name }) => !outputs.some((output) => output.name === name));
  return { ...worth, history: [...worth.history, ...others.slice(0, MOST_OF_OTHERS)] };
}

/** Which files to keep: by the preset's word, then by worth, then by size. */
export function decide(facts: LayerFacts, survey: Survey, savedAt: number): Decision {
  const { layer, key, job, inputs } = facts;
  const { files, units, base } = survey;
  const worth = worthOf(facts, survey);
  const leftOut = new Set(worth.leftOut.map((output) => output.name));
  const paying = units.map((unit): Unit => {
    const goes = unit.verdict === "used" && leftOut.has(unit.name);
    return goes ? { ...unit, verdict: "dropped", reason: "not worth its upload" } : unit;
  });
  const earlier = base?.manifest ?? { key, savedAt, peaks: [], users: {} };
  const selection = selectFiles(files, paying, {
    kind: layer.kind,
    pooled: layer.pooled,
    exact: layer.exact,
    maxSize: inputs["max-size"],
    now: savedAt,
    user: userOf(job),
    history: sameJob(earlier.key, key) ? earlier : { ...earlier, peaks: [] },
    previous: base?.entries ?? new Map(),
  });
  return { files, selection, worth, savedAt };
}

function holdsSame(base: Base, files: readonly Scanned[], kept: readonly Kept[]): boolean {
  // Pruning alone is no change: it waits for a save that has something to add.
  return kept.every(({ entry }) => sameEntry(entry, base.entries.get(entry.path))) && !lacksAny(files, base);
}

/** Old downloads under the new lock files' key would be a hit, on which the job that needs them may build offline. */
export function keyToSave({ layer, key, unused }: LayerFacts, base: Base | undefined): LayerKey {
  return layer.kind === "download" && unused && base ? { ...key, preferred: base.manifest.key.preferred } : key;
}

/** What a store gets that has `base`. */
export function decideUpload(facts: LayerFacts, decision: Decision, kept: readonly Kept[], base?: Base): Upload {
  const { layer, key, job, jobFailed, repair } = facts;
  const { files, worth } = decision;
  const entries = kept.map(({ entry }) => entry);
  if (worth.leftOut.length === 0 && isEmpty(facts, entries)) return "empty";
  if (!base) return "snapshot";
  // A job that leaves the key as it is has something to say only if it no longer needs what it did.
  const holdsAny = base.manifest.entries.some((entry) => entry.type === "file" && entry.usedBy?.includes(userOf(job)));
  const differs = isOutdated(holdsAny ? facts : { ...facts, key: keyToSave(facts, base) }, base);
  const mustWrite = layer.once || worth.leftOut.length > 0 || differs;
  if (!mustWrite && holdsSame(base, files, kept)) return "unchanged";
  const { manifest } = base;
  if (jobFailed && !base.isRestored && sizeOf(manifest.entries) > sizeOf(entries)) return "fuller in store";
  // A branch's own snapshot would hide its base's newer ones from the next push.
  const inherits = scopeOf(manifest.origin.ref) !== scopeOf(job.ref) && sameJob(manifest.key, key);
  return inherits && worth.addsNothing && !repair ? "history" : "snapshot";
}

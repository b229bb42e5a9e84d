import { scopeOf } from "../job/refs.ts";
import { level, sameKey, similarKeys } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import { type Drafted, keepsTimes, looksSame, sameEntry } from "../snapshot/draft.ts";
import { lostPacks } from "../snapshot/lazy.ts";
import { type Entry, FORMAT, MAX_ENTRIES, type Manifest, sizeOf } from "../snapshot/manifest.ts";
import { restoreSnapshot } from "../snapshot/restore.ts";
import { isStill, type Scanned, scanLayer, unfetchedFiles } from "../snapshot/scan.ts";
import { recordsRepeatedBuilds } from "../snapshot/worth.ts";
import { newest } from "../step/candidates.ts";
import { type LayerState, manifestFile, readRestoredManifest } from "../step/state.ts";
import type { Step } from "../step/step.ts";
import { noteIntake } from "../step/unchecked.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError } from "../system/errors.ts";

/** A snapshot that a store has, on which the new one builds. */
export interface Base {
  readonly manifest: Manifest;
  readonly entries: ReadonlyMap<string, Entry>;
  /** Packs that need no lookup. */
  readonly seen: ReadonlySet<string>;
}

function baseOf(manifest: Manifest, seen: readonly string[] = []): Base {
  const entries = new Map<string, Entry>();
  for (const entry of manifest.entries) entries.set(entry.path, entry);
  return { manifest, entries, seen: new Set(seen) };
}

/** Whether all jobs add to the same snapshot. */
export function isShared({ kind, pooled }: Layer): boolean {
  return kind === "download" || pooled === true;
}

/** The snapshots that one layer's save can build on, and how the disk differs from them. */
export class Bases {
  /** Packs of the restored snapshot that the job found to be gone. */
  readonly lost: ReadonlySet<string>;
  /** Whether the store holds a broken snapshot, which this save must replace. */
  readonly repair: boolean;
  private readonly step: Step;
  private readonly layer: Layer;
  private readonly state: LayerState;
  private read: Base | undefined;

  constructor(step: Step, layer: Layer, state: LayerState) {
    this.step = step;
    this.layer = layer;
    this.state = state;
    this.lost = lostPacks(manifestFile(step.scratch, layer.name));
    this.repair = state.broken.length > 0 || this.lost.size > 0;
  }

  get restored(): Base | undefined {
    const { restored } = this.state;
    this.read ??= restored && baseOf(readRestoredManifest(this.step.scratch, this.layer.name), restored.packs);
    return this.read;
  }

  /** The quickest answer, from change times alone. It stops at the first that is new, and reads no manifest. */
  isAsRestored(): boolean {
    const { placed, report } = this.state;
    const { context, state } = this.step;
    // What `afterRestore` changed is older than `restoredAtMs`.
    if (placed === undefined || this.layer.afterRestore || this.repair || report.outcome !== "hit") return false;
    if (this.hasNews()) return false;
    return (
      (report.from?.bytes ?? 0) <= context.inputs["max-size"] &&
      isStill(this.layer.roots, placed, { restoredAtMs: state.restoredAtMs, folders: this.state.folders })
    );
  }

  /** Lists the layer, and marks what the job has left alone. The lazy files are those of `base`. */
  scan(base = this.restored): Scanned[] {
    const { layer, state } = this;
    const entries = this.restored?.entries ?? new Map<string, Entry>();
    const agedTime = keepsTimes(layer) ? undefined : state.agedTime;
    // Pruning may bring a layer back within the limit.
    const most = layer.select ? 2 * MAX_ENTRIES : MAX_ENTRIES;
    const files = scanLayer(
      layer.roots,
      { entries, agedTime, folders: state.folders, restoredAtMs: this.step.state.restoredAtMs },
      most,
    );
    if (!layer.lazy || !base) return files;
    const held = (entry: Entry): boolean =>
      entry.type === "file" && !this.lost.has(base.manifest.packs[entry.pack ?? -1]?.id ?? "");
    return files.concat(unfetchedFiles(layer, base.manifest.entries.filter(held), files));
  }

  /** The answer after a scan, which reads no file and asks the preset nothing. */
  isUntouched(files: readonly Scanned[]): boolean {
    const { restored: base } = this;
    const exact = keepsTimes(this.layer);
    if (files.length !== base?.entries.size || this.isOutdated(base)) return false;
    return files.every((file) => looksSame(file, base.entries.get(file.name), exact));
  }

  /** The full answer. Pruning alone is no change: it waits for a save that has something to add. */
  differs(base: Base, files: readonly Scanned[], drafted: readonly Drafted[]): boolean {
    if (this.isOutdated(base) || drafted.some(({ entry }) => !sameEntry(entry, base.entries.get(entry.path))))
      return true;
    const found = new Set(files.map((file) => file.name));
    return [...base.entries.keys()].some((path) => !found.has(path));
  }

  /** A layer that jobs share takes in what other jobs saved meanwhile, or racing jobs would undo each other. */
  async baseIn(store: Store): Promise<Base | undefined> {
    const { layer, state, step } = this;
    const own = store.name === state.restored?.store ? this.restored : undefined;
    if ((own && !isShared(layer)) || !storeAccess(step.host.env).read) return own;
    const latest = level("the newest", state.key, step.state.job.readable, "job");
    const nearest = layer.userKey ? similarKeys(state.key, step.state.job.readable) : latest;
    const found = await newest(store, nearest, [state.restored?.id, ...state.broken]);
    if (!found) return own;
    const { manifest } = found;
    if (!isShared(layer)) return baseOf(manifest);
    // A branch may have saved its history alone.
    if (manifest.entries.length === 0) return own;
    noteIntake(step, layer);
    const { roots, lazy } = layer;
    try {
      const { packs } = await restoreSnapshot({ store, manifest, roots, lazy, time: state.agedTime });
      return baseOf(manifest, [...packs, ...(own?.seen ?? [])]);
    } catch (error) {
      if (error instanceof DamagedError) return own;
      throw error;
    }
  }

  /** Whether a snapshot needs replacing though its files are all still right. Its record of sources stays true of them. */
  private isOutdated({ manifest }: Base): boolean {
    const tooLarge = sizeOf(manifest.entries) > this.step.context.inputs["max-size"];
    const outgrown = tooLarge || manifest.format !== FORMAT;
    return this.repair || outgrown || !sameKey(manifest.key, this.state.key) || this.hasNews();
  }

  /** Whether the job has shown a claim, or the history, to be misleading. */
  private hasNews(): boolean {
    const { learned } = this.state;
    const { ref, commit } = this.step.state.job;
    const follows = learned && learned.origin.commit !== commit && scopeOf(learned.origin.ref) === scopeOf(ref);
    return follows === true && recordsRepeatedBuilds(learned.history);
  }
}

import { scopeOf } from "../job/refs.ts";
import { level, sameJob } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { SaveReport } from "../report/report.ts";
import { isReadable } from "../snapshot/download.ts";
import { FORMAT, type Pack, type Source, sizeOf } from "../snapshot/manifest.ts";
import type { PackBudget } from "../snapshot/packing.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { uploadSnapshot } from "../snapshot/upload.ts";
import { recordSources } from "../source-times/source-times.ts";
import { newest } from "../step/candidates.ts";
import type { LayerState } from "../step/state.ts";
import { areaOf, type Step } from "../step/step.ts";
import { uncheckedIntake } from "../step/unchecked.ts";
import type { Latest, Store } from "../stores/store.ts";
import { messageOf } from "../system/errors.ts";
import { type Base, Bases, isShared } from "./base.ts";
import { type Draft, draftLayer } from "./draft-layer.ts";
import { isWritten, refuseStrangers, takesFromOthers, WRITTEN_ONCE } from "./refusals.ts";

/** After a build this long, other jobs' uploads may have pushed out what the restore read, or be about to. */
const LONG_BUILD_MS = 60_000;

type Outcome = Omit<SaveReport, "seconds">;

const skipped = (reason: string): Outcome => ({
  outcome: "skipped",
  reason,
  reused: 0,
  added: 0,
  pruned: 0,
  transferred: 0,
});
const unchanged = (reused: number): Outcome => ({ outcome: "unchanged", reused, added: 0, pruned: 0, transferred: 0 });

/** The save of one layer: finds what changed, and gives each store what it lacks. */
export class LayerSave {
  private readonly step: Step;
  private readonly layer: Layer;
  private readonly state: LayerState;
  private readonly bases: Bases;
  private sources: Source[] | undefined;
  private lookups: Promise<unknown> | undefined;
  private readonly saved = new Map<Store, Pick<Latest, "id" | "packs">>();

  constructor(step: Step, layer: Layer, state: LayerState) {
    this.step = step;
    this.layer = layer;
    this.state = state;
    this.bases = new Bases(step, layer, state);
  }

  /** Never throws: a layer that cannot be saved is a warning, and the others go on. */
  async run(budget: PackBudget, jobFailed: boolean): Promise<SaveReport> {
    const started = performance.now();
    const outcome = await this.save(budget, jobFailed).catch((error: unknown) => {
      this.step.host.log.warn(
        `The ${this.state.key.preset} layer "${this.layer.name}" was not saved: ${messageOf(error)}`,
      );
      return skipped(messageOf(error));
    });
    // A save that ended early has left them running, and closing the store under them would pass for an outage.
    await this.lookups;
    return { ...outcome, seconds: (performance.now() - started) / 1000 };
  }

  /** After `run`: this job's newest snapshot of a build layer in one store. */
  latestIn(store: Store): Latest | undefined {
    const { key, restored } = this.state;
    const manifest = restored?.store === store.name ? this.bases.restored?.manifest : undefined;
    const packs = manifest && sameJob(manifest.key, key) ? manifest.packs.map((pack) => pack.id) : undefined;
    const before = restored && packs && { id: restored.id, packs };
    const latest = this.saved.get(store) ?? before;
    const [prefix] = level("this job", key, [this.step.state.job.ref], "job").prefixes;
    return this.layer.kind === "build" && latest && prefix
      ? { ...latest, key: prefix, follows: before?.id }
      : undefined;
  }

  wroteTo(store: Store): boolean {
    return this.saved.has(store);
  }

  /** A courtesy to other jobs, so its failure is no reason to give up this one's save. */
  private async keepOthersAlive(store: Store): Promise<void> {
    const { state } = this.step;
    const onDefault = level("the default branch", this.state.key, state.job.readable.slice(-1), "job");
    const packs = async (): Promise<string[]> =>
      (await newest(store, onDefault))?.manifest.packs.map(({ id }) => id) ?? [];
    if (this.layer.kind === "build") await store.upkeep?.keepAlive(state.job, packs);
  }

  private async save(budget: PackBudget, jobFailed: boolean): Promise<Outcome> {
    const { step, layer, state } = this;
    let stores = step.stores.filter((store) => !step.outages.of(store));
    const outage = (): Outcome => skipped(Object.values(step.state.down).join("; "));
    const noSave = state.noSave ?? uncheckedIntake(step, layer);
    if (noSave) return skipped(noSave);
    if (layer.once && state.report.outcome === "hit") return skipped(WRITTEN_ONCE);
    if (layer.once && layer.pinned && jobFailed) return skipped("the job failed, and its key is written once");
    if (layer.once) stores = await this.unwritten(stores);
    if (stores.length === 0) return step.stores.every((one) => step.outages.of(one)) ? outage() : skipped(WRITTEN_ONCE);
    refuseStrangers(step, state);
    await layer.beforeSave?.();
    const others = stores.filter((store) => store.name !== state.restored?.store);
    const asRestored = unchanged(state.report.from?.bytes ?? 0);
    if (others.length === 0 && this.bases.isAsRestored()) return asRestored;

    let files = this.bases.scan();
    // A key that a user designed may be no more than a mark that something was done.
    const counts = ({ type }: { type: string }): boolean => type !== "directory" || layer.userKey !== undefined;
    if (!files.some(counts)) return { ...skipped("it is empty"), outcome: "empty" };
    const targets = this.bases.isUntouched(files) ? others : stores;
    if (targets.length === 0) return asRestored;
    if (takesFromOthers(step, layer, this.bases.restored, files))
      return skipped('this job has removed files that another job of its "shared-key" saved');

    // The first lookup and the reading of files go on side by side, except where the lookup may add files.
    const bases = Promise.all(targets.map((store) => step.outages.attempt(store, () => this.bases.baseIn(store))));
    this.lookups = bases.catch(() => undefined);
    await this.recordSources(files);
    const merged = isShared(layer) ? (await bases).find(Boolean) : undefined;
    const newer = merged === this.bases.restored ? undefined : merged;
    if (newer) files = this.bases.scan(newer);
    const {
      sources,
      bases: { restored },
    } = this;
    const base = newer ?? restored;
    const draft = await draftLayer({ step, layer, state, files, sources, base, newer, bases });
    const { leftOut } = draft.worth;
    if (leftOut.length === 0 && !draft.drafted.some(({ entry }) => counts(entry)))
      return { ...skipped("it is empty"), outcome: "empty" };

    const outcomes = await Promise.all(
      (await bases).map((base, index) => {
        const store = targets[index];
        return store && step.outages.attempt(store, () => this.saveTo(store, draft, base, budget, jobFailed));
      }),
    );
    const done = outcomes.filter((outcome) => outcome !== undefined);
    const transferred = done.reduce((sum, outcome) => sum + outcome.transferred, 0);
    return { ...(done.find(({ outcome }) => outcome === "saved") ?? done[0] ?? outage()), transferred, leftOut };
  }

  private async unwritten(stores: readonly Store[]): Promise<Store[]> {
    const { step, state } = this;
    const asked = stores.map((store) => step.outages.attempt(store, () => isWritten(step, state, store)));
    const written = await Promise.all(asked);
    return stores.filter((_, index) => written[index] === false);
  }

  private async recordSources(files: readonly Scanned[]): Promise<void> {
    const { ledger, host } = this.step;
    if (!this.layer.sources || !this.state.watched) return;
    const lastOutputMs = files.reduce((time, file) => (file.type === "file" ? Math.max(time, file.mtimeMs) : time), 0);
    this.sources = await recordSources(
      areaOf(this.layer.sources, ledger),
      this.state.watched,
      ledger,
      host,
      lastOutputMs,
    );
  }

  private async stillHas(store: Store, base: Base | undefined, pack: Pack): Promise<boolean> {
    const { bases, layer, step } = this;
    if (bases.lost.has(pack.id)) return false;
    // A store that was seen to lose a pack may have lost more.
    if (!store.rationed) return isReadable(store, pack);
    if (bases.lost.size > 0) return store.hasPack(pack.id);
    const isStale = Date.now() - step.state.restoredAtMs > LONG_BUILD_MS;
    if (isStale && store.evictsByUse && !pack.lazy) return isReadable(store, pack);
    // A lazy pack's lookup is left to the job that needs it.
    const trusted = base?.seen.has(pack.id) || (layer.lazy !== undefined && (base === bases.restored || layer.pooled));
    return trusted || (pack.lazy ? store.hasPack(pack.id) : isReadable(store, pack));
  }

  private async saveTo(
    store: Store,
    draft: Draft,
    base: Base | undefined,
    budget: PackBudget,
    jobFailed: boolean,
  ): Promise<Outcome> {
    const { layer, step, sources } = this;
    const { selection, drafted, savedAt, worth } = draft;
    if (base && !layer.once && worth.leftOut.length === 0 && !this.bases.differs(base, draft.files, drafted))
      return unchanged(sizeOf(base.manifest.entries));
    const smaller = base && sizeOf(base.manifest.entries) > sizeOf(drafted.map(({ entry }) => entry));
    if (jobFailed && smaller && base !== this.bases.restored)
      return skipped("the job failed, and the store has a fuller snapshot");

    const { ref, commit, name: job, runUrl } = step.state.job;
    const { peaks, users, dropped } = selection;
    // A branch's own snapshot would hide its base's newer ones from the next push.
    const inherits = base !== undefined && scopeOf(base.manifest.origin.ref) !== scopeOf(ref) && !this.bases.repair;
    const historyOnly = inherits && worth.addsNothing && sameJob(base.manifest.key, this.state.key);
    const lookups = historyOnly ? undefined : this.keepOthersAlive(store);
    const { packs, changed, ...uploaded } = await uploadSnapshot({
      store,
      layer,
      head: {
        format: FORMAT,
        key: this.state.key,
        origin: { ref, commit, job, runUrl },
        savedAt,
        peaks,
        users,
        history: worth.history.length > 0 ? worth.history : undefined,
        ...(!historyOnly && { sources }),
      },
      drafted: historyOnly ? [] : drafted,
      selection,
      base: base?.manifest,
      exists: (pack) => this.stillHas(store, base, pack),
      budget,
      repair: this.bases.repair,
      onProgress: (size, total) => step.progress.advance(`${store.name} ${layer.name}`, size, total),
    });
    this.saved.set(store, { id: uploaded.id, packs });
    if (changed.length > 0)
      step.host.log.warn(`Left out what changed while it was being saved: ${changed.slice(0, 5).join(", ")}`);
    await lookups;
    return { outcome: "saved", ...uploaded, pruned: dropped.reduce((sum, unit) => sum + unit.bytes, 0) };
  }
}

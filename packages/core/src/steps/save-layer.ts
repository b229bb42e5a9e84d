import { digest } from "../digest.ts";
import { DamagedError, messageOf } from "../errors.ts";
import { level, sameJob, sameKey } from "../keys.ts";
import type { Layer } from "../layer.ts";
import type { SaveReport } from "../report/report.ts";
import { formatBytes } from "../report/text.ts";
import { type Drafted, draftEntries, keepsTimes, looksSame, sameEntry } from "../snapshot/draft.ts";
import { lostPacks } from "../snapshot/lazy.ts";
import { type Entry, FORMAT, type Manifest, type Pack, type Source, sizeOf } from "../snapshot/manifest.ts";
import type { PackBudget } from "../snapshot/packing.ts";
import { restoreSnapshot } from "../snapshot/restore.ts";
import { type Scanned, scanLayer, unfetchedFiles } from "../snapshot/scan.ts";
import { type Selection, selectFiles } from "../snapshot/selection.ts";
import { uploadSnapshot } from "../snapshot/upload.ts";
import { recordSources } from "../sources/source-times.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { now } from "../times.ts";
import { newest } from "./candidates.ts";
import { keepAlive } from "./keep-alive.ts";
import type { Latest } from "./roster.ts";
import { type LayerState, manifestFile, readRestoredManifest } from "./state.ts";
import { areaOf, type Step } from "./step.ts";

/** A snapshot that a store has, on which the new one builds. */
interface Base {
  readonly manifest: Manifest;
  readonly entries: ReadonlyMap<string, Entry>;
  /** Packs that need no lookup. */
  readonly seen: ReadonlySet<string>;
}

/** What is worth keeping, the same for every store. */
interface Draft {
  readonly files: readonly Scanned[];
  readonly selection: Selection;
  readonly drafted: readonly Drafted[];
  readonly savedAt: number;
}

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

function baseOf(manifest: Manifest, seen: readonly string[] = []): Base {
  return { manifest, entries: new Map(manifest.entries.map((entry) => [entry.path, entry])), seen: new Set(seen) };
}

/** The save of one layer: finds what changed, and gives each store what it lacks. */
export class LayerSave {
  private readonly step: Step;
  private readonly layer: Layer;
  private readonly state: LayerState;
  private readonly lost: ReadonlySet<string>;
  private restored: Base | undefined;
  private sources: Source[] | undefined;
  private readonly saved = new Map<Store, Pick<Latest, "id" | "packs">>();

  constructor(step: Step, layer: Layer, state: LayerState) {
    this.step = step;
    this.layer = layer;
    this.state = state;
    this.lost = lostPacks(manifestFile(step.scratch, layer.name));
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
    return { ...outcome, seconds: (performance.now() - started) / 1000 };
  }

  /** After `run`: this job's newest snapshot of a build layer in one store. */
  latestIn(store: Store): Latest | undefined {
    const { key, restored } = this.state;
    const manifest = restored?.store === store.name ? this.restored?.manifest : undefined;
    const packs = manifest && sameJob(manifest.key, key) ? manifest.packs.map((pack) => pack.id) : undefined;
    const before = restored && packs && { id: restored.id, packs };
    const latest = this.saved.get(store) ?? before;
    const [prefix] = level("this job", key, [this.step.state.job.ref], "job").prefixes;
    return this.layer.kind === "build" && latest && prefix
      ? { ...latest, key: prefix, follows: before?.id }
      : undefined;
  }

  /** A courtesy to other jobs, so its failure is no reason to give up this one's save. */
  private async keepOthersAlive(store: Store): Promise<void> {
    const { host, state } = this.step;
    if (store.name !== "github" || this.layer.kind !== "build" || !storeAccess(host.env).read) return;
    await keepAlive({ store, job: state.job, key: this.state.key, now: now(), random: Math.random }).catch(
      (error: unknown) => host.log.debug(`Other jobs' snapshots were not looked up: ${messageOf(error)}`),
    );
  }

  private async save(budget: PackBudget, jobFailed: boolean): Promise<Outcome> {
    const { step, layer, state } = this;
    const stores = step.stores.filter((store) => !step.outages.of(store));
    const outage = (): Outcome => skipped(Object.values(step.state.down).join("; "));
    if (state.noSave) return skipped(state.noSave);
    if (stores.length === 0) return outage();
    await layer.beforeSave?.();
    this.restored = state.restored && baseOf(readRestoredManifest(step.scratch, layer.name), state.restored.packs);

    let files = this.scan();
    if (files.every((file) => file.type === "directory")) return { ...skipped("it is empty"), outcome: "empty" };
    const untouched = this.restored !== undefined && this.isUntouched(files, this.restored);
    const targets = stores.filter((store) => !untouched || store.name !== state.restored?.store);
    if (this.restored && targets.length === 0) return unchanged(sizeOf(this.restored.manifest.entries));

    // The first lookup and the reading of files go on side by side, except where the lookup may add files.
    const bases = Promise.all(targets.map((store) => step.outages.attempt(store, () => this.baseIn(store))));
    bases.catch(() => undefined);
    await this.recordSources(files);
    const merged = layer.kind === "download" ? (await bases).find(Boolean) : undefined;
    if (merged && merged !== this.restored) files = this.scan();
    const draft = await this.draft(files, merged ?? this.restored);
    if (draft.drafted.every(({ entry }) => entry.type === "directory"))
      return { ...skipped("it is empty"), outcome: "empty" };

    const outcomes = await Promise.all(
      (await bases).map((base, index) => {
        const store = targets[index];
        return store && step.outages.attempt(store, () => this.saveTo(store, draft, base, budget, jobFailed));
      }),
    );
    const done = outcomes.filter((outcome) => outcome !== undefined);
    const transferred = done.reduce((sum, outcome) => sum + outcome.transferred, 0);
    return { ...(done.find(({ outcome }) => outcome === "saved") ?? done[0] ?? outage()), transferred };
  }

  private scan(): Scanned[] {
    const { layer, state, restored: base } = this;
    const entries = base?.entries ?? new Map<string, Entry>();
    const agedTime = keepsTimes(layer) ? undefined : state.agedTime;
    const files = scanLayer(layer.roots, { entries, agedTime, restoredAtMs: this.step.state.restoredAtMs });
    if (!layer.lazy || !base) return files;
    const held = (entry: Entry): boolean =>
      entry.type === "file" && !this.lost.has(base.manifest.packs[entry.pack ?? -1]?.id ?? "");
    return files.concat(unfetchedFiles(layer, base.manifest.entries.filter(held), files));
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

  private get repair(): boolean {
    return this.state.broken.length > 0 || this.lost.size > 0;
  }

  /** Whether a snapshot needs replacing though its files are all still right. Its record of sources stays true of them. */
  private isOutdated({ manifest }: Base): boolean {
    const tooLarge = sizeOf(manifest.entries) > this.step.context.inputs["max-size"];
    return this.repair || tooLarge || !sameKey(manifest.key, this.state.key);
  }

  /** The quick answer, which reads no file and asks the preset nothing. */
  private isUntouched(files: readonly Scanned[], base: Base): boolean {
    const exact = keepsTimes(this.layer);
    if (files.length !== base.entries.size || this.isOutdated(base)) return false;
    return files.every((file) => looksSame(file, base.entries.get(file.name), exact));
  }

  /** A download layer takes in what other jobs saved meanwhile, or racing jobs would undo each other. */
  private async baseIn(store: Store): Promise<Base | undefined> {
    const { layer, state, step } = this;
    const own = store.name === state.restored?.store ? this.restored : undefined;
    if ((own && layer.kind === "build") || !storeAccess(step.host.env).read) return own;
    const found = await newest(store, level("the newest", state.key, step.state.job.readable, "job"));
    if (!found || found.id === state.restored?.id || state.broken.includes(found.id)) return own;
    const { manifest } = found;
    if (layer.kind === "build") return baseOf(manifest);
    try {
      const { packs } = await restoreSnapshot({ store, manifest, roots: layer.roots, time: state.agedTime });
      return baseOf(manifest, [...packs, ...(own?.seen ?? [])]);
    } catch (error) {
      if (error instanceof DamagedError) return own;
      throw error;
    }
  }

  private async draft(files: readonly Scanned[], base: Base | undefined): Promise<Draft> {
    const { layer, step } = this;
    const { workflow, name, matrix } = step.state.job;
    const recorded = new Set(this.sources?.filter(({ hash }) => hash !== undefined).map(({ path }) => path));
    const isRecordedSource = (path: string): boolean => recorded.has(path);
    const units = (await layer.select?.({ files, restoredAtMs: step.state.restoredAtMs, isRecordedSource })) ?? [];
    const savedAt = now() + 1000;
    const history = base?.manifest ?? { savedAt, peaks: [], users: {} };
    const selection = selectFiles(files, units, {
      kind: layer.kind,
      maxSize: step.context.inputs["max-size"],
      now: savedAt,
      user: digest([workflow, name, matrix]).slice(0, 8),
      history: base && !sameJob(base.manifest.key, this.state.key) ? { ...history, peaks: [] } : history,
      previous: base?.entries ?? new Map(),
    });
    for (const unit of selection.dropped) {
      step.host.log.debug(
        `${this.state.key.preset} ${layer.name}: dropped ${unit.name} (${formatBytes(unit.bytes)}): ${unit.reason}`,
      );
    }
    return { files, selection, savedAt, drafted: await draftEntries(layer, selection, savedAt) };
  }

  /** Pruning alone is no change: it waits for a save that has something to add. */
  private differs({ files, drafted }: Draft, base: Base): boolean {
    const found = new Set(files.map((file) => file.name));
    if (this.isOutdated(base) || base.manifest.entries.some((entry) => !found.has(entry.path))) return true;
    return drafted.some(({ entry }) => !sameEntry(entry, base.entries.get(entry.path)));
  }

  private async saveTo(
    store: Store,
    draft: Draft,
    base: Base | undefined,
    budget: PackBudget,
    jobFailed: boolean,
  ): Promise<Outcome> {
    const { layer, step, sources } = this;
    const { selection, drafted, savedAt } = draft;
    if (base && !this.differs(draft, base)) return unchanged(sizeOf(base.manifest.entries));
    const smaller = base && sizeOf(base.manifest.entries) > sizeOf(drafted.map(({ entry }) => entry));
    if (jobFailed && smaller && base !== this.restored)
      return skipped("the job failed, and the store has a fuller snapshot");

    const { ref, commit, name: job, runUrl } = step.state.job;
    const { peaks, users, volatile, dropped } = selection;
    // A lazy pack's lookup is left to the job that needs it. But a store that can be pruned is always asked: it may
    // have lost a pack during the build, and does not ration lookups.
    const trusted = (pack: Pack): boolean =>
      !store.prune && (base?.seen.has(pack.id) || (base === this.restored && layer.lazy !== undefined));
    const lookups = this.keepOthersAlive(store);
    const { packs, ...uploaded } = await uploadSnapshot({
      store,
      layer,
      head: {
        format: FORMAT,
        key: this.state.key,
        origin: { ref, commit, job, runUrl },
        savedAt,
        peaks,
        users,
        sources,
      },
      drafted,
      volatile,
      base: base?.manifest,
      exists: (pack) => !this.lost.has(pack.id) && (trusted(pack) || store.hasPack(pack.id)),
      budget,
      repair: this.repair,
      temp: step.scratch,
      onPack: (size, total) => step.progress.advance(`${store.name} ${layer.name}`, size, total),
    });
    this.saved.set(store, { id: uploaded.id, packs });
    await lookups;
    return { outcome: "saved", ...uploaded, pruned: dropped.reduce((sum, unit) => sum + unit.bytes, 0) };
  }
}

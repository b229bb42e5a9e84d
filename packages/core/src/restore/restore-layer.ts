import { existsSync, writeFileSync } from "node:fs";
import { type LayerKey, sameJob, sameKey } from "../keys/keys.ts";
import type { Layer, Sources } from "../preset/layer.ts";
import type { RestoreReport } from "../report/report.ts";
import { keepsTimes } from "../snapshot/draft.ts";
import { FORMAT, type Manifest, type Source } from "../snapshot/manifest.ts";
import { restoreSnapshot } from "../snapshot/restore.ts";
import { summarize } from "../snapshot/summary.ts";
import { type Area, covers, type Listed, listSources } from "../source-times/listing.ts";
import { clockPasses, grantWishes, type Watched, wishFor, wishForAll } from "../source-times/source-times.ts";
import {
  candidates,
  causesOfMismatch,
  causesOfMiss,
  FIRST_RUN,
  objectionTo,
  readManifest,
} from "../step/candidates.ts";
import { findStranger, listOnDisk, type OnDisk } from "../step/on-disk.ts";
import { levelsOf } from "../step/plan.ts";
import { type LayerState, manifestFile, noteBroken, notedBroken } from "../step/state.ts";
import { areaOf, type Step } from "../step/step.ts";
import { noteIntake } from "../step/unchecked.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { now } from "../system/times.ts";

/** Old enough for Go, which refreshes an entry's time only once it is an hour old. */
const AGE = 2 * 3600e6;

function movedCheckout(record: readonly Source[], { roots }: Area): string {
  const before = record.find(({ type }) => type === "directory")?.path;
  const paths = before ? ` (${before}, and now ${roots.toSorted()[0]})` : "";
  return `it was built at another path${paths}, so all sources count as new and the project's own code compiles again. Check out at the same path in every run`;
}

/** The restore of one layer: down the cascade in each store in turn, until a snapshot is in place. */
export class LayerRestore {
  private readonly step: Step;
  private readonly layer: Layer;
  private readonly key: LayerKey;
  private readonly listing: Promise<Listed[]>;
  private readonly started = performance.now();
  private readonly agedTime = now() - AGE;
  private readonly broken: string[] = [];
  private readonly causes = new Set<string>();
  private watched: Watched[] | undefined;
  private learned: LayerState["learned"];
  private onDisk: OnDisk = { tracked: [], others: [] };

  /** Sources are listed while packs arrive, once `sourcesReady` says that nothing else will add to them. */
  constructor(step: Step, layer: Layer, key: LayerKey, sourcesReady: Promise<unknown>) {
    this.step = step;
    this.layer = layer;
    this.key = key;
    const { sources } = layer;
    this.listing = sourcesReady.then(() => (sources ? listSources(areaOf(sources, step.ledger), step.host.env) : []));
    // Its failure is dealt with where it is awaited, which may be much later.
    this.listing.catch(() => undefined);
  }

  /** Never throws: a layer that cannot be restored is a warning, and the others go on. */
  async run(): Promise<LayerState> {
    try {
      return await this.restore();
    } catch (error) {
      this.step.host.log.warn(
        `The ${this.key.preset} layer "${this.layer.name}" was not restored: ${messageOf(error)}`,
      );
      this.causes.add(messageOf(error));
      this.watched = undefined;
      return { ...this.result({ outcome: "miss" }), noSave: "its restore failed" };
    }
  }

  private async restore(): Promise<LayerState> {
    const { stores, outages, host } = this.step;
    if (this.layer.userKey?.saveOnly) {
      this.broken.push(...notedBroken(host.jobFolder, this.key));
      return this.result({ outcome: "skipped" });
    }
    if (this.layer.exact) this.onDisk = await listOnDisk(this.step, this.layer);
    if (await this.layer.occupied?.()) {
      // These outputs were never held against a record of their sources, so none is saved with them.
      if (this.layer.sources) await this.leaveSources("own");
      else this.step.ledger.hold();
      this.causes.add("it holds outputs already");
      return this.result({ outcome: "skipped" });
    }
    const readable = storeAccess(host.env).read ? stores : [];
    for (const store of readable) {
      const state = await outages.attempt(store, () => this.restoreFrom(store));
      if (state) return state;
      const outage = outages.of(store);
      if (outage) this.causes.add(outage);
    }
    if (readable.length === 0) this.causes.add("this job may not read the cache");
    const [first] = readable;
    if (first && this.causes.size === 0 && this.layer.borrow !== false) {
      const causes = await outages.attempt(first, () => causesOfMiss(first, this.key, this.step.state.job.readable));
      for (const cause of causes ?? []) this.causes.add(cause);
    }
    if (this.causes.size === 0) this.causes.add(this.layer.kind === "build" ? FIRST_RUN : "no snapshot yet");
    this.watched = await this.leaveSources("any");
    return this.result({ outcome: "miss" });
  }

  private async leaveSources(wish: "own" | "any"): Promise<Watched[] | undefined> {
    const listed = await this.listing;
    return this.layer.sources && grantWishes(wishForAll(listed, wish), listed, this.step.ledger);
  }

  private async restoreFrom(store: Store): Promise<LayerState | undefined> {
    const { context, host, scratch } = this.step;
    const levels = levelsOf(this.key, this.layer, context, store);
    for await (const found of candidates(store, levels, host.log)) {
      try {
        const { manifest, bytes } = await readManifest(found, found.level);
        const objection = objectionTo(manifest.key, this.key, this.layer);
        if (objection) {
          this.causes.add(objection);
          continue;
        }
        noteIntake(this.step, this.layer);
        const { history, origin } = manifest;
        if (history && sameJob(manifest.key, this.key)) this.learned ??= { history, origin };
        // A branch that has nothing to add to its base saves its history alone.
        if (manifest.entries.length === 0) continue;
        if (this.layer.sources && !(await clockPasses(manifest))) {
          this.causes.add("this machine's clock is behind the snapshot");
          return undefined;
        }
        writeFileSync(manifestFile(scratch, this.layer.name), bytes);
        return await this.place(store, found.id, manifest);
      } catch (error) {
        if (!(error instanceof DamagedError)) throw error;
        host.log.debug(`Cannot use ${found.id}: ${error.message}`);
        this.broken.push(found.id);
        if (this.layer.userKey) noteBroken(host.jobFolder, this.key, found.id);
        this.causes.add(error.message);
      }
    }
    return undefined;
  }

  /** Gives the sources the times that the snapshot's outputs call for. */
  private async timeSources(sources: Sources, manifest: Manifest): Promise<void> {
    const { key, step } = this;
    const listed = await this.listing;
    const area = areaOf(sources, step.ledger);
    const { times, fresh } = await wishFor(sources, area, listed, manifest, sameJob(manifest.key, key));
    this.watched = grantWishes({ times: times, fresh }, listed, step.ledger);
    if (!sameJob(manifest.key, key)) return;
    if (!manifest.sources) this.causes.add("it has no record of its sources, so all count as new");
    else if (listed.length > 0 && !manifest.sources.some(({ path }) => covers(area, path)))
      this.causes.add(movedCheckout(manifest.sources, area));
  }

  private async place(store: Store, id: string, manifest: Manifest): Promise<LayerState> {
    const { layer, key, step } = this;
    const { sources } = layer;
    if (layer.kind === "build" && step.state.verifies) {
      if (sources) await this.timeSources({ ...sources, alsoChanged: undefined }, manifest);
      this.causes.add('"verify" is set');
      return { ...this.result({ outcome: "skipped" }), withheld: true };
    }
    const stranger = await findStranger(this.onDisk, manifest.entries, layer);
    if (stranger) this.causes.add(`${stranger.path} is on disk already, and not as the snapshot has it`);
    if (stranger && !stranger.tracked && layer.pinned) return this.result({ outcome: "skipped" });
    // Restored files would be listed among the sources.
    if (layer.roots.some((root) => root.partial)) await this.listing;
    const confirm = async (): Promise<void> => sources && this.timeSources(sources, manifest);
    const { packs, transferred, whole, folders, diverted } = await restoreSnapshot({
      store,
      manifest: manifest,
      roots: layer.roots,
      time: keepsTimes(layer) ? undefined : this.agedTime,
      lazy: layer.lazy,
      replace: layer.replace,
      setsModes: layer.replace || layer.exact,
      confirm,
      onProgress: (bytes, of) => step.progress.advance(layer.name, bytes, of),
    });
    for (const cause of causesOfMismatch(manifest.key, key)) {
      if (cause !== FIRST_RUN || this.broken.length === 0) this.causes.add(cause);
    }
    const dangling = diverted.find(({ path }) => !existsSync(path));
    if (dangling) this.causes.add(`${dangling.path} is a link out of the workspace. List what it leads to`);
    const outcome = sameKey(manifest.key, key) && !stranger && !dangling ? "hit" : "partial";
    const from = summarize(manifest);
    const report = { outcome, id, store: store.name, from, transferred, userKey: manifest.key.userKey } as const;
    const placed = whole && manifest.format === FORMAT ? manifest.entries.length : undefined;
    return { ...this.result(report), placed, folders, restored: { store: store.name, id, packs } };
  }

  private result(report: Pick<RestoreReport, "outcome"> & Partial<RestoreReport>): LayerState {
    const { key, broken, agedTime, watched, learned } = this;
    const seconds = (performance.now() - this.started) / 1000;
    return {
      key,
      broken,
      agedTime,
      watched,
      learned,
      ...(this.layer.pinned && !report.from && { strangers: this.onDisk.others.map(({ path }) => path) }),
      report: { transferred: 0, causes: [...this.causes], seconds, ...report },
    };
  }
}

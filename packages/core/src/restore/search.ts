import { cascade, type Level, userKeyCascade } from "../keys/cascade.ts";
import { FIRST_RUN } from "../report/report.ts";
import type { Manifest } from "../snapshot/manifest.ts";
import { candidates, hasAllPacks, manifestUnder } from "../step/lookup.ts";
import type { LayerStep } from "../step/step.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError } from "../system/errors.ts";
import { causesOfMiss, objectionTo } from "./causes.ts";

/** A snapshot whose key lets this job use it. */
export interface Candidate {
  readonly store: Store;
  readonly id: string;
  readonly level: Level;
  readonly manifest: Manifest;
  /** The manifest as the store has it. */
  readonly bytes: Buffer;
}

export function levelsOf(step: LayerStep, store?: Store): Level[] {
  const { layer, inputs } = step;
  if (layer.userKey) return userKeyCascade(step, layer.userKey, store !== undefined && !store.findsByText);
  return cascade(step, layer, inputs["restore-keys"]);
}

/** Goes down the cascade in each store in turn, and keeps account of what it passes over. */
export class Search {
  /** Why the outcome is no plain hit. */
  readonly causes = new Set<string>();
  /** The ids of snapshots that turned out to be damaged. */
  readonly broken: string[] = [];
  private readonly step: LayerStep;

  constructor(step: LayerStep) {
    this.step = step;
  }

  addCauses(...causes: (string | undefined)[]): void {
    for (const cause of causes) if (cause) this.causes.add(cause);
  }

  /** The first answer of any store that is up, and that the job may read. */
  async inStores<T>(ask: (store: Store) => Promise<T | undefined>): Promise<T | undefined> {
    const { stores, mayRead, outages } = this.step;
    if (!mayRead) return void this.causes.add("this job may not read the cache");
    for (const store of stores) {
      const answer = await outages.attempt(store, () => ask(store));
      if (answer) return answer;
      this.addCauses(outages.of(store));
    }
    return undefined;
  }

  /** The first result of `use`, which passes a candidate over by giving none, or by throwing a `DamagedError`. */
  first<T>(use: (candidate: Candidate) => Promise<T | undefined>): Promise<T | undefined> {
    const { step } = this;
    return this.inStores(async (store) => {
      for await (const { id, level, read } of candidates(store, levelsOf(step, store), step.host.log)) {
        try {
          const bytes = await read();
          const manifest = manifestUnder(level.prefixes, bytes, step);
          const objection = objectionTo(manifest.key, step.key, step.layer);
          this.addCauses(objection);
          const result = objection ? undefined : await use({ store, id, level, manifest, bytes });
          if (result) return result;
        } catch (error) {
          if (!(error instanceof DamagedError)) throw error;
          step.host.log.debug(`Cannot use ${id}: ${error.message}`);
          this.broken.push(id);
          this.causes.add(error.message);
        }
      }
      return undefined;
    });
  }

  /** What a restore would arrive at, without a download of its files. */
  firstWhole(): Promise<Candidate | undefined> {
    return this.first(async (candidate) => {
      if (!(await hasAllPacks(candidate.store, candidate.manifest))) throw new DamagedError("pack evicted");
      return candidate.manifest.entries.length > 0 ? candidate : undefined;
    });
  }

  /** After a search in vain, sees to it that there is a cause. @param asksStore whether that is worth a lookup */
  async explainMiss(asksStore: boolean): Promise<void> {
    const { step } = this;
    const [store] = step.stores;
    if (this.causes.size === 0 && asksStore && store)
      this.addCauses(...((await step.outages.attempt(store, () => causesOfMiss(store, step))) ?? []));
    if (this.causes.size === 0) this.causes.add(step.layer.kind === "build" ? FIRST_RUN : "no snapshot yet");
  }
}

import { isAbsolute } from "node:path";
import {
  DamagedError,
  digest,
  isUnreadable,
  type Job,
  type Key,
  MERGE_QUEUE,
  type Ref,
  type Store,
  scopeOf,
  UntrustedError,
} from "@cache-presets/core";
import type { ResultKey } from "./key.ts";
import { decodeVerdict, encodeVerdict, type Verdict } from "./verdict.ts";

/** What it takes to file a job's verdict. */
export type Origin = Pick<Job, "repository" | "ref" | "readable" | "onDefaultBranch" | "runUrl" | "event">;

/** A folder that stands in for the repository is in the key alone. */
export function originOf({ repository, ref, readable, onDefaultBranch, runUrl, event }: Job): Origin {
  return { repository: isAbsolute(repository) ? "" : repository, ref, readable, onDefaultBranch, runUrl, event };
}

/** One store, as one job sees its verdicts. */
export interface Ledger {
  readonly name: string;
  readonly folder?: string;
  /** Why this job may not write here, if it may not. */
  readonly readOnly?: string;
  /** The newest verdict under exactly this key from each ref that the job may read, the nearest ref first. */
  read(key: ResultKey): Promise<Verdict[]>;
  /** The latest verdict of the same job under any key. It only serves to explain a miss. */
  latest(key: ResultKey): Promise<Verdict | undefined>;
  write(verdict: Verdict): Promise<void>;
}

export function foldersOf(ledgers: readonly Ledger[]): string[] {
  return ledgers.flatMap((ledger) => ledger.folder ?? []);
}

/** Verdicts in one of core's stores: manifests without packs. The newest under a key replaces the others. */
export function storeLedger(store: Store, origin: Origin): Ledger {
  const jobPrefix = (key: ResultKey, ref: Ref): Key => [
    `cp-result-${scopeOf(ref)}`,
    digest(origin.repository),
    key.job,
  ];
  const exact = (key: ResultKey, ref: Ref): Key => [...jobPrefix(key, ref), key.hash];

  async function find(prefixes: readonly Key[]): Promise<Verdict | undefined> {
    const found = await store.find(prefixes);
    try {
      return found && decodeVerdict(await found.read());
    } catch (error) {
      if (error instanceof UntrustedError) return undefined;
      throw error;
    }
  }

  return {
    name: store.name,
    folder: store.folder,
    readOnly: isUnreadable(store, origin.event) ? MERGE_QUEUE : undefined,
    async read(key: ResultKey): Promise<Verdict[]> {
      // A lookup for each ref, since one for all would stop at the first, and miss a later void in another.
      const found = await Promise.all(origin.readable.map((ref) => find([exact(key, ref)])));
      const verdicts = found.filter((verdict) => verdict !== undefined);
      if (verdicts.some((verdict) => verdict.key.hash !== key.hash)) {
        throw new DamagedError("the stored verdict is for another key");
      }
      return verdicts;
    },
    latest: (key) => find(origin.readable.map((ref) => jobPrefix(key, ref))),
    async write(verdict: Verdict): Promise<void> {
      await store.putManifest(exact(verdict.key, origin.ref), Buffer.from(encodeVerdict(verdict)), []);
    },
  };
}

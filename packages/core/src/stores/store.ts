// To add a kind of store: implement `Backend` in a folder here, wrap it in `guarded`, and name its address in open.ts.
// `openHttp` and `download` bring retries, proxies, ranges and resumption.
// A line in `everyStore`, in test/stores/targets.ts, runs the contract suite and the fault suite against it.
import type { Log } from "../job/host.ts";
import type { Job } from "../job/job.ts";
import type { Key } from "../keys/keys.ts";
import type { Range } from "../system/download.ts";
import type { Environment } from "../system/environment.ts";
import type { Deadline } from "../system/retry.ts";
import type { Signing } from "./signing.ts";

export type { Key };
export type Chunks = AsyncIterable<Uint8Array>;

export const MAX_MANIFEST_BYTES = 128 * 1024 * 1024;

export interface StoredManifest {
  /** Such as `cp-rust-target-….3f9a….m5x2k1`. No other write gets the same. */
  readonly id: string;
  /** Throws a `DamagedError` if the manifest is gone, cut short, or far larger than `MAX_MANIFEST_BYTES`. */
  read(): Promise<Buffer>;
}

export interface Found extends StoredManifest {
  /** Which of the prefixes it was found under. */
  readonly index: number;
  /** Its name alone shows that it has no signature. */
  readonly unsigned?: boolean;
}

export interface Listed extends StoredManifest {
  readonly key: Key;
  readonly savedAt: Date;
}

export interface Written {
  /** The store's own name for a manifest or a pack. A pack's is at most 200 of `a-z`, `0-9`, `.`, `:`, `_` and `-`. */
  readonly id: string;
  /** The bytes that crossed the wire. */
  readonly transferred: number;
}

/** What moves the bytes of one kind of store. Manifests and packs are opaque to it. An empty pack need not be stored, as no manifest names one. */
export interface Backend {
  /**
   * The newest manifest under the first of up to 10 prefixes that has any. With `lookupOnly` the caller does not mean
   * to read it.
   */
  find(prefixes: readonly Key[], options?: { lookupOnly?: boolean }): Promise<Found | undefined>;
  /**
   * Files a manifest as the newest under `key`. `packs` are the ids of all the packs that it names.
   * `label` is the user's own key. A store in which people delete entries by name lets them delete this one by that.
   * `after` is for a store that calls `onNamed`: no lookup may find the manifest unless that has resolved.
   */
  putManifest(
    key: Key,
    manifest: Buffer,
    packs: readonly string[],
    label?: string,
    after?: Promise<unknown>,
  ): Promise<Written>;
  /**
   * Stores a pack as it is, in bounded memory, and resolves once it is known to have arrived. What `bytes` throws is thrown
   * again as it is. A chunk is not read once the next is asked for. `key` is that of the manifest which is to name it.
   * A store that can send a manifest and hold it back gives `onNamed` the pack's id as soon as it knows that.
   */
  writeBlob(bytes: Chunks, key?: Key, onNamed?: (id: string) => void): Promise<Written>;
  /**
   * Exactly the bytes of `range`, which is not empty, or all. `undefined` if the pack is gone. A `DamagedError`, now or from
   * the iterable, if it ends before the range does. Whether they are the right bytes is for the caller to check.
   * The chunks are the caller's to release.
   */
  readBlob(id: string, range?: Range): Promise<Chunks | undefined>;
  /** A lookup, not a download. */
  hasPack(id: string): Promise<boolean>;
  /** Every manifest. */
  list(): Promise<StoredManifest[]>;
  /** Removes these manifests, and the packs that only they name. Gives the bytes of those, where the store can tell. */
  prune(ids: ReadonlySet<string>, options: { dryRun: boolean }): Promise<number | undefined>;
  /** After `list`: the time by the store's own clock, which is the one that ages go by. */
  now(): Promise<number>;
  /** Ends transfers and removes temporary files. Never throws. */
  close(): Promise<void>;
}

/** What steps may know of a store, and go by. */
export interface Properties {
  /** As the user wrote it. Safe to print. */
  readonly name: string;
  /** The folder of this machine that holds its files and no others, if there is one. */
  readonly folder?: string;
  /** Requests and space are scarcer than the job's time. */
  readonly rationed?: boolean;
  /** It drops the packs that were read least recently, even while a manifest names them. */
  readonly evictsByUse?: boolean;
  /** It lets a job write only its own ref's entries, whatever their keys. */
  readonly hasOwnScopes?: boolean;
  /** A prefix may end within a segment. Other stores find only whole segments. */
  readonly findsByText?: boolean;
}

/**
 * Every method throws a `StoreError`, within about 10 s, when the store is down or refuses, and as soon as the context's
 * signal aborts. A pause that the store asks for is waited out.
 */
export interface Store extends Backend, Properties {
  /** The newest first. */
  list(): Promise<Listed[]>;
  readonly upkeep?: Upkeep;
}

/** What a save does so that the store's quota goes to the snapshots that jobs will read. */
export interface Upkeep {
  /** Runs beside a build layer's upload, and never throws. It asks for the packs of that layer on the default branch. */
  keepAlive(job: Job, defaultBranchPacks: () => Promise<readonly string[]>): Promise<void>;
  /** Runs once all layers are saved, whether or not any `uploaded` to this store. */
  afterSave(job: Job, latest: () => readonly Latest[], uploaded: boolean): Promise<void>;
}

/** A job's newest snapshot of one build layer. `key` is the prefix of all of that job's. */
export interface Latest {
  readonly key: Key;
  readonly id: string;
  readonly packs: readonly string[];
  /** The same job's snapshot that was restored, if any was. */
  readonly follows: string | undefined;
}

/** The deadline is the step's, and its signal's reason is a `StoreError`. */
export interface StoreContext extends Deadline {
  readonly env: Environment;
  readonly log: Log;
  /** An existing folder for temporary files. */
  readonly temp: string;
  /** `store-username`, `store-token` and the job's own token. Empty where not given. */
  readonly credentials: { readonly username: string; readonly token: string; readonly jobToken: string };
  readonly signing?: Signing;
}

/** What `ACTIONS_CACHE_MODE` lets this job do. It holds for every store: a job that is not trusted writes nowhere. */
export function storeAccess(env: Environment): { read: boolean; write: boolean } {
  const mode = env.ACTIONS_CACHE_MODE?.trim().toLowerCase();
  return { read: mode !== "none" && mode !== "write-only", write: mode !== "none" && mode !== "read" };
}

export const MERGE_QUEUE = "no job can read what a merge queue's job saves in the Actions cache";

/** Whether no later job could read what a job of this event saves. */
export function isUnreadable({ hasOwnScopes }: Properties, event: string): boolean {
  return hasOwnScopes === true && event === "merge_group";
}

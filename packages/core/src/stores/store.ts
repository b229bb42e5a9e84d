// To add a kind of store: implement `Store` in a folder here, wrap it in `guarded`, and name its address in open.ts.
// `openHttp` and `download` bring retries, proxies, ranges and resumption, and `packsOver` gives `getPack` and `putPack`.
// A line in `everyStore`, in test/stores/targets.ts, runs the contract suite and the fault suite against it.
import type { Log } from "../job/host.ts";
import type { Job } from "../job/job.ts";
import type { Key } from "../keys/keys.ts";
import { skewOf } from "../system/clock.ts";
import type { Range } from "../system/download.ts";
import type { Environment } from "../system/environment.ts";
import type { Deadline } from "../system/retry.ts";

export type { Key };

export interface Found {
  /** Names this one manifest, such as `cp-rust-target-….3f9a….m5x2k1`. No other write gets the same. */
  readonly id: string;
  /** Which of the prefixes it was found under. */
  readonly index: number;
  /** It is in an archive of release 1.0. That is never signed, and `read` would hand it to `tar`. */
  readonly archived?: boolean;
  /** Reads the manifest. Throws a `DamagedError` if it is gone, cut short, or larger than `MAX_MANIFEST_BYTES`. */
  read(): Promise<Buffer>;
}

export interface PackFile {
  /** The pack as it was put. A file is only to be read. A folder's pieces may be moved away. */
  readonly path: string;
  /** The bytes that crossed the wire. */
  readonly transferred: number;
  /** Call when done, so that a temporary copy can go. */
  release(): Promise<void>;
}

export interface StoredPack {
  /** The store's own name for the pack: at most 200 of `a-z`, `0-9`, `.`, `:`, `_` and `-`. */
  readonly id: string;
  readonly transferred: number;
}

export interface Listed {
  readonly id: string;
  readonly key: Key;
  readonly savedAt: Date;
  read(): Promise<Buffer>;
}

export interface Pruning {
  readonly dryRun: boolean;
  /** The ids of the only manifests that may go. */
  readonly only?: ReadonlySet<string>;
}

export interface Pruned {
  readonly snapshots: readonly Pick<Listed, "id" | "savedAt">[];
  /** Bytes of packs that went with them, where the store can tell. */
  readonly bytes?: number;
}

/** A job's newest snapshot of one build layer. `key` is the prefix of all of that job's. */
export interface Latest {
  readonly key: Key;
  readonly id: string;
  readonly packs: readonly string[];
  /** The same job's snapshot that was restored, if any was. */
  readonly follows: string | undefined;
}

/** What a save does so that the store's quota goes to the snapshots that jobs will read. */
export interface Upkeep {
  /** Runs beside a build layer's upload, and never throws. It is given the packs of that job's snapshot on the default branch. */
  keepAlive(job: Job, defaultBranchPacks: () => Promise<readonly string[]>): Promise<void>;
  /** Runs once all layers are saved, whether or not any `uploaded` to this store. */
  afterSave(job: Job, latest: () => readonly Latest[], uploaded: boolean): Promise<void>;
}

/**
 * Manifests and packs are opaque bytes to a store. Every method throws a `StoreError`, within about 10 s, when the store
 * is down or refuses, and as soon as the context's signal aborts. A pause that the store asks for is waited out.
 */
export interface Store {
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
  readonly upkeep?: Upkeep;
  /**
   * The newest manifest under the first of up to 10 prefixes that has any. With `lookupOnly` the caller does not mean
   * to read it, so nothing is downloaded ahead.
   */
  find(prefixes: readonly Key[], options?: { lookupOnly?: boolean }): Promise<Found | undefined>;
  /**
   * Files a manifest as the newest under `key`. `packs` are the ids of all the packs that it names.
   * `label` is the user's own key. A store in which people delete entries by name lets them delete this one by that.
   */
  putManifest(key: Key, manifest: Buffer, packs: readonly string[], label?: string): Promise<StoredPack>;
  /**
   * Stores bytes as they are, in bounded memory, and resolves once they are known to have arrived. The id is a pack's id
   * to `putManifest` and `hasPack`. What `bytes` throws is thrown again as it is. A chunk is not read once
   * the next is asked for. `key` is that of the manifest which is to name it, for a store that keeps scopes apart.
   */
  writeBlob(bytes: AsyncIterable<Uint8Array>, key?: Key): Promise<StoredPack>;
  /**
   * Exactly the bytes of `range`, or all. `undefined` if the blob is gone. A `DamagedError`, now or from the iterable, if
   * it ends before the range does. Whether they are the right bytes is for the caller to check.
   */
  readBlob(id: string, range?: Range): Promise<AsyncIterable<Uint8Array> | undefined>;
  /**
   * Gives back what `putPack` stored, in this release or an earlier one. `undefined` if the pack is gone. A `DamagedError`
   * if it arrives broken, or would unpack to more than `size`. A store may call `onArrival` before it unpacks.
   */
  getPack(id: string, size: number, onArrival?: () => void): Promise<PackFile | undefined>;
  /** A lookup, not a download. */
  hasPack(id: string): Promise<boolean>;
  /**
   * Stores a file, compressed where that pays, and may move it away. A `shortLived` pack will be read too few times to
   * repay thorough compression.
   */
  putPack(path: string, options?: { shortLived?: boolean }): Promise<StoredPack>;
  /** Whether `putPack` also takes a folder of plain files, which `getPack` then gives back as one. */
  readonly takesPieces?: boolean;
  /** Every manifest, newest first. Absent where the store cannot be listed. */
  list?(): Promise<Listed[]>;
  /** Removes manifests saved before `before`, and the packs that only they name. */
  prune?(before: Date, options: Pruning): Promise<Pruned>;
  /** After `list`: the time by the store's own clock, which is the one that ages go by. */
  now?(): Promise<number>;
  /** A hint that requests will follow, for a store that takes a moment to start. */
  warmUp?(): void;
  /** Ends transfers and removes temporary files. Never throws. */
  close(): Promise<void>;
}

/** What a program may pass as a `Store`: one that it wrote for release 1.0 has no blobs. */
export type PublicStore = Omit<Store, "writeBlob" | "readBlob"> & Partial<Pick<Store, "writeBlob" | "readBlob">>;

export type BlobMethods = Pick<Store, "writeBlob" | "readBlob" | "hasPack" | "getPack" | "putPack">;

/** The deadline is the step's, and its signal's reason is a `StoreError`. */
export interface StoreContext extends Deadline {
  readonly env: Environment;
  readonly log: Log;
  /** An existing folder for temporary files. */
  readonly temp: string;
  /** `store-username`, `store-token` and the job's own token. Empty where not given. */
  readonly credentials: { readonly username: string; readonly token: string; readonly jobToken: string };
  readonly signing?: Signer;
}

/** Marks the manifests that a job writes, and checks those that it finds. */
export interface Signer {
  readonly checks: boolean;
  sign(key: Key, entry: Buffer): Buffer;
  objection(key: Key, entry: Buffer): string | undefined;
}

/** What `ACTIONS_CACHE_MODE` lets this job do. It holds for every store: a job that is not trusted writes nowhere. */
export function storeAccess(env: Environment): { read: boolean; write: boolean } {
  const mode = env.ACTIONS_CACHE_MODE?.trim().toLowerCase();
  return { read: mode !== "none" && mode !== "write-only", write: mode !== "none" && mode !== "read" };
}

export const MERGE_QUEUE = "no job can read what a merge queue's job saves in the Actions cache";

/** Whether no later job could read what a job of this event saves. */
export function isUnreadable({ hasOwnScopes }: Pick<Store, "hasOwnScopes">, event: string): boolean {
  return hasOwnScopes === true && event === "merge_group";
}

export const MAX_MANIFEST_BYTES = 128 * 1024 * 1024;

/** The pattern of a `uniqueName`. */
export const UNIQUE_NAME = "[0-9a-z]{11}[0-9a-f]{8}";

export const uniqueOf = (id: string): string => id.slice(id.lastIndexOf(".") + 1);
export const keyOf = (id: string): Key => id.split(".").slice(0, -1);

export function isChosen({ id, savedAt }: Pick<Listed, "id" | "savedAt">, before: Date, { only }: Pruning): boolean {
  return savedAt < before && (only?.has(id) ?? true);
}

/** Orders the ids of manifests. */
export function newestFirst(a: string, b: string): number {
  return uniqueOf(a) < uniqueOf(b) ? 1 : -1;
}

/** When a manifest was saved. From its id, because copying a store changes the times of its files. */
export function timeOf(id: string): Date {
  return new Date(Number.parseInt(uniqueOf(id).slice(0, 11), 36) / 1000);
}

/** A name that no other write gets, and that sorts after those made before it. `skew` leads to the store's clock. */
export function uniqueName(skew = 0): string {
  const now = performance.timeOrigin + performance.now();
  const time = Math.round((now + skewOf(Date.now() + skew, now)) * 1000);
  return `${time.toString(36).padStart(11, "0")}${crypto.randomUUID().slice(0, 8)}`;
}

export interface ServiceOptions {
  /** `v2` (the default) is github.com's protocol. `v1` is that of Enterprise Server and `act`. */
  protocol?: "v1" | "v2";
  /** Lower-cases keys, as `act` does. */
  lowerCaseKeys?: boolean;
  /** On v2, takes a lookup's first key as a prefix too. Direct clients report that github.com does not. */
  firstKeyIsPrefix?: boolean;
  /** A lookup does not put off an entry's eviction. Nobody has shown that it does on github.com. */
  onlyReadsCount?: boolean;
  /** Answers a download with the whole entry whatever its `Range`, as a proxy may. */
  ignoresRange?: boolean;
  /** Milliseconds after which a signed address gets a 403. An hour unless given. */
  signedFor?: number;
  /** Refuses every new entry with this reason, as for a repository over its budget or a token that only reads. */
  writeDenied?: string;
  /** `main` unless given. */
  defaultBranch?: string;
  /** In bytes, 10 GiB unless given. Beyond it, the least recently used entries go. */
  capacity?: number;
  /** Requests a minute, beyond which the answer is 429. `true` is GitHub's 200 uploads and 1,500 downloads. */
  rateLimits?: boolean | { uploads: number; downloads: number };
  /** The clock for the 7-day rule, the rate limits, `signedFor` and `visibleAfter`. `Date.now` unless given. */
  now?: () => number;
  /** Milliseconds before lookups find a new entry. */
  visibleAfter?: number;
  /** A slow link: bytes a second for all connections together, and milliseconds added to each request. */
  link?: { bytesPerSecond?: number; latency?: number };
  faults?: Faults;
}

export interface CacheEntry {
  readonly key: string;
  readonly version: string;
  /** The full ref, such as `refs/heads/main`. */
  readonly ref: string;
  readonly size: number;
  readonly createdAt: number;
  readonly usedAt: number;
  /** The file that holds the body. */
  readonly path: string;
}

/** A save is `reserve`, `upload` (one or more) and `finalize`. A restore is `lookup` and `download`. */
export type RequestKind = "lookup" | "download" | "reserve" | "upload" | "finalize";

export interface CacheRequest {
  /** The request's place in the log, from 0. */
  readonly index: number;
  readonly kind: RequestKind;
  readonly method: string;
  /** The entry's key, or a lookup's first. */
  readonly key: string;
  readonly keys: readonly string[];
  /** The ref and the token of the job that asks. */
  readonly ref: string;
  readonly token: string;
}

export interface LoggedRequest extends CacheRequest {
  fault?: Fault;
  /** Absent until the request is answered. */
  status?: number;
  /** The key that a lookup found. */
  matched?: string;
  /** The part of an entry that a download was answered with. */
  range?: { readonly start: number; readonly length: number };
  /** How much of an entry's body was moved. */
  bytes: number;
}

/**
 * A number is answered as the HTTP status, a 429 with `Retry-After: 1`.
 * `hang` never answers, and `reset` drops the connection at once. `cut` drops
 * it half-way through the body, and `corrupt` changes bytes of the body; both act on the request's body for an upload,
 * and on the reply's otherwise.
 */
export type Fault = number | "hang" | "cut" | "corrupt" | "reset";

/** Decides each request's fault. The request waits for a promise, so a test can act at an exact moment. */
export type Faults = (request: CacheRequest) => Fault | undefined | Promise<Fault | undefined>;

export interface Counts {
  /** Entries finalized. */
  readonly uploads: number;
  readonly lookups: number;
  /** Reads of an entry's body. */
  readonly downloads: number;
  readonly bytesUp: number;
  readonly bytesDown: number;
}

export interface CacheService {
  readonly url: string;
  /** May be set, and unset, at any time. */
  faults: Faults | undefined;
  /** Every request so far. */
  readonly requests: readonly LoggedRequest[];
  /** The variables that an action needs, with a new token. A ref is a full one or a branch's name. */
  env(ref?: string, base?: string): Record<string, string>;
  /** Totals for these requests, or for all so far. */
  counts(requests?: readonly LoggedRequest[]): Counts;
  /** The oldest first. */
  entries(): CacheEntry[];
  /** Stores a copy of the file at `path`, as if a job had saved it. */
  add(entry: Pick<CacheEntry, "key" | "version" | "ref" | "path">): void;
  /** Removes the entries that match, or all, and returns them. */
  evict(which?: (entry: CacheEntry) => boolean): CacheEntry[];
  /** Halves or garbles the stored bodies of the entries that match, and returns those. */
  damage(which: (entry: CacheEntry) => boolean, how: "cut" | "corrupt"): CacheEntry[];
  close(): Promise<void>;
}

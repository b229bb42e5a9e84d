// Reusing a unit is a claim: all that it read is the same, and all that it wrote is here.
// See "Evidence" in docs/architecture.md.

/** What must hold for a unit that this job built to be restored. If it does not, the unit is not even downloaded. */
export interface Claim {
  /** When it was built, by the file system's clock. */
  readonly startedMs: number;
  readonly finishedMs: number;
  /**
   * Absolute paths, anywhere outside the layer. A file counts by its content, a directory by its listing, and a missing
   * path by its absence. Links are followed. If the job changed one of these files, the unit is not saved.
   */
  readonly reads: readonly string[];
  /** Files that it did not read, but whose edit makes the tool build it again. Their removal does not count. */
  readonly triggers?: readonly string[];
  /** Files outside the layer that it wrote. They must be there again, as they are now. */
  readonly writes?: readonly string[];
  /** Named values, which `Layer.fact` must give again. They are stored: hash what is secret. */
  readonly facts?: Readonly<Record<string, string>>;
  /** The first paths of other units that have claims. It falls with any of them. */
  readonly needs?: readonly string[];
  /**
   * A system file that a package manager installed after the restore may be missing at the next restore too. That job
   * then takes it on trust, and checks it only when it saves.
   */
  readonly awaitsInstalls?: boolean;
  /** For the preset's own use, when it gets the claim back. */
  readonly notes?: Readonly<Record<string, string>>;
}

/** The claim of a unit in the snapshot, which held at the restore. */
export interface StoredClaim {
  /** The unit's paths, absolute. */
  readonly paths: readonly string[];
  /** Every path that it rests on. */
  readonly reads: readonly string[];
  readonly notes: Readonly<Record<string, string>>;
}

/** Where a build may read without saying so. */
export interface Watch {
  /** Absolute directories. The restore sets access times back there, so that a first read shows. */
  readonly roots: readonly string[];
  /** What the tool itself makes there, beside the layers' roots. It is in no listing. */
  readonly made?: readonly string[];
}

/** What the times of a file, link or directory say of the job. */
export interface Trace {
  readonly path: string;
  readonly type: "file" | "link" | "directory";
  readonly size: number;
  readonly bornMs: number;
  /** When it last changed in any way, other than by a cache setting its times. */
  readonly changedMs: number;
  /** Its first read since it last changed, or `Infinity`. Later reads leave no trace. */
  readonly readMs: number;
}

export interface Observation {
  /** From this moment on, a first read shows in `readMs`. `Infinity` where access times do not work. */
  readonly sinceMs: number;
  /** Everything below the watched roots, parents first: what git ignores too, but no cache, and of `.git` only `HEAD`. */
  readonly traces: readonly Trace[];
}

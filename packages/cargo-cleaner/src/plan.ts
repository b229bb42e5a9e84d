/**
 * - `needed`: kept whoever used it, as when a lock file names it, or nothing tells whether it was used.
 * - `used`: used since the given moment. Kept.
 * - `idle`: not used, but a later build may want it. Kept unless a size rule drops it.
 * - `dropped`: not worth keeping.
 */
export type Verdict = "needed" | "used" | "idle" | "dropped";

export interface Judgement {
  readonly verdict: Verdict;
  readonly reason: string;
}

/** Files that are kept or dropped together. No path is in two units. */
export interface PlannedUnit extends Judgement {
  /** For people: `itoa 1.0.15 (lib itoa, debug)`. */
  readonly name: string;
  /** Absent for what belongs to no one package, such as `incremental`. */
  readonly package?: string | undefined;
  /** Absolute paths of files, or of directories with all below them. */
  readonly paths: readonly string[];
  /** In bytes. A file with several hard links counts once. */
  readonly size: number;
  /** Whether it was read or written since the given moment. */
  readonly used: boolean;
}

/** Whatever lies in no unit was not recognised, and is to be kept. */
export interface Plan<Unit extends PlannedUnit = PlannedUnit> {
  readonly units: readonly Unit[];
  readonly keptBytes: number;
  readonly droppedBytes: number;
}

/** How to tell what a job used. */
export interface Use {
  /** When the job began, by the file system's clock. Access times must have been set back to before this. */
  readonly sinceMs: number;
  /** Whether access times can be trusted: ask `showsUse`. If not, only what was written counts as used. */
  readonly shown: boolean;
  /** A file's access time, for a caller that may have read files since it noted their times. */
  accessTimeMs?(path: string): number | undefined;
}

export function planOf<Unit extends PlannedUnit>(units: readonly Unit[]): Plan<Unit> {
  return {
    units,
    keptBytes: totalSize(units.filter((unit) => unit.verdict !== "dropped")),
    droppedBytes: totalSize(units.filter((unit) => unit.verdict === "dropped")),
  };
}

export function totalSize(units: readonly { readonly size: number }[]): number {
  return units.reduce((sum, unit) => sum + unit.size, 0);
}

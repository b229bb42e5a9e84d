import type { Plan, PlannedUnit, Use } from "./plan.ts";

export type { Plan, PlannedUnit, Use, Verdict } from "./plan.ts";

/** Something that the user can put right. The message names the cause and the cure. */
export declare class CleanerError extends Error {}

/** Parses TOML as cargo does (BOM, CRLF, TOML 1.1). Throws a `CleanerError` that names `file` and the line. */
export declare function parseToml(text: string, file: string): Record<string, unknown>;
/** `undefined` if the file is missing. Throws a `CleanerError` if it is not TOML. */
export declare function readToml(path: string): Record<string, unknown> | undefined;

export interface LockedPackage {
  readonly name: string;
  readonly version: string;
  /** `registry+URL`, `sparse+URL` or `git+URL#COMMIT`. Absent for workspace members and path packages. */
  readonly source?: string | undefined;
  readonly checksum?: string | undefined;
  /** As written: `name`, `name version` or `name version (source)`. */
  readonly dependencies: readonly string[];
}
/** Reads every version of the format. `undefined` if the file is missing; a `CleanerError` if it is no lock file. */
export declare function readLockFile(path: string): LockedPackage[] | undefined;

/** Whether reading a file in this directory moves its access time. Writes and removes one small file there. */
export declare function showsUse(directory: string): boolean;

/** Whether cargo has built anything in this target or build directory, or in one nested in it. */
export declare function holdsBuildOutputs(directory: string): boolean;

export interface TargetOptions {
  /** A target directory and, if it is elsewhere, its build directory. They need not exist. */
  readonly directories: readonly string[];
  /** The packages of every lock file that builds here. Leave it out if any is unreadable: then none is trusted. */
  readonly locked?: readonly LockedPackage[] | undefined;
  /** What was used is never dropped. */
  readonly use?: Use | undefined;
  /** The first line of `rustc -vV`. What this compiler built is not superseded by a newer one. */
  readonly rustc?: string | undefined;
}
export interface TargetUnit extends PlannedUnit {
  /** Built from a workspace member, a path dependency or a `[patch]` path. */
  readonly local: boolean;
  readonly lastUsedMs: number;
}
/** Changes nothing, and reads none of the files whose access times it goes by. */
export declare function planTarget(options: TargetOptions): Plan<TargetUnit>;

export interface HomeOptions {
  readonly home: string;
  /** The packages of every lock file. Without it, nothing is dropped: units are `used` or `idle`. */
  readonly locked?: readonly LockedPackage[] | undefined;
  readonly use?: Use | undefined;
  /** Keeps what no lock file names. */
  readonly allCrates?: boolean | undefined;
  /** Also lists `registry/src` and `git/checkouts`, as dropped: cargo unpacks them again by itself. */
  readonly unpacked?: boolean | undefined;
}
export interface HomeUnit extends PlannedUnit {
  readonly kind: "crate" | "index" | "git" | "unpacked";
  /** A lock file names it, or something that a lock file names needs it. Its verdict is then `needed`. */
  readonly named: boolean;
}
/** Covers `registry/cache`, `registry/index` and `git/db`. Changes nothing. */
export declare function planHome(options: HomeOptions): Plan<HomeUnit>;

export interface SourceOptions {
  readonly directories: readonly string[];
  /** The workspace's root, which is what relative paths in dep-info files start from. */
  readonly workspace: string;
  /** Where packages are, by name. Any other is found by the nearest Cargo.toml above its sources. */
  readonly packageDirectories?: ReadonlyMap<string, string> | undefined;
}
export interface UnitSources {
  readonly name: string;
  readonly package: string;
  /** The directory of its Cargo.toml, if that can be found. */
  readonly packageDirectory: string | undefined;
  /** `run` is a run of a build script, and `build-script` its compilation. */
  readonly kind: "compile" | "build-script" | "run" | "doc";
  /** False for vendored packages. */
  readonly local: boolean;
  /**
   * Absolute and normalised. A compilation's dep-info, with the crate's root first; a run's `rerun-if-changed` paths,
   * which may be directories.
   */
  readonly sources: readonly string[];
  /** Cargo judges it by the newest time in its package: a run that printed no `rerun-if` line, or a doc unit. */
  readonly wholePackage: boolean;
}
/** The sources of every unit that cargo judges by time: all but those from a registry or git. Spoils no use. */
export declare function readUnitSources(options: SourceOptions): UnitSources[];

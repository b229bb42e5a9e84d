/** Named facts that go into a key, such as `{ rustc: "1.95.0" }`. They are stored and printed: hash what is secret. */
export type KeyParts = Readonly<Record<string, string>>;

/** A directory that a layer caches. It need not exist. */
export interface Root {
  /** Names the directory in the manifest, so that its path may differ between machines. */
  readonly name: string;
  /** An absolute path. */
  readonly path: string;
  /** Neither scanned nor restored, with all below it. Takes a path below the root, with `/` between names. */
  skip?(relative: string, type?: FoundFile["type"]): boolean;
  /**
   * Folders that only lie on the way to the layer's files. One that leads to none, or cannot be read, is left out. On disk
   * it may be a link to a folder, and its mode stays.
   */
  passes?(relative: string): boolean;
  /** The one name in this directory that the layer keeps. The directory is then never listed. */
  readonly only?: string;
  /** The path of a file whose content is saved in place of this one's. */
  standIn?(relative: string): string | undefined;
  /** Is told of each file, link and folder that a scan finds. Roots are scanned in their order. */
  onScanned?(relative: string, stats: Readonly<Record<"uid" | "gid" | "mode", bigint>>): void;
  /** Whether the root may be filled at this real path, when a link that the snapshot brings leads there. */
  mayLeadTo?(path: string): boolean;
  /** Files whose name fixes their content. They are not read again when only their time has changed. */
  namedByContent?(relative: string): boolean;
  /** The layer keeps only a part of this directory, and the rest may be sources. */
  readonly partial?: boolean;
}

/** A file, link or directory that the save found in a layer. */
export interface FoundFile {
  readonly root: string;
  /** Below the root, with `/` between names. */
  readonly relative: string;
  /** Absolute. */
  readonly path: string;
  readonly type: "file" | "link" | "directory";
  readonly size: number;
  /** Both as they were before the save read anything. */
  readonly atimeMs: number;
  readonly mtimeMs: number;
  /** It came from the snapshot, and has the same content still. */
  readonly restored: boolean;
  /** False only for a lazy file that this job never fetched. */
  readonly onDisk: boolean;
  /**
   * A file's SHA-256 in hex. The file is read once at most.
   * @param expected spares that reading. If the file is then found to differ, the layer is not saved.
   */
  hash(expected?: string): string;
}

/** Files that are kept or dropped together. A file in several units stays if any of them does. */
export interface Unit {
  /** For the report. A large unit's history goes by it too, so a unit that is built again should keep its name. */
  readonly name: string;
  /** Absolute paths of files, or of directories with all below them. */
  readonly paths: readonly string[];
  /**
   * - `needed`: kept, whoever used it, as when a lock file names it.
   * - `used`: this job used it. Kept, unless it is large and not worth its upload.
   * - `idle`: a build layer keeps it while the size rule has room; a download layer, while it is among what another
   *   job used on its latest run.
   * - `dropped`: left out.
   */
  readonly verdict: "needed" | "used" | "idle" | "dropped";
  readonly reason?: string;
  /** Likely to change with the next commit, so it is packed apart from what is not. */
  readonly volatile?: boolean;
  /** How long it took to build. Without this, a large unit is left out only if none of the last four jobs could reuse it. */
  readonly buildMs?: number;
  /** What `verify` compares, in place of `paths`: not logs and stamps, which differ on every build. */
  readonly compared?: readonly string[];
}

export interface SaveFacts {
  /** Everything below the layer's roots, less what `skip` and `exclude` leave out. */
  readonly files: readonly FoundFile[];
  /** When the restore ended, by the file system's clock. Restored files have access times well before this. */
  readonly restoredAtMs: number;
  /** Whether the snapshot will record this absolute path as a source that the job left alone. */
  isRecordedSource(path: string): boolean;
  /** Replaces one of the tool's own records among `files`, on disk and so in the snapshot. */
  rewrite(path: string, bytes: Uint8Array, timeMs: number): void;
  /** Only while `verify` compares: the SHA-256 of the file that the snapshot would have put at this path. */
  supplied?(path: string): string | undefined;
}

/** How a source differs from the record. One that the saving job itself changed counts as differing. */
export interface SourceChange {
  /** Absolute. */
  readonly path: string;
  readonly change: "added" | "removed" | "edited";
  /** A directory is edited when its listing differs, or when the saving job added or removed something in it. */
  readonly type: "file" | "link" | "directory";
}

export interface SourceFacts {
  readonly changes: readonly SourceChange[];
  /** The absolute path of every source file and link. */
  readonly files: readonly string[];
}

/** The sources whose times a build layer's tool judges by. See "Source times" in docs/architecture.md. */
export interface Sources {
  /**
   * Absolute directories. The sources are what git tracks below them, in submodules too, and what it neither tracks
   * nor ignores; outside a checkout, every file. The preset's own roots are left out.
   */
  readonly roots: readonly string[];
  /** Gives every source a new time, so that all are built again. The record is still saved. */
  readonly rebuild?: boolean;
  /** The restore waits until every source is this old, for a tool that distrusts younger files. */
  readonly settleMs?: number;
  /** The tool asks whether a source's time is the same, not whether it is later. So it sees a file that an older one replaced. */
  readonly exactTimes?: boolean;
  /**
   * More paths that must look new, for a preset that is stricter than its tool. They may be files that git ignores, if
   * they lie below `roots`. Called once a snapshot's outputs are in place. If its record cannot be used, every source
   * counts as added.
   */
  alsoChanged?(facts: SourceFacts): Iterable<string> | Promise<Iterable<string>>;
}

export interface RestoreFacts {
  /** Whether a snapshot was put in place. */
  readonly restored: boolean;
  /** For a lazy layer with a snapshot: what `openLazyLayer` takes, in this process or in another. */
  readonly lazyHandle?: string;
  /** Whether all of the snapshot is known to be on disk, with no lazy file left in the store. */
  readonly whole?: boolean;
  /** How many files and links the snapshot has, the lazy ones too. */
  readonly files?: number;
  /** The SHA-256 of each file that was put in place, by its path. Empty unless that was the `whole` snapshot. */
  hashes(): Map<string, string>;
}

/** A file that the job read or wrote. It `isNew` if the job made it. */
export type UsedFile = Pick<FoundFile, "relative" | "path"> & { readonly isNew: boolean };
export type FileFilter = (relative: string, root: string) => boolean;

export interface CountFacts extends Pick<SaveFacts, "restoredAtMs">, Pick<RestoreFacts, "restored"> {
  /** `undefined` where the disk does not show which files the job read. Read no others, or they would seem used. */
  usedFiles(wanted: FileFilter): UsedFile[] | undefined;
}

/** What a job took from a layer, and what it had to build or download. Give only times that were measured. */
export interface Count {
  /** What is counted, such as `crate`. */
  readonly noun: string;
  readonly reused: number;
  /** When the building of each reused thing began and ended, in milliseconds. */
  readonly spans?: readonly (readonly [number, number])[];
  /** A cause names the input that cures it. Without one, it is that of the layer's restore. */
  readonly built: readonly { readonly name?: string; readonly cause?: string; readonly ms?: number }[];
}

/** A key that the user designs, as for actions/cache. */
export interface UserKey {
  readonly key: string;
  /** Beginnings of other keys to start from, the best first. */
  readonly restoreKeys: readonly string[];
  /** Turns down a key that a restore key has found. */
  refuses?(found: string): boolean;
  /** Nothing is looked up or restored. */
  readonly saveOnly?: boolean;
}

/** Directories that are cached together under one key, with a rule for what to keep. */
export interface Layer {
  /** Lower-case letters, digits and `-`. */
  readonly name: string;
  /** A `download` layer serves every job of the repository. A `build` layer belongs to one job and matrix entry. */
  readonly kind: "download" | "build";
  readonly roots: readonly Root[];
  /** Must match. Core adds the repository, `prefix-key` and the system; to build layers, `key` and `env-vars` too. */
  readonly required?: KeyParts;
  /** Only rank the candidates: lock files, mostly. Core adds the job and matrix entry to build layers. */
  readonly preferred?: KeyParts;
  /** The bytes are the same on every operating system and processor. */
  readonly portable?: boolean;
  /** Takes the job's place in the key, unless the user gave a `shared-key`. */
  readonly sharedKey?: string;
  /**
   * For a build layer whose files are found by content: all jobs read and add to one snapshot. It keeps what each job
   * used on its latest saving run.
   */
  readonly pooled?: boolean;
  /** `false`: never start from another job's snapshot, unless `restore-keys` lists that job. */
  readonly borrow?: boolean;
  /** Takes the place of the job and the preferred parts, so all jobs share the layer. */
  readonly userKey?: UserKey;
  /**
   * A hit means that the roots hold the snapshot's files and no others. `max-size` refuses the layer, rather than leave
   * out a `needed` unit.
   */
  readonly exact?: boolean;
  /**
   * For an `exact` layer whose key says what it holds, such as installed packages. Other preferred parts are a miss.
   * Other files that are on disk already are neither mixed with a snapshot nor saved.
   */
  readonly pinned?: boolean;
  /** A key is written once: after a hit nothing is saved, nor when another job was quicker. */
  readonly once?: boolean;
  /** Under a `shared-key`, a job that has removed files of another job's snapshot does not save. */
  readonly keepsForOthers?: boolean;
  /** A restore replaces the files that are there. */
  readonly replace?: boolean;
  /** A file that changes or vanishes during the save is left out. Otherwise the layer is not saved. */
  readonly skipsChanging?: boolean;
  /**
   * - `exact` (the default for build layers): file times come back, and a new time is a change.
   * - `aged` (for download layers): times mean nothing but use. Restored files are two hours old, so that a tool's
   *   touch or read shows.
   */
  readonly times?: "exact" | "aged";
  /**
   * Whether the roots hold outputs that must not be mixed with a snapshot's. If so, nothing is restored. Otherwise the
   * roots gain the files that they lack, and none is overwritten without `replace`.
   */
  occupied?(): boolean | Promise<boolean>;
  readonly sources?: Sources;
  /**
   * Files that the restore leaves in the store, to be fetched on demand through `openLazyLayer`. Their packs are small
   * and hold no other files. The layer gets the larger request budget that this takes. A file that is not lazy at the
   * save, after `select`, is restored with the rest, whatever this says of it then.
   */
  lazy?(relative: string): boolean;
  /** Every job fetches all of the lazy files, only later. So their packs are as large, and as few, as other files'. */
  readonly fetchesAll?: boolean;
  /** Runs after every restore, hit or miss, but not for `lookup-only` or `explain`. */
  afterRestore?(facts: RestoreFacts): void | Promise<void>;
  /**
   * Whether the job must install even after a hit, because the snapshot lacks what that leaves behind. `cache-hit` is
   * then `false`, since workflows skip the step on it. Asked after the restore.
   */
  needsInstall?(): boolean;
  /** Runs before the roots are scanned, and only in a job that saves or verifies. One that does both runs it twice. */
  beforeSave?(): void | Promise<void>;
  /** Says what is worth keeping. Files in no unit are kept. If it throws, the layer is not saved. */
  select?(facts: SaveFacts): readonly Unit[] | Promise<readonly Unit[]>;
  /** Counts what the job reused, for the report. Asked before the save, also in a job that saves nothing. */
  count?(facts: CountFacts): Count | undefined | Promise<Count | undefined>;
  /** What the workflow could do better, for the log and the job summary. Asked after the save. */
  advice?(): string | undefined;
}

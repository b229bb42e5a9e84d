import { basename } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { type Claim, digest, isWithin, type SaveFacts, type StoredClaim } from "@cache-presets/core";
import { textOf } from "./code.ts";
import { type Commit, holdsCommit } from "./commit.ts";
import { type DeclaredOf, declaredFinder } from "./declared.ts";
import { depRecordOf, readDepRecord } from "./dep-record.ts";
import { cached } from "./maps.ts";
import { ReadFinder } from "./reads.ts";
import { isDuring, isInAny, isJudgedByTime, type Scene, statBehind, statOf, treeOf } from "./scene.ts";
import { triggerFinder } from "./triggers.ts";
import { WriteFinder } from "./writes.ts";

/** The names of the facts that claims rest on, as they read in "… is not the same". */
export const FACTS = {
  commit: "the commit",
  checkout: "the checkout's path",
  target: "the target directory's path",
  incremental: 'the input "incremental"',
  // A new version gets new units, and the old ones would be restored in vain.
  version: (name: string): string => `the version of ${name}`,
};

/** Cargo looks at each path that it is told of, for each unit, on every run. */
const MOST_TOLD = 2000;
/** What rustc reads of a product, under its other name. */
const FOR_RUSTC = /\.(rlib|rmeta|d)$/;

export interface Verdict {
  readonly claim: Claim;
  /** What it wrote in the layer, beside its own files. */
  readonly kept: readonly string[];
  /** Why it cannot be trusted by any later job. */
  readonly objection?: string;
}

/** Makes the claims of the units that this job built. */
export class ClaimMaker {
  readonly declaredOf: DeclaredOf;
  readonly reads: ReadFinder;
  private readonly scene: Scene;
  private readonly commit: Commit;
  private readonly values: Readonly<Record<string, string>>;
  private readonly writes: WriteFinder;
  private readonly triggersOf: (build: Build) => string[];
  private readonly statBehind = cached(statBehind);
  /** For each of cargo's dep-info records, the reads that cargo was not told of. */
  private readonly untold = new Map<string, { paths: string[]; timeMs: number }>();

  /** @param values the present value of each of `FACTS` */
  constructor(scene: Scene, commit: Commit, values: Readonly<Record<string, string>>) {
    this.scene = scene;
    this.commit = commit;
    this.values = values;
    this.declaredOf = declaredFinder(scene);
    this.triggersOf = triggerFinder(scene);
    this.reads = new ReadFinder(scene, this.declaredOf);
    this.writes = new WriteFinder(scene, this.declaredOf, (build) => this.runsCargo(build));
  }

  of(build: Build): Verdict {
    const { reachOf, restoredAtMs, outputs } = this.scene;
    const [startedMs, finishedMs] = [Math.max(build.startedMs, restoredAtMs), Math.max(build.finishedMs, restoredAtMs)];
    const existed = (path: string): boolean =>
      build.sources.includes(path) || (statOf(path)?.birthtimeMs ?? 0) <= finishedMs;
    const declared = this.declaredOf(build);
    const observed = this.reads.of(build);
    const seen = this.trees(observed.seen).filter(existed);
    const { kept, outside, overwritten } = this.writes.of(build);
    const earlier = this.earlierRuns(build);
    const inLayer = this.readInLayer(build);
    const local = build.origin === "local";
    const mayKnow = build.run !== undefined || (local && reachOf(build) !== undefined);
    const named = [
      ...(observed.askedGit || (mayKnow && holdsCommit(build, kept, this.commit)) ? [FACTS.commit] : []),
      ...(isJudgedByTime(build) ? [FACTS.checkout] : []),
      ...(local && FACTS.version(build.package) in this.values ? [FACTS.version(build.package)] : []),
      ...(bakesOutDirectory(build, outputs) ? [FACTS.target] : []),
    ];
    const possible =
      observed.paths.length > MOST_TOLD ? [] : observed.paths.filter((path) => this.statBehind(path)?.isFile());
    if (local) this.noteUntold(build, [...seen, ...declared.linked, ...possible]);
    const missing = isJudgedByTime(build) ? build.sources.find((path) => !statBehind(path)) : undefined;
    const unsure = missing ?? overwritten ?? inLayer.unsure;
    const inherited = earlier.flatMap(({ paths }) => paths).filter((path) => this.scene.loose.has(path));
    return {
      kept: [...kept, ...inherited.filter((path) => kept.length === 0 || this.writes.names(build, path))],
      objection: unsure && `it rests on "${unsure}", which another step or unit changed`,
      claim: {
        startedMs,
        finishedMs,
        reads: [
          ...(build.run ? declared.reads.filter(existed) : declared.reads),
          ...observed.paths,
          ...seen,
          ...earlier.flatMap(({ reads }) => reads),
        ],
        triggers: this.triggersOf(build),
        writes: outside,
        facts: Object.fromEntries(named.map((name) => [name, this.values[name] ?? ""])),
        needs: [...build.dependencies.map((each) => each.build), ...inLayer.needs].map(({ directory }) => directory),
        awaitsInstalls: !local,
        notes: this.notesOf(build),
      },
    };
  }

  /** What `verify` needs to know of a unit that is not on disk. */
  notesOf(build: Build): Record<string, string> {
    const record = depRecordOf(build);
    if (build.run) return { told: digest(this.declaredOf(build).directives.toSorted()) };
    return { variables: digest(record && readDepRecord(record)?.variables.toString("latin1")) };
  }

  /**
   * A claim is checked at the restore, and a later step may still change what the unit reads. So cargo is told of those
   * reads too, as if the unit had declared them.
   */
  tellCargo(facts: Pick<SaveFacts, "rewrite">): void {
    for (const [path, { paths, timeMs }] of this.untold) {
      const bytes = readDepRecord(path)?.with(paths);
      if (bytes) facts.rewrite(path, bytes, timeMs);
    }
  }

  private runsCargo(build: Build): boolean {
    return build.run !== undefined && this.reads.knowledgeOf(build)?.runsCargo === true;
  }

  /** A script that finds an earlier run's work may read and write less than it depends on. */
  private earlierRuns(build: Build): StoredClaim[] {
    const { builds, claimOf, loose } = this.scene;
    return (build.run ? builds : []).flatMap((other) => {
      const claim = other.run && other.packageDirectory === build.packageDirectory && claimOf(other.directory);
      return claim && (other === build || claim.paths.some((path) => loose.has(path))) ? [claim] : [];
    });
  }

  /** What it took from the target directory, beside its dependencies: another unit's product, or another step's file. */
  private readInLayer(build: Build): { needs: Build[]; unsure?: string } {
    const { builds, fresh, loose, reachOf, usedMs } = this.scene;
    const nesting = this.runsCargo(build) ? fresh.filter((each) => this.runsCargo(each)) : [];
    const isNested = (other: Build): boolean =>
      other.profile !== build.profile &&
      other.kind !== "doc" &&
      other.finishedMs <= build.finishedMs &&
      nesting.some((run) => isDuring(usedMs(other), run) || isDuring(other.startedMs, run));
    const needs = nesting.length > 0 ? builds.filter(isNested) : [];
    if (build.origin !== "local") return { needs };

    const [reach, declared] = [reachOf(build), new Set(build.sources)];
    const taken = [...(reach ? loose.values() : build.sources.flatMap((path) => loose.get(path) ?? []))].filter(
      ({ file: { path, mtimeMs, atimeMs }, owner }) =>
        declared.has(path) ||
        (mtimeMs < build.startedMs &&
          !FOR_RUSTC.test(path) &&
          (reach?.own.words.has(basename(path)) || (!owner && atimeMs > mtimeMs && isDuring(atimeMs, build)))),
    );
    const stray = taken.find(
      ({ file, owner }) => !owner && !file.restored && this.writes.writersOf(file.path).length === 0,
    );
    const makers = taken.flatMap(({ file, owner }) => owner ?? this.writes.writersOf(file.path));
    return { needs: [...needs, ...makers.filter((each) => each !== build)], unsure: stray?.file.path };
  }

  private noteUntold(build: Build, paths: readonly string[]): void {
    // A run has no such record. Compiling the script again runs it again.
    const holder = build.run ? build.dependencies.find((each) => each.build.kind === "build-script")?.build : build;
    const record = holder && depRecordOf(holder);
    const told = new Set(build.sources);
    const more = paths.filter((path) => !told.has(path) && this.statBehind(path));
    if (!record || more.length === 0) return;
    const before = this.untold.get(record);
    const timeMs = Math.max(build.startedMs, before?.timeMs ?? 0, statBehind(record)?.mtimeMs ?? 0);
    const outside = more.filter((path) => !isInAny(path, [...this.scene.outputs, ...this.scene.downloads]));
    this.untold.set(record, { paths: [...(before?.paths ?? []), ...outside], timeMs });
  }

  /** Cargo takes a directory to mean all below it, so one that holds a whole package or a cache cannot be named. */
  private trees(paths: readonly string[]): string[] {
    const wide = [...this.scene.packages, ...this.scene.outputs];
    return paths.flatMap((path) => {
      if (!statBehind(path)?.isDirectory()) return [path];
      return wide.some((other) => isWithin(other, path)) ? [] : treeOf(path);
    });
  }
}

/** Cargo does not notice when OUT_DIR moves. A crate that asks for it, and includes nothing from there, keeps its path. */
function bakesOutDirectory({ outputs, sources, dependencies }: Build, targets: readonly string[]): boolean {
  if (!dependencies.some(({ build }) => build.run) || sources.some((path) => isInAny(path, targets))) return false;
  return outputs.some((path) => path.endsWith(".d") && /^# env-dep:OUT_DIR=/m.test(textOf(path) ?? ""));
}

// Which of the checkout's files a unit may have read without saying so. See "What is compiled again" in docs/rust.md.
import { basename, dirname, sep } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { isWithin, type Trace } from "@cache-presets/core";
import { upwards } from "../paths.ts";
import { codeOf, joinCode, textOf } from "./code.ts";
import type { DeclaredOf } from "./declared.ts";
import { cached, groupBy } from "./maps.ts";
import { type Reach, withText } from "./reach.ts";
import { isDuring, pathsInVariables, type Scene } from "./scene.ts";

export interface Reads {
  readonly paths: readonly string[];
  /** The likely ones among the possible: first read while it ran, or directories that it names. */
  readonly seen: readonly string[];
  readonly askedGit: boolean;
}

/** Cargo and rustup read these on every run. */
const TOOLS_OWN = /[\\/](Cargo\.(toml|lock)|rust-toolchain(\.toml)?|\.cargo[\\/]config(\.toml)?|\.gitignore|\.git)$/;
const GIT_HEAD = `${sep}.git${sep}HEAD`;
/** A list of paths or a shell script is no larger. */
const LARGEST_TEXT = 64 * 1024;
const NOTHING: Reads = { paths: [], seen: [], askedGit: false };

export class ReadFinder {
  private readonly scene: Scene;
  private readonly traces: readonly Trace[];
  private readonly heads: readonly Trace[];
  private readonly byPath: ReadonlyMap<string, Trace>;
  private readonly children: ReadonlyMap<string, readonly Trace[]>;
  /** Read or changed at some time in the job. */
  private readonly touched: readonly Trace[];
  /** Files whose first read is accounted for: it came while a unit that declares them was built. */
  private readonly explained = new Set<Trace>();
  private readonly buildsAt = cached((timeMs: number) => this.scene.fresh.filter((build) => isDuring(timeMs, build)));
  /** A directory and those above it, and the package that it lies in. */
  private readonly placeOf = cached((directory: string) => {
    const above = upwards(directory);
    return { above, owner: above.find((each) => this.scene.packages.has(each)) };
  });
  private readonly textIn = cached((path: string) => codeOf((textOf(path) ?? "").split("\n")));

  constructor(scene: Scene, declaredOf: DeclaredOf) {
    const traces = scene.fresh.length > 0 ? scene.observe().traces : [];
    this.scene = scene;
    this.traces = traces.filter(({ path }) => !path.endsWith(GIT_HEAD));
    this.heads = traces.filter(({ path }) => path.endsWith(GIT_HEAD));
    this.byPath = new Map(this.traces.map((trace) => [trace.path, trace]));
    this.children = groupBy(this.traces, ({ path }) => dirname(path));
    this.touched = this.traces.filter(({ readMs, changedMs }) => readMs < Infinity || changedMs >= scene.restoredAtMs);
    for (const build of scene.fresh) {
      for (const trace of declaredOf(build).reads.flatMap((path) => this.byPath.get(path) ?? []))
        if (isDuring(trace.readMs, build)) this.explained.add(trace);
    }
  }

  /** Whether nothing can be told of what this unit read. */
  isBlindTo({ startedMs }: Build): boolean {
    return startedMs < this.scene.observe().sinceMs;
  }

  /** The share of the files that were read before this moment. */
  shareReadBefore(timeMs: number): number {
    const files = this.traces.filter(({ path, type }) => type === "file" && !TOOLS_OWN.test(path));
    return files.filter(({ readMs }) => readMs < timeMs).length / (files.length || 1);
  }

  of(build: Build): Reads {
    if (build.origin !== "local") return this.ofDependency(build);
    const reach = this.scene.reachOf(build);
    if (!reach && build.kind !== "doc") return this.isBlindTo(build) ? NOTHING : this.ofLinker(build);
    const askedGit = this.heads.length === 0 || this.heads.some(({ readMs }) => readMs <= build.finishedMs);
    const existing = (trace: Trace): boolean => trace.bornMs <= Math.max(build.finishedMs, this.scene.restoredAtMs);
    const knowledge = build.kind === "doc" ? undefined : this.knowledgeOf(build);
    const blind = this.isBlindTo(build);
    // A lock file that cargo made is no change to the checkout.
    const isInput = ({ path, bornMs }: Trace): boolean =>
      bornMs < this.scene.restoredAtMs || !TOOLS_OWN.test(path) || knowledge?.names(basename(path)) === true;
    const possible = blind
      ? this.traces.filter(isInput)
      : this.touched.filter((trace) => this.mayHaveRead(build, trace, knowledge));
    const probed = this.probed(build, knowledge).filter(existing);
    const isListed = ({ path, type, readMs }: Trace): boolean =>
      type === "directory" && (blind || readMs <= build.finishedMs) && reach?.own.words.has(basename(path)) === true;
    return {
      paths: [...possible.filter(existing), ...probed].map(({ path }) => path),
      seen: [...(blind ? [] : this.seenBy(build)), ...probed.filter(isListed)].map(({ path }) => path),
      askedGit: (blind || askedGit) && knowledge?.runsGit === true,
    };
  }

  /** What a unit's code can get at, widened by the files that it read. */
  readonly knowledgeOf = cached((build: Build): Reach | undefined => {
    const reach = this.scene.reachOf(build);
    const texts = (reach ? this.seenBy(build) : []).filter(({ type, size }) => type === "file" && size <= LARGEST_TEXT);
    return reach && build.origin === "local"
      ? withText(reach, joinCode(texts.map(({ path }) => this.textIn(path))))
      : reach;
  });

  private seenBy(build: Build): Trace[] {
    return this.strayReads(undefined).filter(({ readMs }) => isDuring(readMs, build));
  }

  /** @param knowledge absent for rustdoc, which declares nothing */
  private mayHaveRead(build: Build, trace: Trace, knowledge: Reach | undefined): boolean {
    const { path, type, readMs, changedMs } = trace;
    // A change wipes out the trace of an earlier read.
    if (readMs > build.finishedMs && changedMs < build.startedMs) return false;
    const routine = type === "directory" || TOOLS_OWN.test(path);
    const byOthers = readMs > build.finishedMs || this.explained.has(trace) || (routine && readMs < build.startedMs);
    if (!byOthers) return true;
    if (!knowledge) return readMs <= build.finishedMs || this.placeOf(dirname(path)).owner === build.packageDirectory;

    // Its trace is another's, so it counts only if this unit could have learnt its path.
    const { owner, above } = this.placeOf(type === "directory" ? path : dirname(path));
    const { packageDirectory = "" } = build;
    if (knowledge.runsCargo || (owner === packageDirectory && !path.endsWith(".rs") && !TOOLS_OWN.test(path)))
      return true;
    const fork = above.find((directory) => isWithin(packageDirectory, directory)) ?? path;
    if (fork !== packageDirectory && !knowledge.own.climbs) return false;
    if (fork === path || knowledge.names(path.slice(fork.length).split(sep).find(Boolean) ?? "")) return true;
    const listedMs = (directory: string): number => this.byPath.get(directory)?.readMs ?? Infinity;
    if (isDuring(listedMs(dirname(path)), build)) return true;
    const isListed = (directory: string): boolean =>
      directory === path || directory.length < fork.length || listedMs(directory) <= build.finishedMs;
    return above.every(isListed) && knowledge.crates.some((code) => code.lists);
  }

  /** Asking whether a file exists, or how large it is, leaves no trace. These are what it may have asked about. */
  private probed({ packageDirectory = "" }: Build, knowledge: Reach | undefined): Trace[] {
    const starts = knowledge?.own.climbs ? upwards(packageDirectory) : [packageDirectory];
    const found: Trace[] = starts.flatMap((path) => this.byPath.get(path) ?? []);
    const below = (directory: string): readonly Trace[] => this.children.get(directory) ?? [];
    const isNamed = ({ path, type }: Trace): boolean =>
      type === "directory"
        ? knowledge?.names(basename(path)) === true
        : knowledge?.own.words.has(basename(path)) === true;
    const inner = starts.flatMap(below).filter((trace) => isNamed(trace) && !isWithin(packageDirectory, trace.path));
    for (const { path } of inner)
      for (const trace of below(path)) if (trace.type === "directory" || isNamed(trace)) inner.push(trace);
    return [...found, ...inner];
  }

  /** What the linker read, for all that is linked after it: a read while no script or macro of ours was at work. */
  private ofLinker(build: Build): Reads {
    if (build.kind !== "compile" || build.outputs.some((path) => path.endsWith(".rmeta"))) return NOTHING;
    const paths = this.linkerReads(undefined).flatMap(({ path, readMs }) => (readMs <= build.finishedMs ? [path] : []));
    return { ...NOTHING, paths, seen: paths };
  }

  private readonly linkerReads = cached(() =>
    this.strayReads(undefined).filter(({ readMs, type }) => {
      const local = this.buildsAt(readMs).filter(({ origin }) => origin === "local");
      return (
        type === "file" && local.length > 0 && !local.some((each) => each.kind === "doc" || this.scene.reachOf(each))
      );
    }),
  );

  private readonly strayReads = cached(() =>
    this.touched.filter((trace) => !this.explained.has(trace) && this.buildsAt(trace.readMs).length > 0),
  );

  /** A dependency has no business in the checkout, and takes minutes to build. It is blamed only on good grounds. */
  private ofDependency(build: Build): Reads {
    const during = this.isBlindTo(build) ? [] : this.seenBy(build);
    const reach = during.length > 0 || build.run ? this.scene.reachOf(build) : undefined;
    if (!reach) return NOTHING;
    const isItsOwn = ({ path, readMs }: Trace): boolean =>
      (build.packageDirectory !== undefined && isWithin(path, build.packageDirectory)) ||
      reach.own.words.has(basename(path)) ||
      !this.buildsAt(readMs).some((other) => other.origin === "local" && this.scene.reachOf(other));
    const given = pathsInVariables(this.scene, reach).filter((path) => this.byPath.get(path)?.type === "file");
    return { ...NOTHING, paths: [...during.filter(isItsOwn).map(({ path }) => path), ...given] };
  }
}

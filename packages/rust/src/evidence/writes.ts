// What a script or a macro wrote, by change times: in the target directory, in the checkout, and wherever it names.
import { basename } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin } from "@cache-presets/core";
import { wordsIn } from "./code.ts";
import type { DeclaredOf } from "./declared.ts";
import { COVERAGE, writtenElsewhere } from "./elsewhere.ts";
import { cached } from "./maps.ts";
import { childrenOf, isDuring, isInAny, type Scene, statOf } from "./scene.ts";

export interface Writes {
  /** In the layer, and saved with the unit. */
  readonly kept: string[];
  /** Elsewhere. A fresh machine lacks them, so there the unit is built again. */
  readonly outside: string[];
  /** Another run of the script wrote one of them anew, so the snapshot could be right for only one. */
  overwritten?: string;
}

interface Times {
  readonly bornMs: number;
  readonly changedMs: number;
}

/** A shorter word is the start of too many names. */
const SHORTEST_STEM = 4;

function timesOf({ path, restored, mtimeMs }: FoundFile): Times {
  // A snapshot without claims has only the modification times to tell.
  const stats = restored ? undefined : statOf(path);
  return { bornMs: stats?.birthtimeMs ?? mtimeMs, changedMs: stats?.ctimeMs ?? mtimeMs };
}

export class WriteFinder {
  private readonly scene: Scene;
  private readonly declaredOf: DeclaredOf;
  /** The runs of one script share their writes: the second may find the work done, and still need it. */
  private readonly writesOf = cached((_: Build | string): Writes => ({ kept: [], outside: [] }));
  private readonly wordsOf = cached((build: Build): ReadonlySet<string> => {
    const told = [...this.declaredOf(build).directives, ...build.rustflags].flatMap(wordsIn);
    const words = [...told, ...(this.scene.reachOf(build)?.own.words ?? [])];
    // A name may be put together: `format!("seven-{version}")`.
    return new Set(words.flatMap((word) => [word, word.replace(/^lib|[-_.]+$/g, "")]));
  });

  /** Those of each loose file. */
  private readonly writers = new Map<string, Build[]>();

  constructor(scene: Scene, declaredOf: DeclaredOf, runsCargo: (build: Build) => boolean) {
    this.scene = scene;
    this.declaredOf = declaredOf;
    if (scene.fresh.length === 0) return;
    for (const { file, owner } of scene.loose.values()) if (!owner) this.inTarget(file);
    for (const run of scene.fresh.filter(runsCargo)) this.byItsCargo(run);
    for (const { path, type, ...times } of scene.observe().traces) {
      if (times.changedMs < scene.restoredAtMs || (type === "directory" && childrenOf(path).length > 0)) continue;
      for (const build of this.blame(path, times)) this.of(build).outside.push(path);
    }
    const names = (build: Build, path: string): boolean => this.names(build, path);
    for (const build of scene.fresh) {
      if (build.kind === "run" || build.origin === "local")
        for (const path of writtenElsewhere(scene, build, declaredOf(build), names)) this.of(build).outside.push(path);
    }
  }

  of(build: Build): Writes {
    return this.writesOf((build.kind === "run" && build.packageDirectory) || build);
  }

  writersOf(path: string): readonly Build[] {
    return this.writers.get(path) ?? [];
  }

  private inTarget(file: FoundFile): void {
    const times = timesOf(file);
    // Cargo makes empty directories of its own, such as `tmp`, just as a unit starts.
    const isLikely = (build: Build): boolean =>
      file.type !== "directory" || (build.run !== undefined && this.names(build, file.path));
    const writers = this.blame(file.path, times).filter(isLikely);
    this.writers.set(file.path, writers);
    for (const build of writers) {
      this.of(build).kept.push(file.path);
      if (isDuring(times.bornMs, build) && file.mtimeMs > build.finishedMs) this.of(build).overwritten = file.path;
    }
  }

  /** The products that a script's own cargo built are the script's. Cargo will not be asked for them again. */
  private byItsCargo(run: Build): void {
    for (const { file, owner } of this.scene.loose.values()) {
      const { changedMs } = timesOf(file);
      // One that an earlier run left is as good.
      const isNested =
        owner && owner.profile !== run.profile && (isDuring(changedMs, run) || isDuring(this.scene.usedMs(owner), run));
      if (isNested) this.of(run).kept.push(file.path);
    }
  }

  names(build: Build, path: string): boolean {
    const name = basename(path);
    const stem = name.replace(/^lib|[-.][\d.]*(\.\w+)?$|\.\w+$/g, "");
    return (
      this.wordsOf(build).has(name) ||
      (stem.length >= SHORTEST_STEM &&
        (this.wordsOf(build).has(stem) || (stem === build.package && build.origin !== "local")))
    );
  }

  /** Units run side by side, and the clock cannot tell them apart. So the likeliest are blamed. */
  private blame(path: string, { bornMs, changedMs }: Times): Build[] {
    const { fresh, reachOf, outputs } = this.scene;
    if (COVERAGE.test(path)) return [];
    // A later step may have touched the file since. Or it may have moved a program here, which is no write of a script's.
    const running = fresh.filter((build) => isDuring(changedMs, build) || isDuring(bornMs, build));
    const acting = running.filter((build) => reachOf(build));
    const isHome = ({ packageDirectory }: Build): boolean =>
      packageDirectory !== undefined && isWithin(path, packageDirectory) && !isInAny(path, outputs);
    const lately = acting.filter((build) => isDuring(changedMs, build));
    const linking = running.filter(
      (build) => build.kind === "compile" && build.origin === "local" && isDuring(changedMs, build),
    );
    const ranks = [
      [...acting.filter((build) => this.names(build, path)), ...lately.filter(isHome)],
      linking.filter((build) =>
        [build, ...build.dependencies.map((each) => each.build)].some((each) => this.wordsOf(each).has(basename(path))),
      ),
      lately.filter(({ origin }) => origin === "local"),
      lately,
    ];
    return [...new Set(ranks.find((rank) => rank.length > 0))];
  }
}

// What a dependency's build script wrote beside its OUT_DIR. Cargo will not run it again, so either that comes back
// too, or the run does not.
import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type Build, readDepInfo, readScriptOutput } from "@cache-presets/cargo-cleaner";
import { type FoundFile, isWithin, readText, statTarget } from "@cache-presets/core";
import { changedMs, listingOf, TICK_MS } from "../disk.ts";
import { realPath } from "../paths.ts";
import { COVERAGE, isAltered } from "./unpacked.ts";

const SPEAKS_OF_HOME = /\b((XDG_\w+_)?HOME|USERPROFILE|(LOCAL)?APPDATA)\b|~\/|\b(home|cache|data|data_local)_dir\b/;
const IN_HOME = [
  "",
  ".cache",
  ".local/share",
  "Library/Caches",
  "Library/Application Support",
  "AppData/Local",
  "AppData/Roaming",
];
/** Other programs make these at any moment of a build. */
const OF_OTHERS = /^(\.cargo|\.rustup|\.?s?ccache|cache-presets.*)$/;

const isDuring = (timeMs: number, run: Build): boolean => timeMs >= run.startedMs && timeMs <= run.finishedMs + TICK_MS;
const childrenOf = (path: string): string[] => [...listingOf(path)].map((name) => join(path, name));
const pathsNamedBy = (run: Build): string[] => readScriptOutput(run.outDirectory).paths.map(realPath);

/** Scripts run side by side, and the clock cannot tell whose a file is. Their code gives a hint. */
function codeOf({ dependencies, packageDirectory = "" }: Build): string {
  const sources = dependencies.flatMap(({ build }) => (build.kind === "build-script" ? build.sources : []));
  return [...sources, ...childrenOf(packageDirectory).filter((path) => path.endsWith(".sh"))].map(readText).join("\n");
}

/**
 * Something that a script made in this job, outside what we carry.
 * @param runs those of its package: a second may find the work done, and still need it
 */
export function writtenOutside(
  run: Build,
  runs: readonly Build[],
  carried: readonly string[],
  home: string,
): string | undefined {
  const checkout = /^.*[\\/]git[\\/]checkouts[\\/][^\\/]+[\\/][^\\/]+/.exec(run.packageDirectory ?? "")?.[0];
  if (checkout && isAltered(checkout)) return checkout;
  const during = (timeMs = 0): boolean => runs.some((each) => isDuring(timeMs, each));
  const named = pathsNamedBy(run).filter((path) => !carried.some((top) => isWithin(path, top) || isWithin(top, path)));
  const made = [...named, ...named.flatMap(childrenOf)].find((path) => during(changedMs(statTarget(path))));
  const inHome = IN_HOME.flatMap((folder) => childrenOf(join(home, folder)));
  const born = inHome.find((path) => !OF_OTHERS.test(basename(path)) && during(statTarget(path)?.birthtimeMs));
  return made ?? (born && SPEAKS_OF_HOME.test(codeOf(run)) ? born : undefined);
}

/**
 * The files in a target directory that belong to no unit, by the dependency's run that wrote each.
 * @param rivals the runs of local scripts, which must find nothing of an earlier job's
 */
export function writersOf(
  loose: readonly FoundFile[],
  runs: readonly Build[],
  rivals: readonly Build[],
): Map<Build, FoundFile[]> {
  const written = new Map(runs.map((run) => [run, [] as FoundFile[]]));
  const firstMs = Math.min(...runs.map(({ startedMs }) => startedMs));
  for (const file of loose.filter(({ path }) => !COVERAGE.test(path))) {
    const { path, restored, mtimeMs } = file;
    // A copy may keep its original's time. Once restored, it then goes with every run.
    const timeMs = restored || file.type === "link" ? mtimeMs : changedMs(statTarget(path));
    const writers = restored && timeMs < firstMs ? runs : runs.filter((run) => isDuring(timeMs, run));
    const isNamed = (run: Build): boolean =>
      pathsNamedBy(run).some((named) => [path, dirname(path)].includes(named)) || codeOf(run).includes(basename(path));
    for (const run of rivals.some((rival) => isDuring(timeMs, rival)) ? writers.filter(isNamed) : writers)
      written.get(run)?.push(file);
  }
  return written;
}

/** Cargo does not notice that OUT_DIR has moved. A script may have written its path down, or a crate compiled it in. */
export function namesOldPlace({ depInfo, workspace, outDirectory = "" }: Build): boolean {
  const { ranIn } = readScriptOutput(outDirectory);
  if (!ranIn || realPath(ranIn) === outDirectory) return false;
  if (depInfo) {
    const { files, variables } = readDepInfo(depInfo, workspace);
    return (
      [...variables.values()].some((value) => value?.includes(ranIn)) && !files.some((path) => isWithin(path, ranIn))
    );
  }
  const made = readdirSync(outDirectory, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".rs"));
  return made.some((name) => readFileSync(join(outDirectory, name)).includes(ranIn));
}

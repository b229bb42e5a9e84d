// Outside the checkout and the target directory there is too much to look through. So a unit's writes are sought where
// it points: in the paths that it holds or prints, and from the home and the temporary folder down the names it knows.
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { textOf } from "./code.ts";
import type { Told } from "./declared.ts";
import type { Reach } from "./reach.ts";
import { childrenOf, isDuring, isInAny, pathsInVariables, type Scene, statOf, treeOf } from "./scene.ts";

/** An instrumented script or macro leaves one wherever it runs, and nothing reads it in a later job. */
export const COVERAGE = /\.profraw$/;
const HOME = /\b(XDG_\w+_)?HOME\b|~\//;
const KERNELS = /^\/(proc|sys)\b/;

/** What has been written among a crate's unpacked sources since cargo finished with them. */
export function changedSinceUnpacking(directory: string): string[] {
  const unpackedMs = statOf(join(directory, ".cargo-ok"))?.mtimeMs ?? Infinity;
  return treeOf(directory, [join(directory, ".git"), join(directory, ".cargo-ok")]).filter((path) => {
    const stats = statOf(path);
    return stats !== undefined && !stats.isDirectory() && stats.ctimeMs > unpackedMs && !COVERAGE.test(path);
  });
}

/** Whether it may write in the home under a name that its own text does not have, as through a shell script. */
function mayGoHome({ origin, packageDirectory = "" }: Build, { own }: Reach): boolean {
  const isScript = (path: string): boolean => own.words.has(basename(path)) && HOME.test(textOf(path) ?? "");
  return origin === "local" || own.words.has("HOME") || childrenOf(packageDirectory).some(isScript);
}

/** @param names whether a unit knows a path's last name */
export function writtenElsewhere(
  scene: Scene,
  build: Build,
  { mentioned, searched }: Told,
  names: (build: Build, path: string) => boolean,
): string[] {
  const { checkout, outputs, home, fresh } = scene;
  const reach = scene.reachOf(build);
  if (!reach) return [];
  const { packageDirectory = home } = build;
  // Cargo never looks at a repository's checkout again, and we do not save one.
  const repository = build.origin === "git" && /^.*[\\/]checkouts[\\/][^\\/]+[\\/][^\\/]+/.exec(packageDirectory)?.[0];
  const found = new Set(repository ? changedSinceUnpacking(repository) : []);
  const known = [...checkout, ...outputs, ...(build.packageDirectory ? [repository || packageDirectory] : [])];

  const homes = [home, ...[".cache", ".local/share", "Library/Caches"].map((name) => join(home, name))];
  const isUnclaimed = (path: string): boolean => {
    const bornMs = statOf(path)?.birthtimeMs ?? 0;
    return isDuring(bornMs, build) && !fresh.some((other) => isDuring(bornMs, other) && names(other, path));
  };
  const unnamed = build.run ? homes.flatMap(childrenOf).filter(isUnclaimed) : [];
  const named = new Set([
    ...mentioned,
    ...reach.own.paths,
    ...pathsInVariables(scene, reach),
    ...(unnamed.length > 0 && mayGoHome(build, reach) ? unnamed : []),
  ]);
  const places = new Set([...named, ...homes, ...childrenOf(home), tmpdir(), ...known.map((path) => dirname(path))]);
  for (const place of places) {
    const stats = isInAny(place, known) || KERNELS.test(place) || COVERAGE.test(place) ? undefined : statOf(place);
    if (!stats) continue;
    if (named.has(place) && isDuring(stats.birthtimeMs, build)) {
      for (const path of treeOf(place, known)) found.add(path);
    } else if (stats.isFile()) {
      if (named.has(place) && isDuring(stats.ctimeMs, build)) found.add(place);
    } else {
      for (const child of childrenOf(place).filter((each) => searched.includes(place) || names(build, each))) {
        named.add(child);
        if (!statOf(child)?.isSymbolicLink()) places.add(child);
      }
    }
  }
  return [...found];
}

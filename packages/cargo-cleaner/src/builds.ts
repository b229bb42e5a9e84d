import { basename, dirname, join, resolve } from "node:path";
import * as v from "valibot";
import { withoutVerbatimPrefix } from "./dep-info.ts";
import { entriesOf, statOf } from "./disk.ts";
import { CleanerError } from "./errors.ts";
import type { UnitKind } from "./fingerprint.ts";
import { type Graph, readGraph } from "./graph.ts";
import { groupBy } from "./groups.ts";
import { type BuiltUnit, describeUnit, sourcesOf } from "./layout.ts";
import { directoriesAbove, type Origin } from "./origin.ts";
import { survey } from "./profiles.ts";
import { readToml } from "./toml.ts";

export interface BuildWorkspace {
  /** What relative paths in dep-info files start from. */
  readonly root: string;
  /** Where packages are, by name. Any other is found by the nearest Cargo.toml above its sources. */
  readonly packageDirectories?: ReadonlyMap<string, string> | undefined;
}

export interface BuildOptions {
  readonly directories: readonly string[];
  /** Those that may have built here, the likeliest first. */
  readonly workspaces: readonly BuildWorkspace[];
}

/** What cargo wrote down about the latest build of one unit. All paths are absolute. */
export interface Build {
  readonly name: string;
  /** Its own directory, which is the first of its paths in a plan. Several units may have one name. */
  readonly directory: string;
  /** The directory of its profile. */
  readonly profile: string;
  readonly package: string;
  /** The directory of its Cargo.toml, if that can be found. */
  readonly packageDirectory: string | undefined;
  /** The root from which it was built, for a local unit. */
  readonly workspace: string;
  /** `run` is a run of a build script, and `build-script` its compilation. */
  readonly kind: UnitKind;
  readonly origin: Origin["kind"];
  /** Of a package from a registry. */
  readonly version: string | undefined;
  /** Of a compilation: the file in which rustc listed what it read. */
  readonly depInfo: string | undefined;
  /** A compilation's dep-info, with the crate's root first; a run's `rerun-if-changed` paths, which may be directories. */
  readonly sources: readonly string[];
  /** Cargo judges it by the newest time in its package: a run that printed no `rerun-if` line, or a doc unit. */
  readonly wholePackage: boolean;
  readonly startedMs: number;
  readonly finishedMs: number;
  /** False if it failed or was cut off. */
  readonly finished: boolean;
  /** Each under the name by which this unit's code knows it. */
  readonly dependencies: readonly { readonly name: string; readonly build: Build }[];
  /** Whether those are all that its fingerprint names, and no other target's: unhashed ones share a directory. */
  readonly complete: boolean;
  /** The files of its fingerprint. */
  readonly records: readonly string[];
  /** What rustc wrote. */
  readonly outputs: readonly string[];
  /** A run's OUT_DIR. A compilation has that of its package's run, if there is one. */
  readonly outDirectory: string | undefined;
}

type Place = Pick<Build, "workspace" | "packageDirectory">;

const manifestSchema = v.object({ package: v.object({ name: v.string() }) });

/** Every unit that has a fingerprint. Spoils no use. */
export function readBuilds(options: BuildOptions): Build[] {
  const graph = readGraph(survey(options.directories.map((directory) => resolve(directory))).profiles);
  const placeOf = placeFinder(options);
  const builds = new Map<
    BuiltUnit,
    Build & { dependencies: Build["dependencies"][number][]; outDirectory: string | undefined }
  >();
  const known = graph.units.filter(({ fingerprints }) => fingerprints.length > 0);
  for (const [name, units] of groupBy(known, (unit) => unit.package)) {
    // Two versions of one package may be vendored or patched in, so each unit looks above its own sources first.
    const places = units.map((unit) => placeOf(name, graph.crateRootOf(unit)));
    const named = options.workspaces.find(({ packageDirectories }) => packageDirectories?.has(name));
    const fallback = named
      ? { workspace: named.root, packageDirectory: named.packageDirectories?.get(name) }
      : (places.find(Boolean) ?? { workspace: options.workspaces[0]?.root ?? "", packageDirectory: undefined });
    for (const [index, unit] of units.entries()) {
      const build = describeBuild(unit, graph, places[index] ?? fallback);
      // Documentation has no dep-info to tell whose it is.
      const origin = named && build.origin === "unknown" ? "local" : build.origin;
      builds.set(unit, { ...build, origin, dependencies: [] });
    }
  }
  for (const [unit, own] of builds) {
    const names = unit.fingerprints.flatMap(({ details }) => details?.dependencyNames ?? []);
    for (const [index, found] of graph.dependenciesOf(unit).entries()) {
      for (const build of found.flatMap((other) => builds.get(other) ?? [])) {
        own.dependencies.push({ name: names[index] ?? "", build });
        if (build.kind === "run" && build.package === own.package) own.outDirectory ??= build.outDirectory;
      }
    }
  }
  return [...builds.values()];
}

function describeBuild(unit: BuiltUnit, graph: Graph, place: Place): Omit<Build, "dependencies"> {
  const { fingerprints, paths, outputs } = unit;
  const [directory = ""] = paths;
  const kind = fingerprints[0]?.kind ?? "compile";
  const details = fingerprints.flatMap((each) => each.details ?? []);
  const gathered = basename(dirname(directory)) !== ".fingerprint";
  const records = gathered ? join(directory, "fingerprint") : directory;
  const home = gathered ? directory : join(unit.profile.path, "build", basename(directory));
  const run = gathered ? join(home, "run") : home;
  const { workspace, packageDirectory } = place;
  const watched = details.flatMap((each) => each.watched).map(withoutVerbatimPrefix);
  const sources = [
    ...(kind === "compile" || kind === "build-script" ? sourcesOf(unit) : []).map((path) => resolve(workspace, path)),
    ...(packageDirectory === undefined ? [] : watched.map((path) => resolve(packageDirectory, path))),
  ];
  return {
    ...place,
    name: describeUnit(unit, graph.originOf(unit).version),
    directory,
    profile: unit.profile.path,
    package: unit.package,
    kind,
    origin: graph.originOf(unit).kind,
    version: graph.originOf(unit).kind === "registry" ? graph.originOf(unit).version : undefined,
    depInfo: kind === "run" ? undefined : outputs.find((path) => path.endsWith(".d")),
    sources: [...new Set(sources)],
    wholePackage: details.some((each) => each.wholePackage),
    startedMs: statOf(join(kind === "run" ? run : records, "invoked.timestamp"))?.mtimeMs ?? 0,
    finishedMs: unit.builtMs,
    finished: fingerprints.some((each) => (kind === "doc" ? each.details : each.hash) !== undefined),
    complete:
      fingerprints.length === 1 &&
      details.length === 1 &&
      graph.dependenciesOf(unit).every((found) => found.length > 0),
    records: entriesOf(records).map(({ path }) => path),
    outputs: kind === "run" ? [] : outputs,
    outDirectory: kind === "run" ? join(home, "out") : undefined,
  };
}

/** Finds the workspace from which a crate's root lies in a package of this name. */
function placeFinder({ workspaces }: BuildOptions): (name: string, root?: string) => Place | undefined {
  const names = new Map<string, string | undefined>();
  const nameIn = (directory: string): string | undefined => {
    if (!names.has(directory)) names.set(directory, packageNameIn(directory));
    return names.get(directory);
  };
  return (name, root) => {
    if (root === undefined) return undefined;
    // Hundreds of manifests need not be parsed, and may not be unpacked.
    const unpacked = /^.*[\\/]registry[\\/]src[\\/][^\\/]+[\\/]([^\\/]+)/.exec(root);
    if (unpacked?.[1]?.startsWith(`${name}-`))
      return { workspace: workspaces[0]?.root ?? "", packageDirectory: resolve(unpacked[0]) };
    return workspaces.flatMap(({ root: workspace }) => {
      const packageDirectory = directoriesAbove(resolve(workspace, root)).find((above) => nameIn(above) === name);
      return packageDirectory === undefined ? [] : [{ workspace, packageDirectory }];
    })[0];
  };
}

function packageNameIn(directory: string): string | undefined {
  try {
    const manifest = v.safeParse(manifestSchema, readToml(join(directory, "Cargo.toml")));
    return manifest.success ? manifest.output.package.name : undefined;
  } catch (error) {
    // A template or a fixture, which cargo has not built from.
    if (error instanceof CleanerError) return undefined;
    throw error;
  }
}

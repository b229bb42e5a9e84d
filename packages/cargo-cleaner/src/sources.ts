import { join, resolve } from "node:path";
import * as v from "valibot";
import { withoutVerbatimPrefix } from "./dep-info.ts";
import { CleanerError } from "./errors.ts";
import type { UnitKind } from "./fingerprint.ts";
import { readGraph } from "./graph.ts";
import { groupBy } from "./groups.ts";
import { type BuiltUnit, describeUnit, sourcesOf } from "./layout.ts";
import { directoriesAbove } from "./origin.ts";
import { survey } from "./profiles.ts";
import { readToml } from "./toml.ts";

export interface SourceOptions {
  readonly directories: readonly string[];
  /** The workspace's root, which is what relative paths in dep-info files start from. */
  readonly workspace: string;
  /** Where packages are, by name. Any other is found by the nearest Cargo.toml above its sources. */
  readonly packageDirectories?: ReadonlyMap<string, string> | undefined;
}

export interface UnitSources {
  readonly name: string;
  /** Its own directory, which is the first of its paths in a plan. Several units may have one name. */
  readonly directory: string;
  readonly package: string;
  /** The directory of its Cargo.toml, if that can be found. */
  readonly packageDirectory: string | undefined;
  /** `run` is a run of a build script, and `build-script` its compilation. */
  readonly kind: UnitKind;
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

const manifestSchema = v.object({ package: v.object({ name: v.string() }) });

/** The sources of every unit that cargo judges by time: all but those from a registry or git. Spoils no use. */
export function readUnitSources({ directories, workspace, packageDirectories }: SourceOptions): UnitSources[] {
  const graph = readGraph(survey(directories.map((directory) => resolve(directory))).profiles);
  const judgedByTime = graph.units.filter((unit) => ["local", "vendored"].includes(graph.originOf(unit).kind));

  return [...groupBy(judgedByTime, (unit) => unit.package)].flatMap(([name, units]) => {
    // Two versions of one package may be vendored or patched in, so each unit looks above its own sources first.
    const found = units.map((unit) => {
      const root = graph.crateRootOf(unit);
      return root === undefined ? undefined : findPackage(name, resolve(workspace, root));
    });
    const fallback = packageDirectories?.get(name) ?? found.find((directory) => directory !== undefined);
    return units.flatMap((unit, index) =>
      describeSources(unit, workspace, found[index] ?? fallback, graph.originOf(unit).kind === "local"),
    );
  });
}

function describeSources(
  unit: BuiltUnit,
  workspace: string,
  directory: string | undefined,
  local: boolean,
): UnitSources[] {
  const kinds = groupBy(unit.fingerprints, ({ kind }) => kind);
  return [...kinds].map(([kind, fingerprints]) => {
    const watched = fingerprints.flatMap(({ details }) => details?.watched ?? []).map(withoutVerbatimPrefix);
    const compiled = kind === "compile" || kind === "build-script" ? sourcesOf(unit) : [];
    const sources = [
      ...compiled.map((path) => resolve(workspace, path)),
      ...(directory === undefined ? [] : watched.map((path) => resolve(directory, path))),
    ];
    return {
      name: describeUnit(unit),
      directory: unit.paths[0] ?? "",
      package: unit.package,
      packageDirectory: directory,
      kind,
      local,
      sources: [...new Set(sources)],
      wholePackage: fingerprints.some(({ details }) => details?.wholePackage),
    };
  });
}

function findPackage(name: string, source: string): string | undefined {
  return directoriesAbove(source).find((directory) => packageNameIn(directory) === name);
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

import { basename, dirname, join } from "node:path";
import { parseDepInfo } from "./dep-info.ts";
import { type DiskEntry, entriesOf, statOf, textOf } from "./disk.ts";
import { type Fingerprint, isWitness, readFingerprints } from "./fingerprint.ts";
import { type Profile, type UnitDirectory, unitDirectories } from "./profiles.ts";
import { lastWrittenMs } from "./use.ts";

/** One unit of a build, as it lies on disk. */
export interface BuiltUnit {
  readonly package: string;
  readonly profile: Profile;
  readonly fingerprints: readonly Fingerprint[];
  /** The files whose access times tell of use. */
  readonly witnesses: readonly string[];
  readonly builtMs: number;
  /** All that belongs to it, but for what cargo uplifted. */
  readonly paths: string[];
  /** What rustc wrote. */
  readonly outputs: string[];
}

/** Joins a profile's files into units. The others are not cargo's, or not known to be. */
export function readUnits(profile: Profile): BuiltUnit[] {
  const byHash = new Map<string, BuiltUnit>();
  const units = unitDirectories(profile.path).map((directory) => {
    const unit = readUnit(profile, directory);
    if (directory.whole === undefined) byHash.set(directory.hash, unit);
    return unit;
  });

  for (const entry of [...entriesIn(profile, "build"), ...entriesIn(profile, "deps", "artifact")]) {
    const unit = byHash.get(hashIn(entry.name));
    unit?.paths.push(entry.path);
    unit?.outputs.push(...filesIn(entry.path));
  }
  const outputs = [...entriesIn(profile, "deps"), ...entriesIn(profile, "examples")];
  for (const entry of outputs) addOutput(byHash.get(hashIn(entry.name)), entry);

  const unhashed = unitsWithoutHashedOutputs([...byHash.values()]);
  for (const entry of outputs.filter(({ name }) => hashIn(name) === "")) {
    const stem = entry.name.split(".")[0] ?? "";
    const folder = basename(dirname(entry.path));
    addOutput(unhashed.get(`${folder}/${stem}`) ?? unhashed.get(`${folder}/${stem.replace(/^lib/, "")}`), entry);
  }
  return units;
}

/** The files that rustc read for it. Relative paths start from the workspace's root. */
export function sourcesOf(unit: BuiltUnit): string[] {
  return unit.outputs.filter((path) => path.endsWith(".d")).flatMap((path) => parseDepInfo(textOf(path) ?? ""));
}

export function describeUnit(unit: BuiltUnit, version?: string): string {
  const targets = unit.fingerprints.map(({ kind, flavour, target }) => {
    if (kind === "run") return "build script run";
    return kind === "build-script" ? "build script" : `${flavour} ${target}`;
  });
  const name = version === undefined ? unit.package : `${unit.package} ${version}`;
  return `${name} (${[...targets, unit.profile.name].join(", ")})`;
}

/** The hash in a name such as `libitoa-6c1e270c698fa6a6.rlib`, or "". */
export function hashIn(name: string): string {
  return /-([0-9a-f]{16})(?:\.|$)/.exec(name)?.[1] ?? "";
}

function readUnit(profile: Profile, directory: UnitDirectory): BuiltUnit {
  const files = entriesOf(directory.fingerprint);
  // A run's `out` is its OUT_DIR, where a C compiler may have left `.d` files of its own.
  const hasOut = directory.whole !== undefined && statOf(join(directory.whole, "run")) === undefined;
  return {
    package: directory.package,
    profile,
    fingerprints: readFingerprints(files),
    witnesses: files.filter((file) => isWitness(file.name)).map((file) => file.path),
    builtMs: lastWrittenMs(files.map((file) => file.path)),
    paths: [directory.whole ?? directory.fingerprint],
    outputs: hasOut ? entriesOf(join(directory.whole, "out")).map((entry) => entry.path) : [],
  };
}

/**
 * A workspace's dynamic libraries, and its programs on Windows, have no hash in their names. Several units may then
 * have written the same file, which is the latest one's.
 */
function unitsWithoutHashedOutputs(units: readonly BuiltUnit[]): Map<string, BuiltUnit> {
  const owners = new Map<string, BuiltUnit>();
  for (const unit of units.filter(({ outputs }) => outputs.length === 0).sort((a, b) => a.builtMs - b.builtMs)) {
    for (const { flavour, target, hash } of unit.fingerprints) {
      if (hash === undefined || !["lib", "bin", "example"].includes(flavour)) continue;
      owners.set(`${flavour === "example" ? "examples" : "deps"}/${target.replaceAll("-", "_")}`, unit);
    }
  }
  return owners;
}

function addOutput(unit: BuiltUnit | undefined, entry: DiskEntry): void {
  unit?.paths.push(entry.path);
  unit?.outputs.push(entry.path);
}

function entriesIn(profile: Profile, folder: string, subfolder?: string): DiskEntry[] {
  const entries = entriesOf(join(profile.path, folder));
  if (subfolder === undefined) return entries;
  return entries.filter(({ name }) => name === subfolder).flatMap(({ path }) => entriesOf(path));
}

function filesIn(directory: string): string[] {
  return entriesOf(directory)
    .filter((entry) => !entry.isDirectory)
    .map((entry) => entry.path);
}

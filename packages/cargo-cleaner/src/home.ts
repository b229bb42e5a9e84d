import { join, resolve } from "node:path";
import { type DiskEntry, directoriesIn, entriesOf, sizeOf, statOf } from "./disk.ts";
import { namedDatabases, repositoryIn } from "./git-databases.ts";
import { gitPinOf, isFromRegistry, type LockedPackage } from "./lock-file.ts";
import { type Judgement, type Plan, type PlannedUnit, planOf, type Use } from "./plan.ts";
import { lastReadMs, lastWrittenMs } from "./use.ts";

export interface HomeOptions {
  readonly home: string;
  /** The packages of every lock file. Without it, nothing is dropped: what no build used is `idle`. */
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

type UnjudgedUnit = Omit<HomeUnit, keyof Judgement | "size"> & {
  /** A lock file may need it, though none is known to. */
  readonly maybeNamed?: boolean;
  /** A build may have used it and left no trace. */
  readonly maybeUsed?: boolean;
};

/** Covers `registry/cache`, `registry/index` and `git/db`. Changes nothing. */
export function planHome(options: HomeOptions): Plan<HomeUnit> {
  const { locked = [], use } = options;
  const home = resolve(options.home);
  const crates = findCrates(home, locked.filter(isFromRegistry), use);
  const found = [
    ...crates,
    ...findIndexes(home, locked, crates, use),
    ...findDatabases(home, locked, use),
    ...(options.unpacked ? findUnpacked(home) : []),
  ];
  return planOf(
    found.map((each) => {
      const { maybeNamed: _named, maybeUsed: _used, ...unit } = each;
      return { ...unit, size: sizeOf(unit.paths), ...judge(each, options) };
    }),
  );
}

function judge(unit: UnjudgedUnit, { locked, allCrates }: HomeOptions): Judgement {
  if (unit.kind === "unpacked") return { verdict: "dropped", reason: "cargo unpacks it again" };
  if (unit.named) return { verdict: "needed", reason: "a lock file names it" };
  if (locked !== undefined && !allCrates && !unit.maybeNamed) {
    return { verdict: "dropped", reason: "no lock file names it" };
  }
  if (unit.used) return { verdict: "used", reason: "a build used it" };
  if (allCrates) return { verdict: "needed", reason: "all crates are kept" };
  if (unit.maybeNamed) return { verdict: "needed", reason: "it may be a submodule, and git could not tell" };
  if (unit.maybeUsed) return { verdict: "needed", reason: "neither access times nor a lock file tell" };
  return { verdict: "idle", reason: "no build used it, and no lock file tells" };
}

/** The registry is not compared, since a mirror may stand in for the one that a lock file names. */
function findCrates(home: string, locked: readonly LockedPackage[], use: Use | undefined): UnjudgedUnit[] {
  const named = new Set(locked.map(({ name, version }) => `${name}-${version}.crate`));
  return directoriesIn(join(home, "registry", "cache")).flatMap((registry) =>
    entriesOf(registry.path).flatMap(({ name: file, path }): UnjudgedUnit[] => {
      const [, name, version] = /^([^.]+)-(\d+\.\d+\.\d+.*)\.crate$/.exec(file) ?? [];
      if (name === undefined) return [];
      const marker = join(home, "registry", "src", registry.name, `${name}-${version}`, ".cargo-ok");
      const used = wasUsed([path], use) || isInUse(marker, use);
      return [
        { kind: "crate", name: `${name} ${version}`, package: name, paths: [path], named: named.has(file), used },
      ];
    }),
  );
}

/** Resolving offline takes the entry of every locked package, even one for another system that is never downloaded. */
function findIndexes(
  home: string,
  locked: readonly LockedPackage[],
  crates: readonly UnjudgedUnit[],
  use: Use | undefined,
): UnjudgedUnit[] {
  // Cargo looks up a package that `[patch]` replaces too, so those without a registry count.
  const named = new Set(locked.map(({ name }) => name.toLowerCase()));
  const usedCrates = new Set(crates.filter(({ used }) => used).map((crate) => crate.package?.toLowerCase()));

  return directoriesIn(join(home, "registry", "index")).flatMap((registry) => {
    const entries = filesBelow(join(registry.path, ".cache")).map(
      ({ name, path }): UnjudgedUnit => ({
        kind: "index",
        name: `${name} (index entry)`,
        package: name,
        paths: [path],
        named: named.has(name),
        used: usedCrates.has(name) || wasUsed([path], use),
        maybeUsed: !use?.shown,
      }),
    );
    // `config.json`, or the repository of a git index, without which cargo trusts no entry.
    const paths = entriesOf(registry.path)
      .filter(({ name }) => name !== ".cache")
      .map(({ path }) => path);
    if (paths.length === 0) return entries;
    const isNamed = entries.length === 0 ? locked.some(isFromRegistry) : entries.some((entry) => entry.named);
    const used = entries.some((entry) => entry.used) || wasUsed([join(registry.path, "config.json")], use);
    return [
      { kind: "index", name: `${registry.name} (index)`, paths, named: isNamed, used, maybeUsed: !use?.shown } as const,
      ...entries,
    ];
  });
}

function findDatabases(home: string, locked: readonly LockedPackage[], use: Use | undefined): UnjudgedUnit[] {
  const named = namedDatabases(
    home,
    locked.flatMap((each) => gitPinOf(each) ?? []),
  );
  // A submodule is checked out inside its parent, where nothing names its database.
  const hasSubmodules = directoriesIn(join(home, "git", "checkouts"))
    .flatMap(({ path }) => directoriesIn(path))
    .some(({ path }) => statOf(join(path, ".gitmodules")) !== undefined);
  return directoriesIn(join(home, "git", "db")).map(({ name, path }) => {
    const markers = directoriesIn(join(home, "git", "checkouts", name)).map((tree) => join(tree.path, ".cargo-ok"));
    return {
      kind: "git",
      name: `${repositoryIn(name)} (git)`,
      paths: [path],
      named: named.paths.has(path),
      maybeNamed: !named.complete,
      maybeUsed: !use?.shown && hasSubmodules,
      // Git is asked only about databases that are named, so its own reading decides nothing.
      used:
        wasUsed([join(path, "config"), join(path, "FETCH_HEAD")], use) || markers.some((each) => isInUse(each, use)),
    };
  });
}

function findUnpacked(home: string): UnjudgedUnit[] {
  return ["registry/src", "git/checkouts"]
    .filter((name) => entriesOf(join(home, name)).length > 0)
    .map((name) => ({ kind: "unpacked", name, paths: [join(home, name)], named: false, used: false }));
}

function wasUsed(paths: readonly string[], use: Use | undefined): boolean {
  return use !== undefined && Math.max(lastWrittenMs(paths), lastReadMs(paths, use)) >= use.sinceMs;
}

/** Cargo unpacks only what it needs. No snapshot holds such a folder, so its times were never set back. */
function isInUse(marker: string, use: Use | undefined): boolean {
  return use !== undefined && statOf(marker) !== undefined;
}

function filesBelow(directory: string): DiskEntry[] {
  return entriesOf(directory).flatMap((entry) => (entry.isDirectory ? filesBelow(entry.path) : [entry]));
}

import { addTo, groupBy } from "./groups.ts";
import { type BuiltUnit, readUnits, sourcesOf } from "./layout.ts";
import { type Origin, originOf } from "./origin.ts";
import type { Profile } from "./profiles.ts";

/** The units in some profiles, and how they depend on each other. */
export interface Graph {
  readonly units: readonly BuiltUnit[];
  /** For each dependency, the units that have its fingerprint: one as a rule, none if it is gone or was rebuilt. */
  dependenciesOf(unit: BuiltUnit): readonly (readonly BuiltUnit[])[];
  /** A run's is its build script's. */
  crateRootOf(unit: BuiltUnit): string | undefined;
  originOf(unit: BuiltUnit): Origin;
}

export function readGraph(profiles: readonly Profile[]): Graph {
  const units = profiles.flatMap(readUnits);
  const byHash = new Map<string, BuiltUnit[]>();
  for (const unit of units) {
    for (const { hash } of unit.fingerprints) if (hash !== undefined) addTo(byHash, hash, unit);
  }
  const dependencies = new Map(units.map((unit) => [unit, resolve(unit, byHash)]));
  const ownRoots = new Map(units.map((unit) => [unit, sourcesOf(unit)[0]]));

  function crateRootOf(unit: BuiltUnit): string | undefined {
    const ofSamePackage = (dependencies.get(unit) ?? []).flat().filter((other) => other.package === unit.package);
    const script = ofSamePackage.find(({ fingerprints }) => fingerprints[0]?.kind === "build-script");
    return ownRoots.get(script ?? unit);
  }

  const origins = new Map<BuiltUnit, Origin>();
  for (const [name, namesakes] of groupBy(units, (unit) => unit.package)) {
    for (const unit of namesakes) {
      const root = crateRootOf(unit);
      if (root !== undefined) origins.set(unit, originOf(name, root));
    }
    // Documentation and failed builds have no dep-info.
    const local = namesakes.some((unit) => origins.get(unit)?.kind === "local");
    for (const unit of namesakes) if (local && !origins.has(unit)) origins.set(unit, { kind: "local" });
  }

  return {
    units,
    dependenciesOf: (unit: BuiltUnit): BuiltUnit[][] => dependencies.get(unit) ?? [],
    crateRootOf,
    originOf: (unit: BuiltUnit): Origin => origins.get(unit) ?? { kind: "unknown" },
  };
}

/** These units and all that they depend on, less those in `seen`, to which they are added. */
export function withDependencies(
  graph: Graph,
  units: Iterable<BuiltUnit>,
  seen: Set<BuiltUnit> = new Set(),
): Set<BuiltUnit> {
  const found = new Set([...units].filter((unit) => !seen.has(unit)));
  for (const unit of found) {
    seen.add(unit);
    for (const dependency of graph.dependenciesOf(unit).flat()) if (!seen.has(dependency)) found.add(dependency);
  }
  return found;
}

function resolve(unit: BuiltUnit, byHash: ReadonlyMap<string, readonly BuiltUnit[]>): BuiltUnit[][] {
  const hashes = unit.fingerprints.flatMap(({ details }) => details?.dependencies ?? []);
  return hashes.map((hash) => {
    // A nested target directory repeats the fingerprints of the outer one.
    const all = byHash.get(hash) ?? [];
    const near = all.filter((other) => other.profile === unit.profile);
    return near.length > 0 ? near : [...all];
  });
}

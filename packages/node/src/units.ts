import { type FoundFile, type Root, type SaveFacts, theRest, type Unit, unitsByUse } from "@cache-presets/core";

interface Packages {
  /** The names, as `packageOf` gives them, of those that lock files list. */
  readonly locked: ReadonlySet<string>;
  packageOf(file: FoundFile): string | undefined;
  /** A reason to leave a package out. */
  objection(name: string, files: readonly FoundFile[]): string | undefined;
}

/** Keeps the packages that a lock file lists, and those that a job reads. */
export function packageUnits(facts: SaveFacts, roots: readonly Root[], packages: Packages): Unit[] {
  const { locked, packageOf, objection } = packages;
  const files = facts.files.filter(packageOf);
  const units = unitsByUse({ ...facts, files }, packageOf, objection).map((unit): Unit => {
    if (unit.verdict === "dropped") return unit;
    if (locked.has(unit.name)) return { ...unit, verdict: "needed" };
    // Where reads do not show, the lock files decide alone.
    return unit.verdict === "needed" && locked.size > 0 ? { ...unit, verdict: "idle" } : unit;
  });
  return [...units, theRest(roots)];
}

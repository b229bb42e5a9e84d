import { relative, sep } from "node:path";
import type { Claim, StoredClaim } from "../preset/claim.ts";
import type { Root, Unit } from "../preset/layer.ts";
import { type Fact, spreadFalls, type UnitClaim } from "../snapshot/claims.ts";
import { below, locator, segmentOf } from "../snapshot/roots.ts";
import { isWithin } from "../system/files.ts";
import { FELL_WITH_ANOTHER, shownPath } from "./check-claims.ts";
import { isListing, type JobPast, PastStates } from "./path-states.ts";

/** Turns what a preset claims of its units into facts that the next restore can check. */
export class ClaimRecorder {
  private readonly roots: readonly Root[];
  private readonly workspace: string;
  private readonly past: PastStates;
  /** The claims that held at the restore, by their first paths. */
  private readonly stored: ReadonlyMap<string | undefined, UnitClaim>;
  private readonly interned = new Map<string, Fact>();
  private readonly twins = new WeakMap<Fact, Fact>();

  constructor(roots: readonly Root[], stored: readonly UnitClaim[], job: JobPast, workspace: string) {
    this.roots = roots;
    this.workspace = workspace;
    this.past = new PastStates(job);
    this.stored = new Map(stored.map((claim) => [claim.paths[0], claim]));
  }

  claimOf(path: string): StoredClaim | undefined {
    const claim = this.stored.get(this.namesOf([path])[0]);
    if (!claim) return undefined;
    const locate = locator(this.roots);
    const paths = claim.paths.flatMap((name) => locate(name) ?? []).map((at) => below(at.root.path, at.relative));
    return {
      paths,
      notes: claim.notes ?? {},
      get reads(): string[] {
        return claim.facts.flatMap((fact) => fact.path ?? []);
      },
    };
  }

  /** Whether the job changed a file on which a restored unit rests. The snapshot must then be replaced. */
  isOverturned(): boolean {
    return [...new Set([...this.stored.values()].flatMap((claim) => claim.facts))].some((fact) => !this.stands(fact));
  }

  /** The same units, with those dropped whose claims cannot be made, and the claims of the others. */
  record(units: readonly Unit[]): { units: Unit[]; claims: Map<Unit, UnitClaim>; reasons: Map<UnitClaim, string> } {
    const claims = new Map<Unit, UnitClaim>();
    const fallen = new Map<UnitClaim, string>();
    for (const unit of units) {
      if (!unit.claim || unit.verdict === "dropped") continue;
      const own = { name: unit.name, paths: this.namesOf(unit.paths) };
      const { unknown, ...rest } = "paths" in unit.claim ? this.carry(unit.claim) : this.make(unit.claim);
      const claim = { ...own, ...rest, facts: rest.facts.map((fact) => this.intern(fact)) };
      if (claim.paths.length > 0) claims.set(unit, claim);
      if (unknown) fallen.set(claim, `it rests on ${shownPath(unknown, this.workspace)}, which the job changed`);
    }
    spreadFalls([...claims.values()], fallen, FELL_WITH_ANOTHER);
    return {
      units: units.map((unit) => {
        const claim = claims.get(unit);
        const reason = claim && fallen.get(claim);
        return reason ? { ...unit, verdict: "dropped", reason } : unit;
      }),
      claims: new Map([...claims].filter(([, claim]) => !fallen.has(claim))),
      reasons: fallen,
    };
  }

  private make(claim: Claim): Omit<UnitClaim, "name" | "paths"> & { unknown?: string } {
    const writes = new Set(claim.writes);
    const known = new Set([...claim.reads, ...writes]);
    const paths = [...known];
    const states = paths.map((path) => (writes.has(path) ? this.past.written(path) : this.past.read(path, claim)));
    const named = Object.entries(claim.facts ?? {}).map(([name, value]) => ({ name, value }));
    const triggers = (claim.triggers ?? []).flatMap((path): Fact[] => {
      const fact = known.has(path) ? undefined : this.past.read(path, claim);
      return fact ? [{ ...fact, awaited: true }] : [];
    });
    return {
      facts: [...named, ...states.filter((fact) => fact !== undefined), ...triggers],
      needs: this.namesOf(claim.needs ?? []),
      notes: claim.notes,
      unknown: paths[states.indexOf(undefined)],
    };
  }

  private carry({ paths }: StoredClaim): Omit<UnitClaim, "name" | "paths"> & { unknown?: string } {
    const { facts = [], needs = [""], notes } = this.stored.get(this.namesOf(paths)[0]) ?? {};
    return { facts, needs, notes, unknown: facts.find((fact) => !this.stands(fact))?.path };
  }

  /** Whether a fact from the restore has outlasted the job. Steps may leave in a directory what they left last time. */
  private stands(fact: Fact): boolean {
    if (fact.path === undefined || !this.past.isChanged(fact.path)) return true;
    const now = isListing(fact) || fact.awaited ? this.past.written(fact.path)?.value : undefined;
    return now !== undefined && (now === fact.value || now === fact.later);
  }

  private intern(fact: Fact): Fact {
    const known = this.twins.get(fact);
    if (known) return known;
    const key = JSON.stringify([fact.path, fact.name, fact.value, fact.time, fact.later, fact.awaited]);
    const first = this.interned.get(key) ?? fact;
    this.interned.set(key, first);
    this.twins.set(fact, first);
    return first;
  }

  /** As a manifest names them. */
  private namesOf(paths: readonly string[]): string[] {
    return paths.flatMap((path) => {
      const root = this.roots.find((each) => path !== each.path && isWithin(path, each.path));
      return root ? [`${segmentOf(root)}/${relative(root.path, path).replaceAll(sep, "/")}`] : [];
    });
  }
}

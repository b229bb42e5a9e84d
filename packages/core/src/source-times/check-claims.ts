import { relative } from "node:path";
import type { Layer } from "../preset/layer.ts";
import { type Fact, spreadFalls, type UnitClaim } from "../snapshot/claims.ts";
import { type Entry, parentOf } from "../snapshot/manifest.ts";
import { isWithin } from "../system/files.ts";
import { toMicroseconds } from "../system/times.ts";
import { ABSENT, follow, isListing, PathStates, ROUTE, type Surroundings } from "./path-states.ts";

export const FELL_WITH_ANOTHER = "it needs a unit that is not reused";

export interface CheckFacts extends Surroundings {
  readonly layer: Pick<Layer, "fact">;
  readonly workspace: string;
  /** Every source is about to look new, so the tool will build again whatever read one. */
  readonly sourcesAreNew: boolean;
}

export function shownPath(path: string, workspace: string): string {
  return JSON.stringify(isWithin(path, workspace) ? relative(workspace, path) || "." : path);
}

/** The units whose claims do not hold on this machine, each with the reason. An empty reason needs no telling. */
export async function fallenClaims(claims: readonly UnitClaim[], facts: CheckFacts): Promise<Map<UnitClaim, string>> {
  const states = new PathStates(facts);
  const renewed = new Set(facts.sourcesAreNew ? facts.sources.map(({ path }) => path) : []);

  async function faultOf(fact: Fact): Promise<string | undefined> {
    const { path, name = "", value } = fact;
    if (path === undefined) return (await facts.layer.fact?.(name)) === value ? undefined : `${name} is not the same`;
    if (renewed.has(path)) return "";
    const state = states.of(path);
    if (state === value || (state === ABSENT && fact.awaited)) return undefined;
    const shown = shownPath(path, facts.workspace);
    if (state === ABSENT || value === ABSENT) return `${shown} is ${state === ABSENT ? "not there" : "new"}`;
    return isListing(fact) ? `a file was added or removed in ${shown}` : `${shown} has changed`;
  }

  const distinct = [...new Set(claims.flatMap((claim) => claim.facts))];
  const faults = new Map(await Promise.all(distinct.map(async (fact) => [fact, await faultOf(fact)] as const)));
  const fallen = new Map<UnitClaim, string>();
  for (const claim of claims) {
    const broken = claim.facts.find((fact) => faults.get(fact) !== undefined);
    if (broken) fallen.set(claim, faults.get(broken) ?? "");
  }
  spreadFalls(claims, fallen, FELL_WITH_ANOTHER);
  return fallen;
}

/** The entries less those that only fallen units hold. A directory stays while anything in it does. */
export function standingEntries(
  entries: Entry[],
  claims: readonly UnitClaim[],
  hasFallen: (claim: UnitClaim) => boolean,
): Entry[] {
  const gone = new Set(claims.filter(hasFallen).flatMap((claim) => claim.paths));
  if (gone.size === 0) return entries;
  const held = new Set(claims.filter((claim) => !hasFallen(claim)).flatMap((claim) => claim.paths));
  const kept = new Set<string>();
  // Parents come before their children.
  for (const { path } of entries) {
    if (held.has(parentOf(path))) held.add(path);
    if (gone.has(parentOf(path))) gone.add(path);
    if (gone.has(path) && !held.has(path)) continue;
    for (let name = path; name !== "" && !kept.has(name); name = parentOf(name)) kept.add(name);
  }
  return entries.filter(({ path }) => kept.has(path));
}

/** The times to give back to what these units read, where it has the same content and a later time. */
export function timesToGiveBack(
  standing: readonly UnitClaim[],
  isSource: (path: string) => boolean,
): Map<string, number> {
  const times = new Map<string, number>();
  for (const { path, time, value } of new Set(standing.flatMap((claim) => claim.facts))) {
    const found = path === undefined || (isSource(path) && !value.includes(ROUTE)) ? undefined : follow(path);
    if (!found || time === undefined || isSource(found.real)) continue;
    if (time < (times.get(found.real) ?? toMicroseconds(found.stats.mtimeNs))) times.set(found.real, time);
  }
  return times;
}

import * as v from "valibot";

const text = v.pipe(v.string(), v.maxLength(8192));

/** The state of a path, or else a value that the preset names. */
const Fact = v.object({
  path: v.optional(text),
  name: v.optional(text),
  value: text,
  /** The path's modification time, in microseconds. */
  time: v.optional(v.number()),
  /** A directory's state when the job ended, if later steps had added to it. */
  later: v.optional(text),
  /** It may be missing at the restore, as the job installs it or it is only a trigger. */
  awaited: v.optional(v.literal(true)),
});

const Unit = v.object({
  name: text,
  /** As entries name them. A directory stands for all below it. */
  paths: v.pipe(v.array(text), v.nonEmpty()),
  /** One bit for each of the layer's facts, in base64. Hundreds of units may each rest on thousands. */
  facts: v.string(),
  /** Indexes of other units. One that is out of range never holds. */
  needs: v.array(v.number()),
  notes: v.optional(v.record(text, text)),
});

export const Claims = v.object({ facts: v.array(Fact), units: v.array(Unit) });
export type Claims = v.InferOutput<typeof Claims>;
export type Fact = v.InferOutput<typeof Fact>;

/** A unit's claim with its facts spelled out. `needs` are other units' first paths. */
export interface UnitClaim extends Omit<v.InferOutput<typeof Unit>, "facts" | "needs"> {
  readonly facts: readonly Fact[];
  readonly needs: readonly string[];
}

export function packClaims(claims: readonly UnitClaim[]): Claims {
  const facts = [...new Set(claims.flatMap((claim) => claim.facts))];
  const places = new Map(facts.map((fact, index) => [fact, index]));
  const units = new Map(claims.map(({ paths }, index) => [paths[0], index]));
  const bitsOf = (own: readonly Fact[]): string => {
    const indexes = own.map((fact) => places.get(fact) ?? 0);
    const bits = Buffer.alloc((indexes.reduce((a, b) => Math.max(a, b), -1) >> 3) + 1);
    for (const index of indexes) bits[index >> 3] = (bits[index >> 3] ?? 0) | (1 << (index & 7));
    return bits.toString("base64");
  };
  return {
    facts,
    units: claims.map((claim) => ({
      ...claim,
      facts: bitsOf(claim.facts),
      needs: claim.needs.map((path) => units.get(path) ?? -1),
    })),
  };
}

export function unpackClaims({ facts, units }: Claims = { facts: [], units: [] }): UnitClaim[] {
  return units.map((unit) => {
    const own: Fact[] = [];
    for (const [place, byte] of Buffer.from(unit.facts, "base64").entries()) {
      for (let bit = 0; byte >> bit > 0; bit++) {
        const fact = (byte >> bit) & 1 ? facts[8 * place + bit] : undefined;
        if (fact) own.push(fact);
      }
    }
    return { ...unit, facts: own, needs: unit.needs.map((index) => units[index]?.paths[0] ?? "") };
  });
}

/** Adds to `fallen` every unit that needs one which has fallen, or is not there at all. */
export function spreadFalls(claims: readonly UnitClaim[], fallen: Map<UnitClaim, string>, reason: string): void {
  const standing = new Set(claims.filter((claim) => !fallen.has(claim)).map(({ paths }) => paths[0]));
  for (let before = -1; before !== fallen.size; ) {
    before = fallen.size;
    for (const claim of claims) {
      if (fallen.has(claim) || claim.needs.every((path) => standing.has(path))) continue;
      fallen.set(claim, reason);
      standing.delete(claim.paths[0]);
    }
  }
}

import { SWEEP } from "../../../scripts/sweep.ts";

// To repeat one history: SWEEP=1 HISTORY_SEED=7.
const only = process.env.HISTORY_SEED;
export const seeds = only ? [Number(only)] : Array.from({ length: SWEEP ? 40 : 1 }, (_, index) => index + 1);
export const length = SWEEP ? 25 : 5;

export interface Dice {
  roll(sides: number): number;
  pick<T>(items: readonly T[]): T;
}

export function diceFrom(seed: number): Dice {
  let state = Math.imul(seed, 0x9e3779b1);
  const roll = (sides: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * sides);
  };
  return { roll, pick: (items) => items[roll(items.length)] as (typeof items)[number] };
}

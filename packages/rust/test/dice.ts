// For a longer run: HISTORIES=20 HISTORY_LENGTH=40. To repeat one history: HISTORY_SEED=7 HISTORIES=1.
const firstSeed = Number(process.env.HISTORY_SEED ?? 1);
export const seeds = Array.from({ length: Number(process.env.HISTORIES ?? 2) }, (_, index) => firstSeed + index);
export const length = Number(process.env.HISTORY_LENGTH ?? 8);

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

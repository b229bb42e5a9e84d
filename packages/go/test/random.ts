/** The same for the same seed. */
export function randomNumbers(seed) {
  let state = seed;
  const below = (limit) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor(((Math.imul(state ^ (state >>> 16), 0x45d9f3b) >>> 0) / 2 ** 32) * limit);
  };
  const pick = (list) => list[below(list.length)];
  return { below, pick };
}

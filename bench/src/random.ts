/** Seeded numbers, by Marsaglia's xorshift. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = Math.imul(seed + 1, 0x9e3779b1) || 1;
    for (let round = 0; round < 8; round++) this.word();
  }

  /** 32 bits. */
  word(): number {
    let bits = this.state;
    bits ^= bits << 13;
    bits ^= bits >>> 17;
    this.state = bits ^ (bits << 5);
    return this.state >>> 0;
  }

  between(low: number, high: number): number {
    return low + (this.word() / 2 ** 32) * (high - low);
  }

  /** A whole number from 0, and less than `limit`. */
  below(limit: number): number {
    return Math.floor(this.between(0, limit));
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  /** Sizes that add up to about `total`, many small and a few large, as those of build outputs are. */
  sizes(count: number, total: number, spread: number): number[] {
    const normal = (): number => Math.sqrt(-2 * Math.log(this.between(0, 1))) * Math.cos(this.between(0, 2 * Math.PI));
    const weights = Array.from({ length: count }, () => Math.exp(spread * normal()));
    const whole = weights.reduce((sum, weight) => sum + weight, 0);
    return weights.map((weight) => Math.ceil((weight / whole) * total));
  }
}

import { lutimesSync } from "node:fs";
import { onDisk } from "./names.ts";

// Manifests count time in microseconds since 1970, the finest that Node can write.

/** Longer than a tick of any file system's clock. */
export const TICK_MS = 20;

export function now(): number {
  return Date.now() * 1000;
}

export function toMicroseconds(nanoseconds: bigint): number {
  return Number((nanoseconds < 0n ? nanoseconds - 999n : nanoseconds) / 1000n);
}

/** The very number that Node's own `mtimeMs` gives, so that equal times compare equal. */
export function toMilliseconds(nanoseconds: bigint): number {
  return Number(nanoseconds / 1_000_000_000n) * 1000 + Number(nanoseconds % 1_000_000_000n) / 1e6;
}

/**
 * Node takes seconds as a float, which is only good to a quarter of a microsecond, so this aims at the middle of one.
 * As text, because Node takes a negative number to mean "now".
 */
export function asSeconds(time: number): string {
  return String((time + 0.5) / 1e6);
}

/** Sets the access and modification times of a file, a directory or a link itself. */
export function setTime(path: string, time: number, accessed = time): void {
  lutimesSync(onDisk(path), asSeconds(accessed), asSeconds(time));
}

/** Rounds times to microseconds so that unequal ones stay unequal and in order. Those after `latest` move up to it. */
export function roundTimes(times: readonly bigint[], latest = Number.POSITIVE_INFINITY): (time: bigint) => number {
  const moved = new Map<bigint, number>();
  let [last, previous]: [bigint | undefined, number] = [undefined, Number.NEGATIVE_INFINITY];
  for (const time of BigInt64Array.from(times).sort()) {
    if (time === last) continue;
    last = time;
    previous = Math.max(previous + 1, Math.min(latest, toMicroseconds(time)));
    if (previous !== toMicroseconds(time)) moved.set(time, previous);
  }
  return (time) => moved.get(time) ?? toMicroseconds(time);
}

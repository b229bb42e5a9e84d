import { lutimesSync } from "node:fs";
import { onDisk } from "./names.ts";

// Manifests count time in microseconds since 1970, the finest that Node can write.

/** Longer than a tick of any file system's clock. */
export const TICK_MS = 20;

const WINDOWS = process.platform === "win32";

/** The times that can be set and read back are this many microseconds apart. On Windows, Node counts in steps of 1.6. */
export const STEP = WINDOWS ? 8 : 1;

/** A multiple of this was set as such: by a coarse clock, or by a libuv before 1.52, which writes whole microseconds. */
const WHOLE = process.versions.uv.localeCompare("1.52", "en", { numeric: true }) < 0 ? 1000n : 1_000_000n;

/** Rounds down to a time that can be set. */
export function onStep(time: number): number {
  return Math.floor(time / STEP) * STEP;
}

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
 * A time before 1970 is text, because Node takes a negative number to mean "now".
 */
export function asSeconds(time: number): number | string {
  const seconds = (WINDOWS || time % 1e6 === 0 ? time : time + 0.5) / 1e6;
  return seconds < 0 ? String(seconds) : seconds;
}

/** The access time for a file of this time. Reads tell use, and APFS notes one only while that time is the earlier. */
export function asUnread(time: number): number | string {
  return asSeconds(time - 1e6);
}

/** Sets the access and modification times of a file, a directory or a link itself. */
export function setTime(path: string, time: number): void {
  lutimesSync(onDisk(path), asUnread(time), asSeconds(time));
}

/** The latest time that, once set, will not read as later than this. One that Node wrote comes back as it was. */
function roundDown(nanoseconds: bigint): number {
  const time = onStep(toMicroseconds(nanoseconds));
  if (WINDOWS || nanoseconds % WHOLE === 0n) return time;
  const seconds = Number(asSeconds(time));
  const written = BigInt(Math.trunc(seconds)) * 1_000_000_000n + BigInt(Math.trunc((seconds % 1) * 1e9));
  return written <= nanoseconds ? time : time - 1;
}

/**
 * Rounds times so that unequal ones stay unequal and in order, and none is after `latest`. Never up: Ninja notes an
 * output's time to the nanosecond, and builds it again if the file is later than that.
 */
export function roundTimes(times: readonly bigint[], latest = Number.POSITIVE_INFINITY): (time: bigint) => number {
  const moved = new Map<bigint, number>();
  let [last, next]: [bigint | undefined, number] = [undefined, onStep(latest) + STEP];
  for (const time of BigInt64Array.from(times).sort().reverse()) {
    if (time === last) continue;
    last = time;
    const own = roundDown(time);
    next = Math.min(next - STEP, own);
    if (next !== own) moved.set(time, next);
  }
  return (time) => moved.get(time) ?? roundDown(time);
}

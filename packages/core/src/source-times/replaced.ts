import { statOf } from "../system/files.ts";
import { toMicroseconds, toMilliseconds } from "../system/times.ts";
import type { Ledger } from "./ledger.ts";
import type { TimedSource } from "./restore.ts";

/** A source that the job changed, and left looking old. A copy on Windows does that, as `mv` and `cp -p` do anywhere. */
export function findReplacedByOlder(
  timed: readonly TimedSource[],
  ledger: Ledger,
  restoredAtMs: number,
): string | undefined {
  return timed.find(({ path, type }) => {
    const [stats, given] = [type === "file" ? statOf(path) : undefined, ledger.timeSetOn(path)];
    if (!stats || given === undefined) return false;
    return toMicroseconds(stats.mtimeNs) !== given && toMilliseconds(stats.mtimeNs) < restoredAtMs;
  })?.path;
}

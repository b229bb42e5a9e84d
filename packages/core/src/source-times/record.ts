import { join } from "node:path";
import type { Host } from "../job/host.ts";
import type { Sources } from "../preset/layer.ts";
import type { Source } from "../snapshot/manifest.ts";
import { statOf, unlessUnreadable } from "../system/files.ts";
import { namesIn } from "../system/names.ts";
import { TICK_MS, toMilliseconds } from "../system/times.ts";
import type { Ledger } from "./ledger.ts";
import { areaOf, describeDirectory, describeLink, sourcePaths } from "./listing.ts";
import type { TimedSource } from "./restore.ts";

/**
 * The names that a directory had at a moment, without what a later step left there, such as `__pycache__`. `undefined`
 * if no such name explains its last change: something may have come and gone.
 */
function namesAt(directory: string, ms: number): string[] | undefined {
  const changedMs = toMilliseconds(statOf(directory)?.mtimeNs ?? 0n);
  const names = unlessUnreadable(() => namesIn(directory)) ?? [];
  const children = names.map((name) => ({ name, stats: statOf(join(directory, name)) }));
  const late = children.filter(({ stats }) => stats && toMilliseconds(stats.birthtimeNs) > ms);
  const isLastChange = (time = 0n): boolean => Math.abs(changedMs - toMilliseconds(time)) < TICK_MS;
  if (!late.some(({ stats }) => isLastChange(stats?.birthtimeNs) || isLastChange(stats?.ctimeNs))) return undefined;
  return children.filter((child) => !late.includes(child)).map(({ name }) => name);
}

/** The record to save: each source's hash and real time, or neither if the job changed, added or removed it. */
export async function recordSources(
  sources: Sources,
  timed: readonly TimedSource[],
  { host, ledger }: { host: Host; ledger: Ledger },
  lastOutputMs: number,
): Promise<Source[]> {
  const area = areaOf(sources, host);
  const onlyGrewLater = ({ path, type, hash, origin }: TimedSource): boolean => {
    const names = type === "directory" && origin !== undefined && namesAt(path, lastOutputMs);
    return names ? describeDirectory(path, area, names).hash === hash : false;
  };
  const record = timed.map((source): Source => {
    const { path, type, hash, origin } = source;
    const time = ledger.timeIfUntouched(path, origin) ?? (onlyGrewLater(source) ? ledger.timeOf(path) : undefined);
    const same =
      time !== undefined && hash !== undefined && (type !== "link" || describeLink(path, area).hash === hash);
    return same ? { path, type, hash, time } : { path, type };
  });
  const known = new Set(timed.map((source) => source.path));
  for (const path of await sourcePaths(area, host.env)) {
    const stats = known.has(path) ? undefined : statOf(path);
    // What was made after the last output, such as a test report, had no part in any.
    if (stats && toMilliseconds(stats.birthtimeNs) <= lastOutputMs)
      record.push({ path, type: stats.isSymbolicLink() ? "link" : "file" });
  }
  return record;
}

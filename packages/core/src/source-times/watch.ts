// What a build read without saying so shows in access times. Under `relatime`, the usual mount option, a read moves a
// file's access time only while that is no later than its other times: the file is then *armed*.
import { type BigIntStats, existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../job/host.ts";
import type { Observation, Trace } from "../preset/claim.ts";
import { messageOf } from "../system/errors.ts";
import { statOf, unlessUnreadable } from "../system/files.ts";
import { runGit } from "../system/git.ts";
import { type Retimed, retimeIndex } from "../system/git-index.ts";
import { namesIn, onDisk } from "../system/names.ts";
import { TICK_MS, toMilliseconds } from "../system/times.ts";
import type { Ledger } from "./ledger.ts";
import { type Area, covers, isListed, sourcePaths } from "./listing.ts";

function isArmed({ atimeNs, mtimeNs, ctimeNs }: BigIntStats): boolean {
  return process.platform === "linux" ? atimeNs <= mtimeNs || atimeNs <= ctimeNs : atimeNs < mtimeNs;
}

/** Whether the first read of a file and of its directory shows, and no later one overwrites it. */
async function showsFirstReads(file: string, arm: (path: string) => void): Promise<boolean> {
  const paths = [file, dirname(file)];
  const read = async (): Promise<(BigIntStats | undefined)[]> => {
    await sleep(TICK_MS / 2);
    unlessUnreadable(() => [readFileSync(onDisk(file)), readdirSync(onDisk(dirname(file)))]);
    return paths.map(statOf);
  };
  paths.forEach(arm);
  const [before, first, second] = [paths.map(statOf), await read(), await read()];
  return first.every(
    (stats, place) =>
      stats && !isArmed(stats) && stats.atimeNs !== before[place]?.atimeNs && stats.atimeNs === second[place]?.atimeNs,
  );
}

/**
 * Arms the project's files in all that the job's presets watch, after the last of our own reads. Files that git ignores
 * are left alone, as other tools may count on their exact times. One that was read before just counts as read.
 */
export async function startWatching(area: Area, ledger: Ledger, host: Host): Promise<void> {
  const files = await sourcePaths(area, host.env);
  const directories = new Set<string>();
  for (const file of files) {
    for (let path = dirname(file); !directories.has(path) && covers(area, path); path = dirname(path))
      directories.add(path);
  }
  const retimed = new Map<number, Retimed>();
  const arm = (path: string): void => {
    const before = statOf(path);
    const after = before && !isArmed(before) && unlessUnreadable(() => ledger.arm(path, before));
    if (!before || !after) return;
    const inode = Number(BigInt.asUintN(32, before.ino));
    retimed.set(inode, { before: retimed.get(inode)?.before ?? before, after });
  };
  const sample = files.find((path) => {
    const stats = statOf(path);
    return stats?.isFile() && stats.size > 0 && stats.size < 1e6;
  });
  // NTFS writes access times up to an hour late.
  const works = process.platform !== "win32" && sample !== undefined && (await showsFirstReads(sample, arm));
  if (works) for (const path of [...files, ...directories]) arm(path);

  for (const checkout of retimed.size > 0 ? directories : []) {
    try {
      if (existsSync(join(checkout, ".git", "index")) || statOf(join(checkout, ".git"))?.isFile())
        retimeIndex(checkout, retimed);
    } catch (error) {
      host.log.debug(`Git reads the sources in ${checkout}, as its index was left alone: ${messageOf(error)}`);
      await runGit(["update-index", "-q", "--refresh"], { cwd: checkout, env: host.env });
    }
  }
  // Git reads this before anything else, so it tells whether a build asked git at all.
  for (const head of works ? [...directories].map((directory) => join(directory, ".git", "HEAD")) : []) arm(head);
  ledger.watchedSinceMs = works ? Date.now() : undefined;
  ledger.write();
}

/** Reads no file, and looks at each directory's times before it lists it. */
export function observe(area: Area, ledger: Ledger): Observation {
  const traces: Trace[] = [];
  const waiting = [...area.roots];
  for (let path = waiting.pop(); path !== undefined; path = waiting.pop()) {
    const stats = covers(area, path) && unlessUnreadable(() => statOf(path));
    if (!stats) continue;
    const type = stats.isDirectory() ? "directory" : stats.isSymbolicLink() ? "link" : "file";
    if (type === "file" && !stats.isFile()) continue;
    traces.push({
      path,
      type,
      size: Number(stats.size),
      bornMs: toMilliseconds(stats.birthtimeNs),
      changedMs: ledger.changedMs(path, stats),
      readMs: isArmed(stats) ? Number.POSITIVE_INFINITY : toMilliseconds(stats.atimeNs),
    });
    for (const name of (type === "directory" && unlessUnreadable(() => namesIn(path))) || []) {
      if (isListed(name)) waiting.push(name === ".git" ? join(path, name, "HEAD") : join(path, name));
    }
  }
  return { sinceMs: ledger.watchedSinceMs ?? Number.POSITIVE_INFINITY, traces };
}

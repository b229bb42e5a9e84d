import { lstatSync, type Stats, statSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import {
  type Environment,
  type FoundFile,
  isWithin,
  namesIn,
  type Observation,
  onDisk,
  type SaveFacts,
  unlessUnreadable,
} from "@cache-presets/core";
import type { Reach, ReachOf } from "./reach.ts";

/** A file of the target directory that is not among a unit's own: a product, or what a script or a step put there. */
export interface Loose {
  readonly file: FoundFile;
  /** The unit whose product it is. */
  readonly owner?: Build;
}

/** What the save knows of the job's builds, and where they took place. */
export interface Scene {
  readonly builds: readonly Build[];
  /** Those that need a new claim: this job built them, or the snapshot had none. */
  readonly fresh: readonly Build[];
  readonly loose: ReadonlyMap<string, Loose>;
  /** When cargo last looked at a unit. */
  usedMs(build: Build): number;
  claimOf: SaveFacts["claimOf"];
  isRecordedSource: SaveFacts["isRecordedSource"];
  readonly reachOf: ReachOf;
  readonly restoredAtMs: number;
  observe(): Observation;
  /** The watched directories. */
  readonly checkout: readonly string[];
  /** Target and build directories. */
  readonly outputs: readonly string[];
  /** Where cargo unpacks crates and checks out repositories. A checksum vouches for what it puts there. */
  readonly downloads: readonly string[];
  /** The directories of all local packages. */
  readonly packages: ReadonlySet<string>;
  readonly home: string;
  readonly env: Environment;
}

type Window = Pick<Build, "startedMs" | "finishedMs">;

export function isDuring(timeMs: number, { startedMs, finishedMs }: Window): boolean {
  return startedMs <= timeMs && timeMs <= finishedMs;
}

export function isInAny(path: string, directories: readonly string[]): boolean {
  return directories.some((directory) => isWithin(path, directory));
}

/** Cargo judges these by their sources' times. */
export function isJudgedByTime({ origin }: Build): boolean {
  return origin === "local" || origin === "vendored";
}

/** The absolute paths in the job's variables that a unit names. */
export function pathsInVariables({ env }: Scene, { own }: Reach): string[] {
  return Object.entries(env).flatMap(([name, value = ""]) => (own.leads.has(name) && isAbsolute(value) ? [value] : []));
}

export function statOf(path: string): Stats | undefined {
  return unlessUnreadable(() => lstatSync(onDisk(path), { throwIfNoEntry: false }));
}

export function statBehind(path: string): Stats | undefined {
  return unlessUnreadable(() => statSync(onDisk(path), { throwIfNoEntry: false }));
}

export function childrenOf(directory: string): string[] {
  return (unlessUnreadable(() => namesIn(directory)) ?? []).map((name) => join(directory, name));
}

/** A path and all below it, through links as cargo goes, but for what lies in `skipped`. */
export function treeOf(top: string, skipped: readonly string[] = []): string[] {
  const entered = new Set<string>();
  const paths = [top];
  for (const path of paths) {
    const stats = statBehind(path);
    if (!stats?.isDirectory() || entered.has(`${stats.dev}:${stats.ino}`)) continue;
    entered.add(`${stats.dev}:${stats.ino}`);
    for (const child of childrenOf(path)) if (!isInAny(child, skipped)) paths.push(child);
  }
  return paths;
}

import type { Ref } from "@cache-presets/core";
import { Random } from "../random.ts";

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;
export const MAIN: Ref = { type: "branch", name: "main" };

const JOBS = 20;
const NIGHTLY = 4;
const PULL_REQUESTS = 30;
const MERGES = 20;
const DEPENDENCIES = 60;
const OWN = 24;
const OWN_SHARE = 0.35;

/** The version of each unit: the dependencies, then the repository's own packages. Equal versions are equal outputs. */
export interface Tree {
  readonly lock: number;
  readonly versions: readonly number[];
}

export interface JobKind {
  readonly name: string;
  readonly nightly: boolean;
  /** The compressed size of each unit's outputs. */
  readonly sizes: readonly number[];
}

export interface Run {
  readonly job: JobKind;
  readonly ref: Ref;
  readonly tree: Tree;
  readonly commit: number;
  readonly start: number;
  readonly end: number;
}

export const isOwn = (unit: number): boolean => unit >= DEPENDENCIES;

const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
const EMPTY: Tree = { lock: 0, versions: range(DEPENDENCIES + OWN).map(() => 0) };

/** A change is a tree of increments, so merging is adding. */
function merge(tree: Tree, change: Tree): Tree {
  return {
    lock: tree.lock + change.lock,
    versions: tree.versions.map((version, unit) => version + (change.versions[unit] ?? 0)),
  };
}

/** Each package is rebuilt by an edit of itself, or of any below it. Each depends on one or two earlier ones. */
function packageGraph(random: Random): Set<number>[] {
  const below: Set<number>[] = [];
  for (const index of range(OWN)) {
    const direct = range(index === 0 ? 0 : 1 + random.below(2)).map(() => random.below(index));
    below.push(new Set([index, ...direct.flatMap((other) => [...(below[other] ?? [])])]));
  }
  return below;
}

/** What one pull request touches: of 20, one changes the lock file, three change no code, and the rest edit code. */
function changesOf(random: Random, graph: readonly Set<number>[]): (push: number) => Tree {
  const kind = random.below(20);
  const edited = range(kind >= 17 ? 0 : 1 + random.below(3)).map(() => random.below(OWN));
  return (push) => {
    const lock = kind === 0 && push === 0;
    const rebuilt = (unit: number): boolean =>
      isOwn(unit)
        ? lock || edited.some((index) => graph[unit - DEPENDENCIES]?.has(index))
        : lock && random.chance(0.25);
    return {
      lock: lock ? random.word() : 0,
      versions: EMPTY.versions.map((_, unit) => (rebuilt(unit) ? random.word() : 0)),
    };
  };
}

interface Trigger {
  readonly at: number;
  readonly kind: "push" | "merge" | "night";
  readonly ref: Ref;
  readonly change: Tree;
}

function triggersOf(day: number, random: Random, graph: readonly Set<number>[]): Trigger[] {
  const triggers: Trigger[] = [{ at: day * DAY + 180 * MINUTE, kind: "night", ref: MAIN, change: EMPTY }];
  for (const index of range(PULL_REQUESTS)) {
    const ref: Ref = { type: "pull", name: `${day * PULL_REQUESTS + index + 1}` };
    const changeAt = changesOf(random, graph);
    let at = day * DAY + random.between(8 * 60, 17 * 60) * MINUTE;
    let change = EMPTY;
    for (const push of range(1 + random.below(5))) {
      change = merge(change, changeAt(push));
      triggers.push({ at, kind: "push", ref, change });
      at += random.between(15, 90) * MINUTE;
    }
    if (index < MERGES) triggers.push({ at, kind: "merge", ref: MAIN, change });
  }
  return triggers;
}

/** Every run of every job. The same seed gives the same history, whatever the size. */
export function workload(seed: number, days: number, jobSize: number): Run[] {
  const random = new Random(seed);
  const graph = packageGraph(random);
  const jobs = range(JOBS).map((index): JobKind => {
    // From half the average to one and a half times it, with the nightly jobs spread among them.
    const size = jobSize * (0.5 + index / (JOBS - 1));
    const sizes = [...random.sizes(DEPENDENCIES, size * (1 - OWN_SHARE), 1), ...random.sizes(OWN, size * OWN_SHARE, 1)];
    return { name: `job-${index}`, nightly: index % (JOBS / NIGHTLY) === 2, sizes };
  });
  const triggers = range(days).flatMap((day) => triggersOf(day, random, graph));
  let main = EMPTY;
  return triggers
    .sort((a, b) => a.at - b.at)
    .flatMap(({ at, kind, ref, change }, commit) => {
      // A pull request is built on its merge with the default branch.
      const tree = merge(main, change);
      if (kind === "merge") main = tree;
      const started = jobs.filter((job) => job.nightly === (kind === "night"));
      return started.map((job) => {
        const start = at + random.between(0, 0.5) * MINUTE;
        return { job, ref, tree, commit, start, end: start + random.between(3, 12) * MINUTE };
      });
    });
}

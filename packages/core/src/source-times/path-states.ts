import { type BigIntStats, readlinkSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Claim } from "../preset/claim.ts";
import type { Fact } from "../snapshot/claims.ts";
import { digest } from "../system/digest.ts";
import { isWithin, statOf, unlessUnreadable } from "../system/files.ts";
import { decodeName, namesIn, onDisk } from "../system/names.ts";
import { toMicroseconds, toMilliseconds } from "../system/times.ts";
import type { Ledger } from "./ledger.ts";
import { hashContent, isListed, type Listed, namesAsSeen } from "./listing.ts";

export const ABSENT = "absent";
/** In the state of a path that leads through a link. */
export const ROUTE = " at ";
const LISTING = "listing ";
/** As many as Linux follows. */
const MOST_LINKS = 40;

export interface Surroundings {
  /** Sources whose hashes are known, so that they need not be read again. */
  readonly sources: readonly Listed[];
  /** Caches, and what the tool makes by itself: in no listing, and nor is a directory on the way to one. */
  readonly unlisted: readonly string[];
}

interface Found {
  /** Where the path leads. */
  readonly real: string;
  readonly stats: BigIntStats;
}

export function isListing({ value }: Fact): boolean {
  return value.startsWith(LISTING);
}

export function follow(path: string): Found | undefined {
  const real = unlessUnreadable(() => decodeName(realpathSync.native(onDisk(path), "latin1")));
  const stats = real === undefined ? undefined : statOf(real);
  return real === undefined || !stats ? undefined : { real, stats };
}

/** What is at a path now, as a short text that differs whenever a build could tell. */
export class PathStates {
  private readonly hashes: Map<string, string | undefined>;
  private readonly unlisted: readonly string[];

  constructor({ sources, unlisted }: Surroundings) {
    this.hashes = new Map(sources.flatMap(({ path, type, hash }) => (type === "file" ? [[path, hash]] : [])));
    this.unlisted = unlisted;
  }

  /** `undefined` for what cannot be read. */
  of(path: string): string | undefined {
    return this.hashes.get(path) ?? this.describe(path, follow(path));
  }

  /** @param names stands in for a directory's present names */
  describe(path: string, found: Found | undefined, names = namesIn): string | undefined {
    if (!found) return ABSENT;
    const { real, stats } = found;
    const route = real === path ? "" : ROUTE + digest(real);
    if (stats.isDirectory()) {
      const counts = (name: string): boolean =>
        isListed(name) && !this.unlisted.some((other) => isWithin(other, join(real, name)));
      return unlessUnreadable(() => LISTING + digest(names(real).filter(counts).sort()) + route);
    }
    // Reading a device or a pipe may never end.
    const content = stats.isFile() ? (this.hashes.get(real) ?? hashContent(real, Number(stats.mode))) : "special";
    return content && content + route;
  }
}

/** The links that lie on the way to a path. */
function linksTo(path: string, links = new Set<string>()): Set<string> {
  for (let step = path; dirname(step) !== step && links.size < MOST_LINKS; step = dirname(step)) {
    if (links.has(step) || !statOf(step)?.isSymbolicLink()) continue;
    links.add(step);
    const text = decodeName(readlinkSync(onDisk(step), "latin1"));
    linksTo(resolve(follow(dirname(step))?.real ?? "", text, `.${path.slice(step.length)}`), links);
  }
  return links;
}

export interface JobPast extends Surroundings {
  readonly ledger: Ledger;
  readonly restoredAtMs: number;
  /** Where the job's own steps write: the checkout, the home and the temporary folders. */
  readonly workplaces: readonly string[];
}

type Reader = Pick<Claim, "startedMs" | "finishedMs" | "awaitsInstalls">;

/** The state in which a unit found a path, worked out after the job. */
export class PastStates {
  private readonly job: JobPast;
  private readonly states: PathStates;
  /** Hashes from the restore say nothing of a file that was written since. */
  private readonly afresh: PathStates;
  private readonly settled = new Map<string, Fact | undefined>();

  constructor(job: JobPast) {
    this.job = job;
    this.states = new PathStates(job);
    this.afresh = new PathStates({ ...job, sources: [] });
  }

  /** `undefined` if the job changed it. The next job may do so in another way, after the restore has looked. */
  read(path: string, reader: Reader): Fact | undefined {
    if (this.settled.has(path)) return this.settled.get(path);
    const { restoredAtMs, workplaces } = this.job;
    const found = follow(path);
    if (!this.isChanged(path, found)) {
      this.settled.set(path, factOf(path, this.states.describe(path, found), found));
      return this.settled.get(path);
    }
    if (found?.stats.isDirectory() && !this.isRerouted(path, found)) {
      const names = namesAsSeen(found.real, reader.startedMs, reader.finishedMs);
      const seen = names && this.states.describe(path, found, () => names);
      const fact = factOf(path, seen, found);
      return fact && { ...fact, later: this.states.describe(path, found) };
    }
    // A package manager keeps the times that are in the package.
    const installed =
      found &&
      toMilliseconds(found.stats.mtimeNs) < restoredAtMs &&
      !workplaces.some((place) => isWithin(path, place) || isWithin(found.real, place));
    const fact = installed && reader.awaitsInstalls ? this.written(path) : undefined;
    return fact && { ...fact, awaited: true };
  }

  written(path: string): Fact | undefined {
    const found = follow(path);
    return factOf(path, this.afresh.describe(path, found), found);
  }

  /** Whether the job has changed what is at a path, removed the source that was there, or turned a link on the way. */
  isChanged(path: string, found = follow(path)): boolean {
    const itself = found ? this.isTouched(found.real, found.stats) : this.states.of(path) !== ABSENT;
    return itself || this.isRerouted(path, found);
  }

  private isRerouted(path: string, found: Found | undefined): boolean {
    return found?.real !== path && [...linksTo(path)].some((link) => this.isTouched(link, statOf(link)));
  }

  private isTouched(path: string, stats: BigIntStats | undefined): boolean {
    return stats !== undefined && this.job.ledger.changedMs(path, stats) >= this.job.restoredAtMs;
  }
}

function factOf(path: string, value: string | undefined, found: Found | undefined): Fact | undefined {
  return value === undefined ? undefined : { path, value, time: found && toMicroseconds(found.stats.mtimeNs) };
}

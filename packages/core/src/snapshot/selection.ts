import { dirname, resolve } from "node:path";
import type { Layer, Unit } from "../preset/layer.ts";
import { formatBytes } from "../system/text.ts";
import { toMicroseconds } from "../system/times.ts";
import { type Entry, type FileEntry, type Manifest, parentOf } from "./manifest.ts";
import type { Scanned } from "./scan.ts";

const DAY = 86_400e6;
const PEAK_WINDOW = 14 * DAY;
const HEADROOM = 1.5;
/** A job that has not saved for this long no longer holds on to downloads. */
const USER_LIFE = 30 * DAY;

export interface SelectionFacts {
  readonly kind: Layer["kind"];
  readonly pooled?: boolean | undefined;
  readonly maxSize: number;
  /** No `needed` unit may be left out. */
  readonly exact?: boolean;
  readonly now: number;
  /** Stands for this job in a download layer, or in a pooled one. */
  readonly user: string;
  /** The snapshot that this one follows. Its `peaks` count only if it is this job's. */
  readonly history: Pick<Manifest, "savedAt" | "peaks" | "users">;
  readonly previous: ReadonlyMap<string, Entry>;
}

export interface Dropped {
  readonly name: string;
  readonly reason: string;
  readonly bytes: number;
}

export interface Selection extends Pick<Manifest, "peaks" | "users"> {
  /** In the order of the scan. */
  readonly kept: readonly Scanned[];
  readonly dropped: readonly Dropped[];
  readonly volatile: ReadonlySet<Scanned>;
  use(file: Scanned): Pick<FileEntry, "usedAt" | "usedBy">;
}

export interface Group extends Unit {
  readonly files: readonly Scanned[];
}

/** Turns each unit's paths into the files at and below them. */
export function groupFiles(files: readonly Scanned[], units: readonly Unit[]): Group[] {
  const byPath = new Map<string, Scanned[]>();
  const children = new Map<string, Scanned[]>();
  const append = (map: Map<string, Scanned[]>, path: string, file: Scanned): unknown =>
    map.get(path)?.push(file) ?? map.set(path, [file]);
  for (const file of units.length > 0 ? files : []) {
    append(byPath, file.path, file);
    append(children, dirname(file.path), file);
  }
  const descendants = (path: string): Scanned[] =>
    (children.get(path) ?? []).flatMap((file) =>
      file.type === "directory" ? [file, ...descendants(file.path)] : [file],
    );
  const filesAt = (path: string): Scanned[] => [...(byPath.get(path) ?? []), ...descendants(path)];
  return units.map((unit) => ({
    ...unit,
    files: unit.paths.flatMap((path) => filesAt(byPath.has(path) ? path : resolve(path))),
  }));
}

/** A set of files, and its size with hard links counted once. */
class Kept {
  readonly files = new Set<Scanned>();
  private readonly twins = new Set<Scanned>();
  bytes = 0;

  costOf(files: readonly Scanned[]): number {
    const inodes = new Set(files.map((file) => file.twin ?? file));
    return [...inodes].reduce((sum, inode) => sum + (this.counts(inode) ? 0 : inode.size), 0);
  }

  private counts(inode: Scanned): boolean {
    return this.files.has(inode) || this.twins.has(inode);
  }

  add(files: readonly Scanned[]): void {
    for (const file of files) {
      if (!this.counts(file.twin ?? file)) this.bytes += file.size;
      this.files.add(file);
      if (file.twin) this.twins.add(file.twin);
    }
  }
}

/** Applies the size rules of docs/architecture.md to what a preset said of its files. */
export function selectFiles(files: readonly Scanned[], units: readonly Unit[], facts: SelectionFacts): Selection {
  const { history, now, maxSize } = facts;
  const groups = groupFiles(files, units);
  const filesOf = (wanted: (group: Group) => unknown): Set<Scanned> =>
    new Set(groups.filter(wanted).flatMap((group) => group.files));
  const previous = (file: Scanned): FileEntry | undefined => {
    const entry = facts.previous.get(file.name);
    return entry?.type === "file" ? entry : undefined;
  };
  const lastUse = (file: Scanned): number =>
    previous(file) ? (previous(file)?.usedAt ?? history.savedAt) : Math.min(now, toMicroseconds(file.mtimeNs));
  const others = new Map(
    Object.entries(history.users).filter(([user, at]) => user !== facts.user && now - at < USER_LIFE),
  );
  const otherUsers = (file: Scanned): string[] => previous(file)?.usedBy?.filter((user) => others.has(user)) ?? [];

  const kept = new Kept();
  const dropped: (Group & { why: string })[] = [];
  const offer = (group: Group, limit: number, why: string): boolean => {
    const fits = kept.bytes + kept.costOf(group.files) <= limit;
    if (fits) kept.add(group.files);
    else dropped.push({ ...group, why });
    return fits;
  };

  const recognised = filesOf(() => true);
  kept.add(files.filter((file) => !recognised.has(file)));
  const overMax = `beyond "max-size" (${Number.isFinite(maxSize) ? formatBytes(maxSize) : ""})`;
  if (facts.exact) kept.add([...filesOf(({ verdict }) => verdict === "needed")]);
  if (kept.bytes > maxSize)
    throw new Error(`it holds ${formatBytes(kept.bytes)} that cannot be pruned, which is ${overMax}`);
  const inUse = groups.filter(({ verdict }) => verdict === "needed" || verdict === "used");
  for (const group of inUse.sort((a, b) => Number(a.volatile ?? 0) - Number(b.volatile ?? 0)))
    offer(group, maxSize, overMax);

  // Only the greatest use since each moment can ever matter, so smaller and older ones are forgotten.
  const earlier = history.peaks.filter(({ at, bytes }) => history.savedAt - at <= PEAK_WINDOW && bytes > kept.bytes);
  const peaks = [...earlier, { at: now, bytes: kept.bytes }];
  const room = Math.min(maxSize, HEADROOM * Math.max(...peaks.map((peak) => peak.bytes)));
  // A unit is as old as its oldest file, since files that it shares may have been used through another.
  const ageOf = (group: Group): number =>
    group.files.reduce((time, file) => (file.type === "file" ? Math.min(time, lastUse(file)) : time), now);
  const idle = groups.filter(({ verdict }) => verdict === "idle").map((group) => ({ group, usedAt: ageOf(group) }));
  // Once a unit has not fitted, older ones go too. Tiny ones would otherwise pile up in the gap for ever.
  let fullAt = Number.NEGATIVE_INFINITY;
  const ofOthers: Group[] = [];
  for (const { group, usedAt } of idle.sort((a, b) => b.usedAt - a.usedAt)) {
    if (group.files.some((file) => otherUsers(file).length > 0)) ofOthers.push(group);
    else if (facts.kind === "build") {
      const why = room === maxSize ? overMax : "not used lately, and the layer is full";
      if (!offer(group, usedAt < fullAt ? 0 : room, why)) fullAt = Math.max(fullAt, usedAt);
    } else dropped.push({ ...group, why: group.reason ?? "no lock file names it, and no job uses it" });
  }
  // Last, so that they take none of this job's room.
  for (const group of ofOthers) offer(group, maxSize, overMax);
  for (const group of groups)
    if (group.verdict === "dropped") dropped.push({ ...group, why: group.reason ?? "not worth keeping" });

  const parents = new Set<string>();
  for (const file of kept.files) {
    for (let name = parentOf(file.name); name !== "" && !parents.has(name); name = parentOf(name)) parents.add(name);
  }
  const used = filesOf(({ verdict }) => verdict === "used" || (verdict === "needed" && facts.kind === "build"));
  const shared = facts.kind === "download" || facts.pooled;
  return {
    kept: files.filter((file) => kept.files.has(file) || parents.has(file.name)),
    dropped: dropped.map(({ name, why, files: unitFiles }) => {
      const bytes = kept.costOf(unitFiles);
      // Counted as kept from here on, so that a file that several units share is reported once.
      kept.add(unitFiles);
      return { name, reason: why, bytes };
    }),
    volatile: filesOf((group) => group.volatile),
    peaks: facts.kind === "build" ? peaks : [],
    users: shared ? { ...Object.fromEntries(others), [facts.user]: now } : {},
    use(file) {
      const isIdle = facts.kind === "build" && recognised.has(file) && !used.has(file);
      const usedBy = shared ? [...otherUsers(file), ...(used.has(file) ? [facts.user] : [])] : [];
      return { ...(isIdle && { usedAt: lastUse(file) }), ...(usedBy.length > 0 && { usedBy }) };
    },
  };
}

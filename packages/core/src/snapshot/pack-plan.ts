import { total } from "../system/sum.ts";
import type { Pack } from "./manifest.ts";

const MB = 1e6;
/** Past this share of dead bytes, the worst packs are written again until it is down to `DEAD_GOAL`. */
const DEAD_LIMIT = 0.2;
const DEAD_GOAL = 0.1;
/** A save is split from this size on. Each pack travels on a connection of its own, and is rewritten on its own. */
const PACK = 256 * MB;
/** A pack below this size takes a moment to write again, but two requests of every job that restores it. */
const SMALL_PACK = 32 * MB;
/** Once a snapshot has this many packs, the small ones are merged into its next. */
const MERGE_AT = 4;
/** But a save that adds next to nothing takes along no pack above this size, or job after job would upload that again. */
const TINY_PACK = 8 * MB;
/** Worth more requests than the budget has: stores limit the size of an entry. */
const LARGEST_PACK = 2000 * MB;
const LAZY_PACK = 32 * MB;
const LAZY_BUDGET: PackBudget = { uploads: 44, packs: 80 };

/** The most packs that a restore of one layer fetches. Each takes two requests, and can be evicted on its own. */
export const MOST_PACKS = 12;

export interface PackBudget {
  /** The most packs that one save writes. */
  readonly uploads: number;
  /** The most that a snapshot names. */
  readonly packs: number;
}

/** One distinct content. */
export interface Content {
  readonly size: number;
  readonly lazy: boolean;
  readonly volatile: boolean;
  readonly onDisk: boolean;
  /** The pack that holds it already. */
  readonly pack?: Pack;
}

export interface PackingFacts {
  readonly budget: PackBudget;
  /** Whether there is no snapshot to build on. */
  readonly first: boolean;
  /** Whether lazy files keep to `budget` too, rather than to their own larger one. */
  readonly fetchesAll?: boolean;
  /** Packs that must stay as they are, such as those that a pull request inherited. */
  frozen(pack: Pack): boolean;
}

interface Tally<C> {
  readonly pack: Pack;
  readonly contents: readonly C[];
  readonly live: number;
  readonly movable: boolean;
}

/** Whether a pack will soon be superseded, and is large enough for its compression to hold up the job. */
export function isShortLived(contents: readonly Content[]): boolean {
  return total(contents) >= SMALL_PACK && contents.every((content) => content.volatile);
}

/** Cuts a list into at most `count` runs of about equal size. */
function split<C extends Content>(contents: readonly C[], count: number): C[][] {
  const bytes = total(contents);
  const share = bytes / Math.max(count, Math.ceil(bytes / LARGEST_PACK));
  const runs = new Map<number, C[]>();
  let before = 0;
  for (const content of contents) {
    const index = Math.floor((before + content.size / 2) / share);
    if (!runs.get(index)?.push(content)) runs.set(index, [content]);
    before += content.size;
  }
  return [...runs.values()];
}

function tally<C extends Content>(contents: readonly C[], facts: PackingFacts): Tally<C>[] {
  const byPack = new Map<Pack, C[]>();
  for (const content of contents) {
    if (content.pack && !byPack.get(content.pack)?.push(content)) byPack.set(content.pack, [content]);
  }
  return [...byPack].map(([pack, held]) => ({
    pack,
    contents: held,
    live: total(held),
    movable: !facts.frozen(pack) && held.every((content) => content.onDisk),
  }));
}

/** Dead bytes in packs that cannot move are no reason to rewrite the others. */
function wasteful<C>(tallies: readonly Tally<C>[], liveBytes: number): Tally<C>[] {
  const deadIn = ({ pack, live }: Tally<C>): number => pack.size - live;
  const worstFirst = tallies.filter((one) => one.movable).sort((a, b) => a.live / a.pack.size - b.live / b.pack.size);
  let dead = worstFirst.reduce((sum, one) => sum + deadIn(one), 0);
  if (dead <= DEAD_LIMIT * (liveBytes + dead)) return [];
  return worstFirst.filter((one) => {
    if (dead <= DEAD_GOAL * (liveBytes + dead)) return false;
    dead -= deadIn(one);
    return true;
  });
}

/**
 * Lays out new content within the packs that a snapshot may name. The smallest packs are written again with it: as many
 * as it takes to make room for one, and as are `spare`.
 */
function withinCount<C extends Content>(
  fresh: C[],
  staying: Tally<C>[],
  { most, spare }: { most: number; spare: number },
  layOut: (contents: C[], room: number) => C[][],
): C[][] {
  if (fresh.length === 0) return [];
  const smallestFirst = staying.filter(({ movable }) => movable).sort((a, b) => a.live - b.live);
  const absorbed = smallestFirst.slice(0, Math.max(0, spare, staying.length + 1 - most));
  const contents = [...fresh, ...absorbed.flatMap((one) => one.contents)];
  return layOut(contents, Math.max(1, most - staying.length + absorbed.length));
}

/** Content that is likely to change goes in packs of its own, which then die whole. */
function layOutEager<C extends Content>(contents: C[], uploads: number): C[][] {
  const packsOf = (list: C[], most: number): C[][] => split(list, Math.min(most, Math.ceil(total(list) / PACK)));
  if (uploads === 1) return packsOf(contents, 1);
  const [stable, volatile] = [contents.filter((c) => !c.volatile), contents.filter((c) => c.volatile)];
  const share = Math.round((uploads * total(volatile)) / (total(contents) || 1));
  const hot = packsOf(volatile, Math.max(1, Math.min(share, uploads - (stable.length > 0 ? 1 : 0))));
  return [...packsOf(stable, uploads - hot.length), ...hot];
}

/** The contents of each pack to write. A content that is in none of them stays in the pack that holds it. */
export function planPacks<C extends Content>(contents: readonly C[], facts: PackingFacts): C[][] {
  const tallies = tally(contents, facts);
  // A layer that was not lazy wrote these, and every restore fetches them until they are split.
  const mostlyLazy = tallies.filter(
    (one) => one.movable && !one.pack.lazy && total(one.contents.filter((c) => c.lazy)) > one.live / 2,
  );
  const rewritten = new Set([...wasteful(tallies, total(contents)), ...mostlyLazy]);
  const toWrite = [...contents.filter((content) => !content.pack), ...[...rewritten].flatMap((one) => one.contents)];
  const staying = tallies.filter((one) => !rewritten.has(one));
  const isLazy = (one: Tally<C>): boolean => one.contents.every((content) => content.lazy);

  const eager = staying.filter((one) => !isLazy(one));
  const mergeBelow = Math.min(SMALL_PACK, TINY_PACK + 4 * total(toWrite));
  const small = eager.filter((one) => one.movable && one.live < mergeBelow);
  const spare = eager.length < MERGE_AT ? 0 : Math.min(small.length, eager.length - 1);
  const uploadsFor = (list: C[], room: number): number => {
    // Saves after the first are frequent, so a little content is not worth a second pack.
    const sparing = total(list) < SMALL_PACK ? 1 : Math.max(2, Math.ceil(total(list) / PACK));
    return Math.min(room, facts.budget.uploads, facts.first ? room : sparing);
  };
  // One upload is left for the other files.
  const lazyBudget = facts.fetchesAll
    ? { ...facts.budget, uploads: Math.max(1, facts.budget.uploads - 1) }
    : LAZY_BUDGET;
  const lazySize = facts.fetchesAll ? PACK : Math.max(LAZY_PACK, total(contents) / (LAZY_BUDGET.packs * 0.75));

  return [
    ...withinCount(
      toWrite.filter((c) => !c.lazy),
      eager,
      { most: facts.budget.packs, spare },
      (list, room) => layOutEager(list, uploadsFor(list, room)),
    ),
    ...withinCount(
      toWrite.filter((c) => c.lazy),
      staying.filter(isLazy),
      { most: lazyBudget.packs, spare: 0 },
      (list, room) => split(list, Math.min(room, lazyBudget.uploads, Math.ceil(total(list) / lazySize))),
    ),
  ];
}

// Which bytes of a pack to ask for.
import type { Frame } from "./codec.ts";

/** A gap that is smaller than this costs less to download than the request that would skip it. */
const NEAR = 2 * 1024 * 1024;
/** For each pack. A store that ignores `Range` sends the start of the pack again for each. */
const MOST_RANGES = 6;

/** Where some bytes are in the unpacked pack. */
interface Stretch {
  readonly offset: number;
  readonly size: number;
}

/** A frame, where it is, and those of the wanted files that have bytes in it. */
export interface NeededFrame<File> {
  readonly frame: Frame;
  /** In the unpacked pack. */
  readonly offset: number;
  /** In the stored pack. */
  readonly start: number;
  readonly end: number;
  readonly files: File[];
}

/** The frames that hold any of `files`, in order. */
export function neededFrames<File extends Stretch>(
  frames: readonly Frame[],
  files: readonly File[],
): NeededFrame<File>[] {
  let [offset, end] = [0, 0];
  const all = frames.map((frame): NeededFrame<File> => {
    offset += frame.size;
    end += frame.stored;
    return { frame, offset: offset - frame.size, start: end - frame.stored, end, files: [] };
  });
  const startsBy = (index: number, limit: number): boolean => (all[index]?.offset ?? Number.NaN) <= limit;
  let first = 0;
  for (const file of files.toSorted((a, b) => a.offset - b.offset)) {
    while (startsBy(first + 1, file.offset)) first++;
    for (let index = first; startsBy(index, file.offset + file.size - 1); index++) all[index]?.files.push(file);
  }
  return all.filter((one) => one.files.length > 0);
}

/** Sorts frames into the runs that one request each will fetch. Only the widest gaps part them. */
export function joinRanges<Place extends { start: number; end: number }>(needed: readonly Place[]): Place[][] {
  const cuts = needed
    .map(({ start }, index) => ({ index, gap: start - (needed[index - 1]?.end ?? start) }))
    .filter(({ gap }) => gap >= NEAR)
    .sort((a, b) => b.gap - a.gap)
    .slice(0, MOST_RANGES - 1)
    .map(({ index }) => index)
    .sort((a, b) => a - b);
  return needed.length === 0 ? [] : [0, ...cuts].map((from, at) => needed.slice(from, cuts[at]));
}

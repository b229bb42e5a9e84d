import { availableParallelism } from "node:os";
import pLimit from "p-limit";

const SMALL_PACK = 16e6;

/** It may call `makeWay` to let the next one start before it ends. */
type Transfer<T> = (makeWay: () => void) => Promise<T>;

/**
 * Paces the transfers of one snapshot. A small pack's time is latency, so many go at once. A large one's is the link and
 * compression, and more of those than there are cores only delay each other and take memory.
 */
export function lanes(): <T>(size: number, transfer: Transfer<T>) => Promise<T> {
  const width = Math.max(2, Math.min(4, availableParallelism()));
  const [small, large, leading] = [pLimit(8), pLimit(2 * width), pLimit(width)];
  const lead = (): Promise<() => void> =>
    new Promise((granted) => leading(() => new Promise<void>((makeWay) => granted(makeWay))));
  return (size, transfer) =>
    size < SMALL_PACK
      ? small(() => transfer(() => undefined))
      : large(() => lead().then((makeWay) => transfer(makeWay).finally(makeWay)));
}

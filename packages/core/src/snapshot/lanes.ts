import { availableParallelism } from "node:os";
import pLimit from "p-limit";

const SMALL_PACK = 16e6;

/**
 * Paces the transfers of one snapshot. A small pack's time is latency, so many go at once. A large one's is compression,
 * and more of those than there are cores only delay each other and take memory.
 */
export function lanes(): <T>(size: number, transfer: () => Promise<T>) => Promise<T> {
  const small = pLimit(8);
  const large = pLimit(Math.max(2, Math.min(4, availableParallelism())));
  return (size, transfer) => (size < SMALL_PACK ? small : large)(transfer);
}

import { setTimeout as sleep } from "node:timers/promises";
import { DamagedError, StoreError } from "../../system/errors.ts";

const OUTAGE_MS = 10_500;
const FIRST_PATIENCE_MS = 4000;
const PAUSES_MS = [200, 500, 1000, 2000];

/** A failure that the next attempt may not meet. */
export class TransientError extends Error {
  override name = "TransientError";
  /** How long the other side had been silent, in milliseconds. */
  silence = 0;
  /** What `Retry-After` asked for, in milliseconds. */
  retryAfter = 0;
}

/** The registry answered, but not with the bytes that it should have. */
export class BrokenBodyError extends TransientError {
  override name = "BrokenBodyError";
}

/** In milliseconds. The header holds seconds or a date. */
export function parseRetryAfter(header: string | undefined, now: number): number {
  const wait = /^\s*\d+(?:\.\d+)?\s*$/.test(header ?? "") ? Number(header) * 1000 : Date.parse(header ?? "") - now;
  return Number.isNaN(wait) ? 0 : Math.max(wait, 0);
}

/**
 * Runs `attempt` until it works, or silences and pauses add up to an outage. Time in which bytes moved does not count.
 * `patience` is the silence, in milliseconds, that an attempt may sit out.
 */
export async function retrying<T>(signal: AbortSignal, attempt: (patience: number) => Promise<T>): Promise<T> {
  let left = OUTAGE_MS;
  let broken = 0;
  for (let failures = 0; ; failures++) {
    try {
      signal.throwIfAborted();
      return await attempt(failures === 0 ? FIRST_PATIENCE_MS : left);
    } catch (error) {
      signal.throwIfAborted();
      if (!(error instanceof TransientError)) throw error;
      if (error instanceof BrokenBodyError && ++broken === 2) throw new DamagedError(error.message);
      const backoff = (PAUSES_MS[failures] ?? Number.POSITIVE_INFINITY) * (0.75 + Math.random() / 2);
      const pause = Math.max(backoff, error.retryAfter);
      left -= error.silence + pause;
      if (left < 1000) throw new StoreError(error.message);
      await sleep(pause, undefined, { signal }).catch(() => signal.throwIfAborted());
    }
  }
}

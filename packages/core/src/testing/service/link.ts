import { setTimeout as sleep } from "node:timers/promises";
import { garble } from "./table.ts";
import type { Fault, ServiceOptions } from "./types.ts";

/** Timers fire late. A link may make up for this many milliseconds, or it would be slower than asked. */
const SLACK = 20;

/** The network between the jobs and the service: one for all connections. */
export class Link {
  readonly #limits: ServiceOptions["link"];
  #freeAt = 0;

  constructor(limits: ServiceOptions["link"]) {
    this.#limits = limits;
  }

  async delay(): Promise<void> {
    if (this.#limits?.latency) await sleep(this.#limits.latency);
  }

  /** Passes a body on at the link's speed, and spoils it in the middle if `fault` says so. */
  async *carry(
    body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    { length, fault, count }: { length: number; fault: Fault | undefined; count?: (bytes: number) => void },
  ): AsyncIterable<Uint8Array> {
    let toMiddle = Math.floor(length / 2);
    for await (const chunk of body) {
      const spoiled = toMiddle >= 0 && toMiddle < chunk.length ? fault : undefined;
      const piece = spoil(chunk, toMiddle, spoiled);
      toMiddle -= chunk.length;
      // Small pieces, so that a slow link trickles and does not look dead.
      const step = Math.ceil((this.#limits?.bytesPerSecond ?? Infinity) / 10);
      for (let start = 0; start < piece.length; start += step) {
        const part = piece.subarray(start, start + step);
        await this.#occupy(part.length);
        count?.(part.length);
        yield part;
      }
      if (spoiled === "cut") throw new Error("The connection was cut.");
    }
  }

  async #occupy(bytes: number): Promise<void> {
    if (!this.#limits?.bytesPerSecond) return;
    const now = performance.now();
    this.#freeAt = Math.max(this.#freeAt, now - SLACK) + (bytes * 1000) / this.#limits.bytesPerSecond;
    if (this.#freeAt > now) await sleep(this.#freeAt - now);
  }
}

function spoil(chunk: Uint8Array, at: number, fault: Fault | undefined): Uint8Array {
  if (fault === "cut") return chunk.subarray(0, at);
  if (fault !== "corrupt") return chunk;
  return Buffer.concat([chunk.subarray(0, at), garble(chunk.subarray(at, at + 16)), chunk.subarray(at + 16)]);
}

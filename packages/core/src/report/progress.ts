import type { Log } from "../job/host.ts";
import { sum } from "../system/sum.ts";
import { formatBytes } from "../system/text.ts";

/** Where a line cannot be written over, one is logged this often. */
const LOG_SECONDS = 5;
const BAR_WIDTH = 20;

/** The status line of a step's transfers. It appears only once they have gone on for a second. */
export class Progress {
  private readonly log: Log;
  private readonly verb: string;
  private readonly parts = new Map<string, { done: number; total: number }>();
  private readonly started = performance.now();
  private readonly timer = setInterval(() => this.show(), 1000).unref();
  private shown = false;
  private logged = 0;

  constructor(log: Log, verb: string) {
    this.log = log;
    this.verb = verb;
  }

  advance(part: string, bytes: number, total: number): void {
    this.parts.set(part, { done: bytes === 0 ? 0 : (this.parts.get(part)?.done ?? 0) + bytes, total });
  }

  stop(): void {
    clearInterval(this.timer);
    if (this.shown) this.log.progress("");
  }

  private show(): void {
    const parts = [...this.parts.values()];
    const [done, total] = [sum(parts, (part) => part.done), sum(parts, (part) => part.total)];
    // Once all that is known has moved, the step is busy with a layer whose size is not known yet.
    const amount = done < total ? ` ${formatBytes(done)} of ${formatBytes(total)}` : "";
    const seconds = Math.round((performance.now() - this.started) / 1000);
    const due = Math.floor(seconds / LOG_SECONDS);
    const bar = amount && ` ${"█".repeat((BAR_WIDTH * done) / total).padEnd(BAR_WIDTH, "░")}`;
    this.log.progress(`${this.verb}${bar}${amount} (${seconds} s)`, due > this.logged);
    this.logged = due;
    this.shown = true;
  }
}

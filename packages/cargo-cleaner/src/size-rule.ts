import { type Judgement, totalSize } from "./plan.ts";
import { dayMs, latest } from "./use.ts";

export interface SizeRule {
  /** Idle units are dropped until the whole is within this. What the latest use needed stays, even beyond it. */
  readonly maxBytes?: number | undefined;
}

export interface Sized extends Judgement {
  readonly size: number;
  readonly used: boolean;
  readonly lastUsedMs: number;
}

const headroom = 1.5;

/**
 * Keeps what the latest use needed, then the rest, most recently used first, while there is room. Among units last used
 * together, the earlier in the list is preferred. Without access times, only `maxBytes` limits the room.
 */
export function applySizeRule<Unit extends Sized>(units: readonly Unit[], rule: SizeRule, shown: boolean): Unit[] {
  const live = units.filter((unit) => unit.verdict !== "dropped");
  // Linux moves an access time once a day at most, so all that one build read may look up to a day older than it.
  const sinceMs = Math.min(latest(live.map((unit) => unit.lastUsedMs)), Date.now()) - dayMs;
  const used = new Set(live.filter((unit) => unit.used || unit.lastUsedMs >= sinceMs));
  const idle = live.filter((unit) => !used.has(unit)).sort((a, b) => b.lastUsedMs - a.lastUsedMs);

  let size = totalSize([...used]);
  const maxBytes = rule.maxBytes ?? Number.POSITIVE_INFINITY;
  const room = shown ? Math.min(maxBytes, headroom * size) : maxBytes;
  const beyond = room === maxBytes ? "the size limit" : `${headroom} times what the latest use needed`;

  const judged = new Map<Unit, Unit>();
  for (const unit of used)
    judged.set(unit, { ...unit, used: true, verdict: "used", reason: "the latest use needed it" });
  for (const unit of idle) {
    size += unit.size;
    const judgement: Judgement =
      size <= room
        ? { verdict: "idle", reason: "not in the latest use, but there is room" }
        : { verdict: "dropped", reason: `not in the latest use, and beyond ${beyond}` };
    judged.set(unit, { ...unit, ...judgement });
  }
  return units.map((unit) => judged.get(unit) ?? unit);
}

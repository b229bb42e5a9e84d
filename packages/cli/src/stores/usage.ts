// Where a store's room goes.
import { formatBytes } from "@cache-presets/core";
import { columns } from "../terminal/text.ts";
import type { Contents, Held } from "./contents.ts";
import { runningTotals } from "./pruning.ts";

const BAR_WIDTH = 20;

/** The bytes of each snapshot. A pack that several share counts for the oldest, which is nearest to the one that wrote it. */
export function ownBytes(newestFirst: readonly Held[]): Map<Held, number> {
  const oldestFirst = newestFirst.toReversed();
  const totals = runningTotals(oldestFirst);
  return new Map(oldestFirst.map((held, index) => [held, (totals[index] ?? 0) - (totals[index - 1] ?? 0)]));
}

/** One table each by preset, by job and by ref, the largest first. Each adds up to the same total. */
export function usageLines(snapshots: readonly Held[], rest: Contents["rest"]): string[] {
  const items = [...Array.from(ownBytes(snapshots), ([{ names }, bytes]) => ({ names, bytes })), ...rest];
  const total = Math.max(
    1,
    items.reduce((sum, { bytes }) => sum + bytes, 0),
  );
  const rows = (["preset", "job", "ref"] as const).flatMap((by) => {
    const sums = new Map<string, number>();
    for (const { names, bytes } of items) sums.set(names[by], (sums.get(names[by]) ?? 0) + bytes);
    const cells = [...sums]
      .sort((a, b) => b[1] - a[1])
      .map(([name, bytes]) => {
        const share = `${Math.round((100 * bytes) / total)}%`.padStart(4);
        return [
          name || "-",
          formatBytes(bytes).padStart(6),
          share,
          "█".repeat(Math.round((BAR_WIDTH * bytes) / total)),
        ];
      });
    return [[], [by.toUpperCase(), "STORED"], ...cells];
  });
  return columns(rows);
}

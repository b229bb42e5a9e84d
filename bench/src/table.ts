/** A Markdown table, padded so that it reads in a terminal too. All but the first column are set to the right. */
export function table(head: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const widths = head.map((name, column) => Math.max(3, name.length, ...rows.map((row) => `${row[column]}`.length)));
  const line = (cells: readonly (string | number)[]): string =>
    `| ${widths.map((width, column) => `${cells[column]}`[column === 0 ? "padEnd" : "padStart"](width)).join(" | ")} |`;
  const rule = widths.map((width, column) => "-".repeat(width - 1) + (column === 0 ? "-" : ":"));
  return [head, rule, ...rows].map(line).join("\n");
}

/** Of an even number, the greater middle one. */
export const median = <T>(sorted: readonly T[]): T | undefined => sorted[Math.floor(sorted.length / 2)];

/** The median of several times, with the least and the most in brackets. */
export function spread(seconds: readonly number[], digits: number): string {
  const sorted = seconds.toSorted((a, b) => a - b).map((time) => time.toFixed(digits));
  return sorted.length > 1 ? `${median(sorted)} (${sorted[0]}–${sorted.at(-1)})` : sorted.join("");
}

export const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(bytes > 0 && bytes < 1e7 ? 1 : 0);

export function sum<T>(list: readonly T[], value: (item: T) => number): number {
  return list.reduce((total, item) => total + value(item), 0);
}

/** A Markdown table, padded so that it reads in a terminal too. All but the first column are set to the right. */
export function table(head: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const widths = head.map((name, column) => Math.max(3, name.length, ...rows.map((row) => `${row[column]}`.length)));
  const line = (cells: readonly (string | number)[]): string =>
    `| ${widths.map((width, column) => `${cells[column]}`[column === 0 ? "padEnd" : "padStart"](width)).join(" | ")} |`;
  const rule = widths.map((width, column) => "-".repeat(width - 1) + (column === 0 ? "-" : ":"));
  return [head, rule, ...rows].map(line).join("\n");
}

export function sum<T>(list: readonly T[], value: (item: T) => number): number {
  return list.reduce((total, item) => total + value(item), 0);
}

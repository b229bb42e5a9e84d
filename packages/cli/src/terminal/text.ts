import { LOG_COMMAND, plain } from "@cache-presets/core";

/** Lines of aligned columns. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(plain));
  const widths: number[] = [];
  for (const row of cells) {
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  }
  return cells.map((row) =>
    row
      .map((cell, index) => cell.padEnd(widths[index] ?? 0))
      .join("  ")
      .trimEnd(),
  );
}

export function countOf({ length }: { readonly length: number }): string {
  return `${length} snapshot${length === 1 ? "" : "s"}`;
}

/** Writes to standard output, and waits until it is written. */
export function print(text: string): Promise<void> {
  return new Promise((resolve) => process.stdout.write(text, () => resolve()));
}

/** For where there is no host to log through. */
export function warn(message: string): void {
  process.stderr.write(`warning: ${plain(message)}\n`);
}

export function printLines(lines: readonly string[]): Promise<void> {
  return print(lines.map((line) => `${plain(line)}\n`).join(""));
}

/** JSON leaves some characters as they are, though a terminal or a CI system acts on them. */
export function jsonText(value: unknown): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(value, null, 2)}\n`
    .replace(/[\u007f-\u009f\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, escaped)
    .replace(LOG_COMMAND, escaped);
}

export function printJson(value: unknown): Promise<void> {
  return print(jsonText(value));
}

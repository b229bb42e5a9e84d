/** Control characters, line separators and the marks that reorder text on screen. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** One line that neither a terminal nor the runner takes for a command. */
export function plain(text: string): string {
  return text
    .trimEnd()
    .replace(/\s*\n\s*/g, " ")
    .replace(UNPRINTABLE, (character) => `\\u{${character.charCodeAt(0).toString(16)}}`)
    .replaceAll("##[", "## [")
    .replace(/^(\s*):(?=:)/, "$1: ");
}

/** One line that shows as the same text in a job summary, in Markdown and in HTML alike. */
export function html(text: string): string {
  return plain(text).replace(/[&<>"'`*_~[\]()|\\#!:@$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes * 1.0005)) / 3));
  const value = bytes / 1000 ** power;
  return `${value.toFixed(power > 0 && value < 9.95 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** Control characters, line separators and the marks that reorder text on screen. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** What opens a command anywhere in a line: `##[` on GitHub, `##vso[` on Azure, `##teamcity[`. Matches its second `#`. */
export const LOG_COMMAND = /(?<=#)#(?=\w*\[)/g;
const PRIVATE_KEY = /-----BEGIN [A-Z0-9 ]*PRIVATE KEY-----[^-]*(?:-----END [A-Z0-9 ]*-----)?/gi;

/** One line that neither a terminal nor a CI system takes for a command, and that holds no private key. */
export function plain(text: string): string {
  return text
    .trimEnd()
    .replace(PRIVATE_KEY, "***")
    .replace(/\s*\n\s*/g, " ")
    .replace(UNPRINTABLE, (character) => `\\u{${character.charCodeAt(0).toString(16)}}`)
    .replace(LOG_COMMAND, "# ")
    .replace(/^(\s*):(?=:)/, "$1: ");
}

/** What another machine says, fit to be quoted in a message. */
export function oneLine(text: string): string {
  return text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 300);
}

/** One line that shows as the same text in a job summary, in Markdown and in HTML alike. */
export function html(text: string): string {
  return plain(text).replace(/[&<>"'`*_~[\]()|\\#!:@$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** What may be printed of something that was typed as an address. A password or a signature may be in it. */
export function shownAddress(text: string): string {
  return text
    .replace(/([?#;=]).*/s, (rest, mark) => (rest.includes("@") ? "@…" : `${mark}…`))
    .replace(/^((?:\w+:)+\/\/)?.*@/s, "$1***@")
    .slice(0, 200);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes * 1.0005)) / 3));
  const value = bytes / 1000 ** power;
  return `${value.toFixed(power > 0 && value < 9.95 ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

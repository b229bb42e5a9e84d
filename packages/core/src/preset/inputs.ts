import ms from "ms";
import { InputError } from "../system/errors.ts";
import { checked, texts } from "./mistakes.ts";

/** One input, declared once: `action.yml`, the command's flags and the reference tables all come from this. */
export interface Input<T> {
  readonly description: string;
  /** The default, as a user would type it. It may be a `${{ }}` expression, which only the runner fills in. */
  readonly default: string;
  /** What the input accepts, to end the sentence "It takes …". */
  readonly accepts: string;
  /** `flag` needs no value on a command line, and `lines` may be given several times. */
  readonly shape: "flag" | "lines" | "text";
  /** Masked in logs, and never written to disk. */
  readonly secret?: boolean;
  /** Reads trimmed text, which may be empty. Returns `undefined` if the text is not acceptable. */
  parse(text: string): T | undefined;
  /** A warning for text that is acceptable, and unlikely to be what was meant. */
  doubt?(text: string): string | undefined;
}

export type InputSpecs = Readonly<Record<string, Input<unknown>>>;

export type InputValues<Specs extends InputSpecs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends Input<infer T> ? T : never;
};

interface Declaration {
  description: string;
  default?: string;
  secret?: boolean;
}

const SIZE_UNITS = ["", "k", "m", "g", "t"];

function parseFlag(text: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  return /^(false|no|off|0)$/i.test(text) ? false : undefined;
}

function parseLines(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line !== "" && !line.startsWith("#"));
}

function parseSize(text: string): number | undefined {
  if (text === "") return Number.POSITIVE_INFINITY;
  const match = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?$/.exec(text.toLowerCase());
  if (!match) return undefined;
  return Math.round(Number(match[1]) * (match[3] ? 1024 : 1000) ** SIZE_UNITS.indexOf(match[2] ?? "")) || undefined;
}

function doubtSize(text: string): string | undefined {
  if (!/^[\d.]+$/.test(text) || Number(text) >= 1_000_000) return undefined;
  return `"${text}" has no unit, so it means ${text} bytes. Write ${text}MB if you meant megabytes.`;
}

function parseDuration(text: string): number | undefined {
  const milliseconds = text ? ms(text.replace(/\d$/, "$&s") as ms.StringValue) : -1;
  return milliseconds >= 0 ? Math.round(milliseconds) : undefined;
}

function kind<T>(shape: Input<T>["shape"], accepts: string, parse: Input<T>["parse"], fallback = "") {
  return (declaration: Declaration): Input<T> => ({ default: fallback, ...declaration, shape, accepts, parse });
}

/** The kinds of input. For another, spread one of these and replace `accepts` and `parse`. */
export const input = {
  text: kind("text", "any text", (text) => text),
  flag: kind("flag", "true or false", parseFlag, "false"),
  /** Blank lines and `#` comments are left out. */
  lines: kind("lines", "one entry a line", parseLines),
  words: kind("lines", "words, split by spaces or lines", (text) => parseLines(text).flatMap((l) => l.split(/\s+/))),
  /** In bytes. Empty means no limit. */
  size: (declaration: Declaration): Input<number> => ({
    ...kind("text", "a size such as 500MB or 2 GiB", parseSize)(declaration),
    doubt: doubtSize,
  }),
  /** In milliseconds. A bare number is seconds. */
  duration: kind("text", "a duration such as 90s, 10m or 30d", parseDuration),
  /** One of `choices`, in any letter case. `true` and `false` have a flag's other spellings too. */
  choice<const Choice extends string>(choices: readonly Choice[], declaration: Declaration): Input<Choice> {
    checked("The first argument of input.choice", texts, choices);
    const parse = (text: string): Choice | undefined =>
      choices.find((choice) => choice === text.toLowerCase() || choice === parseFlag(text)?.toString());
    return kind("text", `one of: ${choices.filter(Boolean).join(", ")}`, parse)(declaration);
  },
};

/** Parses every input, or throws an `InputError` that names the first wrong one and what it accepts. */
export function readInputs<Specs extends InputSpecs>(
  specs: Specs,
  read: (name: string) => string | undefined,
): InputValues<Specs> {
  const values = Object.entries(specs).map(([name, spec]) => {
    const text = read(name)?.trim() || (spec.default.startsWith("${{") ? "" : spec.default);
    const value = spec.parse(text);
    if (value !== undefined) return [name, value];
    const shown = spec.secret ? "this value" : JSON.stringify(text.slice(0, 200));
    throw new InputError(`Input "${name}" cannot be ${shown}. It takes ${spec.accepts}.`);
  });
  return Object.fromEntries(values) as InputValues<Specs>;
}

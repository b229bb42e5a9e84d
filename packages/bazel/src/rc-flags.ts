import { statSync } from "node:fs";
import { resolve } from "node:path";
import { readText } from "@cache-presets/core";

/** One line of an rc file, such as `build:ci --disk_cache=out`. */
export interface RcLine {
  readonly command: string;
  /** What follows the colon, or empty. */
  readonly config: string;
  readonly words: readonly string[];
}

interface Flag {
  readonly name: string;
  readonly value: string;
}

/** Bazel applies a more specific command's flags later, whichever file they stand in. */
const BUILD = [["always", "common"], ["build"]];
const TEST = [...BUILD, ["test"]];
/** For each command that builds, those whose lines it reads. */
const COMMANDS = [BUILD, TEST, [...TEST, ["coverage"]], [...BUILD, ["run"]]];
const PLATFORM_CONFIGS: Partial<Record<NodeJS.Platform, string>> = { darwin: "macos", win32: "windows" };

/** Splits as Bazel does: quotes group, a backslash escapes even within them, and `#` outside them ends the line. */
function splitWords(line: string): string[] {
  const words = [""];
  let quote = "";
  for (const [piece] of line.matchAll(/\\.?|./gs)) {
    if (piece.startsWith("\\")) words[words.length - 1] += piece.slice(1);
    else if (piece === quote) quote = "";
    else if (quote) words[words.length - 1] += piece;
    else if (piece === "#") break;
    else if (piece === '"' || piece === "'") quote = piece;
    else if (/[ \t\r]/.test(piece)) words.push("");
    else words[words.length - 1] += piece;
  }
  return words.filter(Boolean);
}

/** Makes one word of any text. An rc file has no way to hold a line break. */
export function quoteWord(word: string): string {
  if (/[\r\n]/.test(word)) throw new Error(`An rc file cannot hold the line break in ${JSON.stringify(word)}.`);
  return `"${word.replace(/["\\]/g, "\\$&")}"`;
}

/** An rc file's text, or nothing if there is no such file. */
export function readRc(path: string): string {
  return (statSync(path, { throwIfNoEntry: false })?.isFile() && readText(path)) || "";
}

/** The lines of an rc file, with imports filled in. A broken import is Bazel's to report. */
export function parseRc(text: string, moduleRoot: string, importing: readonly string[] = []): RcLine[] {
  return text
    .replaceAll("\\\n", "")
    .split("\n")
    .flatMap((line) => {
      const [first, ...words] = splitWords(line);
      if (first === undefined) return [];
      if (first !== "import" && !first.startsWith("try-import")) {
        const [command = "", config = ""] = first.split(":");
        return [{ command, config, words }];
      }
      const path = resolve(moduleRoot, (words.at(-1) ?? "").replace(/^%workspace%/, "."));
      return importing.includes(path) ? [] : parseRc(readRc(path), moduleRoot, [...importing, path]);
    });
}

function flagsOf({ words }: RcLine): Flag[] {
  return words.flatMap((word, index) => {
    const [, name, value] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (name === undefined) return [];
    const next = words[index + 1];
    return [{ name, value: value ?? (next === undefined || next.startsWith("-") ? "true" : next) }];
  });
}

export function isOff(value: string): boolean {
  return /^(false|f|no|n|0)$/i.test(value);
}

/** A flag keeps answering to its old name when it is no longer experimental. `--noNAME` gives the value `false`. */
function valuesOf(flags: readonly Flag[], wanted: string): string[] {
  const spelling = new RegExp(`^(no)?(?:experimental_)?${wanted}$`);
  return flags.flatMap(({ name, value }) => {
    const match = spelling.exec(name);
    return match ? [match[1] ? "false" : value] : [];
  });
}

/** The flags that one command gets, with its configs expanded. */
function flagsFor(lines: readonly RcLine[], levels: readonly string[][], configs: readonly string[] = [""]): Flag[] {
  const expand = (config: string): Flag[] =>
    configs.includes(config) ? [] : flagsFor(lines, levels, [config, ...configs]);
  return levels
    .flatMap((commands) => lines.filter(({ command, config }) => commands.includes(command) && config === configs[0]))
    .flatMap(flagsOf)
    .flatMap((flag) => {
      if (flag.name === "config") return expand(flag.value);
      if (flag.name !== "enable_platform_specific_config" || isOff(flag.value)) return [flag];
      return expand(PLATFORM_CONFIGS[process.platform] ?? process.platform);
    });
}

/** The value that a plain `bazel build` gets. */
export function buildValue(lines: readonly RcLine[], name: string): string | undefined {
  return valuesOf(flagsFor(lines, BUILD), name).at(-1);
}

/** The values that a plain `bazel build`, `test`, `coverage` and `run` get. */
export function plainValues(lines: readonly RcLine[], name: string): string[] {
  return COMMANDS.flatMap((levels) => valuesOf(flagsFor(lines, levels), name).slice(-1));
}

/** The values that a flag has for any command, under any config. */
export function allValues(lines: readonly RcLine[], name: string): string[] {
  return valuesOf(lines.flatMap(flagsOf), name);
}

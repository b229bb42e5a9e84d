import { existsSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { readText } from "@cache-presets/core";

/** A name as a tool opens it. After a link, a `..` does not cancel the name before it. */
export function locate(folder: string, name: string): string {
  const path = resolve(folder, name);
  if (!name.includes("../") || existsSync(path)) return path;
  return isAbsolute(name) ? name : `${folder}/${name}`;
}

/** A shell command's words, without their quotes. */
export function wordsOf(command: string): string[] {
  const words = command.match(/(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s"'\\])+/g) ?? [];
  return words.map((word) => word.replace(/\\([ "'$()])|["']/g, "$1"));
}

/** CMake starts a command with `cd` if it is not to run at the top of the build folder. */
export function cwdOf(command: string, folder: string): string {
  return resolve(folder, wordsOf(/\bcd (?:\/D )?(.+?) &&/.exec(command)?.[1] ?? "")[0] ?? ".");
}

/** The names in a part of a rule in make's syntax. */
export function makeNames(text: string): string[] {
  const names = text.replaceAll("$(EQUALS)", "=").match(/(?:\\ |\S)+/g) ?? [];
  return names.map((name) => name.replace(/\\([ #:])|\$(\$)/g, "$1$2"));
}

/** A line's targets and prerequisites, if it is a rule. */
export function makeRule(line: string): { targets: string[]; prerequisites: string[] } | undefined {
  const [, targets, rest = ""] = /^([^\t#].*?)(?<!\\):(?:\s(.*))?$/.exec(line) ?? [];
  return targets === undefined ? undefined : { targets: makeNames(targets), prerequisites: makeNames(rest) };
}

export function linesOf(file: string): string[] | undefined {
  return readText(file)?.replaceAll("\\\n", " ").split("\n");
}

export function readDepfile(file: string | undefined, cwd: string): string[] | undefined {
  const lines = file === undefined ? undefined : linesOf(file);
  return lines?.flatMap((line) => makeRule(line)?.prerequisites ?? []).map((name) => locate(cwd, name));
}

/** The quoted arguments of `set(NAME …)` in a file that CMake wrote. */
export function setting(text: string, name: string): string[] {
  const [, list = ""] = new RegExp(`^set\\(${name}((?:\\s+"(?:\\\\.|[^"\\\\])*")*)`, "m").exec(text) ?? [];
  return Array.from(list.matchAll(/"((?:\\.|[^"\\])*)"/g), ([, value = ""]) => value.replace(/\\(.)/g, "$1"));
}

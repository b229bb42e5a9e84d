import { statSync } from "node:fs";
import { isAbsolute, join, sep } from "node:path";
import { unlessUnreadable } from "@cache-presets/core";

export function isFile(path: string): boolean {
  return !path.includes("\0") && unlessUnreadable(() => statSync(path, { throwIfNoEntry: false })?.isFile()) === true;
}

/** A name as a tool opens it from a directory. A `..` stays, as after a link it does not cancel the name before it. */
export function locate(directory: string, name: string): string {
  const path = isAbsolute(name) ? name : directory + sep + name;
  return path.split(/[\\/]/).includes("..") ? path : join(path);
}

/** The places that a search tries: each where the file is not, and the first where it is. */
export function search(name: string, directories: readonly string[]): string[] {
  const places = directories.map((directory) => locate(directory, name));
  const found = places.findIndex(isFile);
  return found < 0 ? places : places.slice(0, found + 1);
}

/** The files that a command line names, also within a word: `@flags.txt`, `-specs=x`, `-Wl,--version-script=x`. */
export function namedFiles(args: readonly string[], cwd: string): string[] {
  const parts = args.flatMap((arg) => [arg, ...arg.split(/[,=@]/)]);
  return parts.map((part) => locate(cwd, part)).filter(isFile);
}

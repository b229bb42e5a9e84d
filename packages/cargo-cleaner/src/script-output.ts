import { join, resolve } from "node:path";
import { withoutVerbatimPrefix } from "./dep-info.ts";
import { textOf } from "./disk.ts";

/** What a build script told cargo. */
export interface ScriptOutput {
  /** The variables that it sets for its package's crates. */
  readonly sets: readonly string[];
  readonly watchedVariables: readonly string[];
  /** As it spelled them. */
  readonly watchedFiles: readonly string[];
  /** The absolute paths in the lines that cargo obeys or hands on, such as `rustc-link-search`. */
  readonly paths: readonly string[];
  /** Its OUT_DIR when it ran. */
  readonly ranIn: string | undefined;
}

/** A value, and a word in one: the first may have spaces. */
const PATHS = [/=((?:[A-Za-z]:)?[\\/].+)/g, /(?:[=\s,:;"']|-[ILT]|\?\\)((?:[A-Za-z]:)?[\\/][^\s,:;"']+)/g];

/** Reads the output of the run whose OUT_DIR this is, in either layout. It is empty if there is none. */
export function readScriptOutput(outDirectory: string | undefined): ScriptOutput {
  const read = (...names: string[]): string | undefined =>
    outDirectory && names.map((name) => textOf(join(outDirectory, "..", name))).find((text) => text !== undefined);
  const text = read("output", "run/stdout") ?? "";
  const after = (start: string, value: string): string[] =>
    text.match(new RegExp(`(?<=^cargo::?${start})${value}`, "gm")) ?? [];
  const told = after("", "(?!warning=|rerun-if-)[^:].*").join("\n");
  return {
    sets: after("rustc-env=", "[^=\\r\\n]+"),
    watchedVariables: after("rerun-if-env-changed=", ".+"),
    watchedFiles: after("rerun-if-changed=", ".+"),
    paths: PATHS.flatMap((pattern) =>
      Array.from(told.matchAll(pattern), ([, path = ""]) => resolve(withoutVerbatimPrefix(path))),
    ),
    ranIn: read("root-output", "run/root-output"),
  };
}

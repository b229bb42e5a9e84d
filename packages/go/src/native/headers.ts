import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { runTool } from "@cache-presets/core";
import type { Place } from "./go-tool.ts";
import { isFile, locate, namedFiles, search } from "./search.ts";

/** A line marker, or an include as the compiler carried it out. */
const DIRECTIVE = /^# \d+ "(.*)"((?: \d)*)\r?$|^#(include|include_next|import) ("[^"\n]*"|<[^>\n]*>)/gm;
const HEADER_NAME = /"[^"\n]+"|<[^<>\s][^<>\n]*>/g;
/** The assembler reads these itself, also for a string of inline assembly. */
const ASSEMBLER_READ = /\.(?:incbin|include)[\s"]*?\\?"[\s"]*([^"\\\n]+)\\?"/g;

interface SearchPath {
  /** For `"name"`, after the directory of the file that asks. */
  readonly quoted: readonly string[];
  readonly angled: readonly string[];
  /** The compiler leaves these out for as long as they do not exist. */
  readonly missing: readonly string[];
}

function searchPathIn(log: string, cwd: string): SearchPath | undefined {
  const [, quoted, angled] =
    /^#include "\.\.\.".*\r?\n([\s\S]*?)^#include <\.\.\.>.*\r?\n([\s\S]*?)^End of search list/m.exec(log) ?? [];
  if (quoted === undefined || angled === undefined) return undefined;
  const paths = (text: string, pattern: RegExp): string[] =>
    Array.from(text.matchAll(pattern), ([, path = ""]) => locate(cwd, path));
  return {
    quoted: paths(quoted + angled, /^ (.+)/gm),
    angled: paths(angled, /^ (.+)/gm),
    missing: paths(log, /^ignoring nonexistent directory "(.*)"/gm),
  };
}

/** Clang spells a byte outside ASCII in octal. */
function unescapeName(name: string): string {
  if (!name.includes("\\")) return name;
  const bytes = Buffer.from(name)
    .toString("latin1")
    .replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
      code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : code,
    );
  return Buffer.from(bytes, "latin1").toString();
}

/**
 * The names that a file may give to `__has_include` or `#embed`, of which the compiler's output has no trace. Macros
 * may hide either, so every name in a condition counts, and in the macros that the condition mentions.
 */
function probesIn(file: string, macros: ReadonlyMap<string, string>): { names: string[]; looksOn: boolean } {
  const text = readFileSync(file, "utf8").replace(/\\\r?\n/g, "");
  const conditions = text.match(/^[ \t]*#[ \t]*(if|elif|embed)\b.*/gm) ?? [];
  const parts = new Set(conditions.map((line) => line.replace(/\/\*.*?(\*\/|$)| \/\/.*/g, "")));
  for (const part of parts) for (const word of part.match(/\w+/g) ?? []) parts.add(macros.get(word) ?? "");
  const all = [...parts].join("\n");
  return { names: all.match(HEADER_NAME) ?? [], looksOn: all.includes("__has_include_next") };
}

/**
 * Every path that the compiler opens, or looks for in vain, to compile one file. `undefined` if it cannot do so now.
 *
 * @param command The compiler and its flags.
 */
export async function headersOf(
  source: string,
  command: readonly string[],
  place: Place,
): Promise<string[] | undefined> {
  const [compiler = "cc", ...flags] = command;
  const result = await runTool(compiler, [...flags, "-E", "-dI", "-dD", "-v", "-w", source], place);
  const searchPath = result?.code === 0 ? searchPathIn(result.stderr, place.cwd) : undefined;
  if (!result || !searchPath) return undefined;

  const lookUp = (name: string, from: string, everywhere = false): string[] => {
    const directories = name.startsWith('"') ? [from, ...searchPath.quoted] : searchPath.angled;
    const bare = name.slice(1, -1);
    return everywhere ? directories.map((directory) => locate(directory, bare)) : search(bare, directories);
  };
  const opened = new Set([source]);
  const tried: string[] = [];
  const stack = [source];
  let markers = 0;
  for (const [, marked, marks = "", directive, name] of result.stdout.matchAll(DIRECTIVE)) {
    if (name) tried.push(...lookUp(name, dirname(stack.at(-1) ?? source), directive === "include_next"));
    else markers++;
    if (marks.startsWith(" 2")) stack.pop();
    if (!marked || !marks.startsWith(" 1")) continue;
    stack.push(locate(place.cwd, unescapeName(marked)));
    // `<built-in>` and its like are no files.
    if (!marked.startsWith("<")) opened.add(locate(place.cwd, unescapeName(marked)));
  }
  if (markers === 0 || ![...opened].every(isFile)) return undefined;

  const definitions = result.stdout.matchAll(/^#define (\w+)(.*)/gm);
  const macros = new Map(Array.from(definitions, ([, name = "", value = ""]) => [name, value]));
  const probed = [...opened].flatMap((file) => {
    const { names, looksOn } = probesIn(file, macros);
    return names.flatMap((name) => lookUp(name, dirname(file), looksOn));
  });
  const forced = flags.filter((_, index) => /^--?(include|imacros)$/.test(flags[index - 1] ?? ""));
  const assembled = Array.from(result.stdout.matchAll(ASSEMBLER_READ), ([, name]) => name);
  return [
    ...opened,
    ...tried,
    ...searchPath.missing,
    ...namedFiles(command, place.cwd),
    ...probed,
    ...[...forced, ...assembled].flatMap((name) => lookUp(`"${name}"`, place.cwd)),
  ];
}

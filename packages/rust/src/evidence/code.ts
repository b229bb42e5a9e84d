// An access time says that a file was read, but not by whom, and a failed `open` leaves no trace at all. A program's
// text settles both: whether it can touch files, and which names it knows.
import { readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { onDisk, unlessUnreadable } from "@cache-presets/core";

export interface Code {
  /** It uses the file system, starts programs or calls C. */
  readonly acts: boolean;
  /** It may list directories, itself or through another program, and so learn names as it goes. */
  readonly lists: boolean;
  /** It may form a path that leads out of its package. */
  readonly climbs: boolean;
  /** The names in its strings. */
  readonly words: ReadonlySet<string>;
  /** The first word of each string, as a program or a variable is named. `cargo:rustc-cfg=…` does not name cargo. */
  readonly leads: ReadonlySet<string>;
  /** Its strings that are absolute paths. */
  readonly paths: readonly string[];
}

const TOKEN = /\/\/.*|\/\*[\s\S]*?\*\/|\b[bc]?r(#*)"([\s\S]*?)"\1|"([^"\\]*(?:\\[\s\S][^"\\]*)*)"|'(?:\\.|[^'\\])'/g;
/** All of the standard library's ways out of a process's memory, but for the network, the clock and variables. */
const ACTS = /\b(fs\s*::|(fs|process)\s+as\b|process\s*::\s*(\{[^}]*)?(Command|\*)|extern\s*\{)/;
const ASKS_A_PATH = /\.(read_dir|read_link|exists|try_exists|is_file|is_dir|canonicalize|(symlink_)?metadata)\(\)/;
const GOES_UP = /\.(parent|ancestors|pop)\(\)/;
/** A variable that may hold a path from elsewhere. */
const HOLDS_A_PATH = /^(?!OUT_DIR$|CARGO_MANIFEST_DIR$)(DEP_\w+|\w+_(DIR|ROOT|PATH|WORKSPACE))$/;
const UNREADABLE: Code = { acts: true, lists: true, climbs: true, words: new Set(), leads: new Set(), paths: [] };

/** The names in a text: whole between slashes, as they may hold spaces, and word by word, as in a command line. */
export function wordsIn(text: string): string[] {
  return [...text.split(/[\\/\n]+/), ...text.split(/[^\p{L}\p{N}_.+@-]+/u)].filter((word) => word.length < 256);
}

export function textOf(path: string): string | undefined {
  return unlessUnreadable(() => readFileSync(onDisk(path), "utf8"));
}

export function codeOf(strings: readonly string[], rest = ""): Code {
  const words = new Set(strings.flatMap(wordsIn));
  const handlesPaths = /\bPath(Buf)?\b/.test(rest);
  return {
    acts: ACTS.test(rest) || (handlesPaths && ASKS_A_PATH.test(rest)),
    lists: /\b(read_dir|Command)\b/.test(rest),
    climbs: words.has("..") || (handlesPaths && GOES_UP.test(rest)) || strings.some((text) => HOLDS_A_PATH.test(text)),
    words,
    leads: new Set(strings.map((text) => /^[^\s/]*/.exec(text)?.[0] ?? "")),
    paths: strings.filter((text) => text.length > 1 && text.length < 1024 && isAbsolute(text)),
  };
}

export function readCode(path: string): Code {
  const text = textOf(path);
  if (text === undefined) return UNREADABLE;
  const strings: string[] = [];
  const rest = text.replace(TOKEN, (_, __, raw?: string, escaped?: string) => {
    const string = raw ?? escaped?.replace(/\\[nrt0]/g, "\n");
    if (string) strings.push(string);
    return " ";
  });
  return codeOf(strings, rest);
}

export function joinCode(parts: readonly Code[]): Code {
  const union = (field: "words" | "leads"): Set<string> => new Set(parts.flatMap((part) => [...part[field]]));
  return {
    acts: parts.some((part) => part.acts),
    lists: parts.some((part) => part.lists),
    climbs: parts.some((part) => part.climbs),
    words: union("words"),
    leads: union("leads"),
    paths: parts.flatMap((part) => part.paths),
  };
}

// What a crate's source does with the crates below it. Names are not resolved, so a namesake counts too.
import { anyOf } from "../patterns.ts";

const IMPORT = /\b(?:use|extern\s+crate)\b([^;]*)/g;
/** In a `macro_rules!`, the visibility may be a variable. An attribute that is not rustc's own may add one. */
const EXPORT =
  /(?:\bpub\s|\$\w+\s|#\[(?!(?:cfg|allow|expect|doc|macro_use|rustfmt)\b)[^\]]*\](?:\s*#\[[^\]]*\])*)\s*(?:use|extern\s+crate)\b([^;]*)/g;
const PATH = /[$\w]+(?:\s*::\s*[$\w]+)*/g;
/** Each holds paths of macros: `path!(`, `#[path`, and the lists in `derive` and `cfg_attr`. */
const CALLS = [
  /(?<![$\w])([$\w]+(?:\s*::\s*[$\w]+)*)\s*!\s*[([{]/g,
  /#\s*!?\s*\[\s*(?:::)?\s*([$\w]+(?:\s*::\s*[$\w]+)*)/g,
  /\bderive\s*\(([^)]*)/g,
  /\bcfg_attr\s*\(((?:"[^"]*"|\[[^\]]*\]|[^"[\]])*)/g,
];
/** No `use name::*` can give these another meaning in a macro's place: rustc calls that ambiguous. */
const RUSTS_OWN = anyOf(`std core alloc rustfmt clippy diagnostic if while match return in mut unsafe
  e?print(ln)? write(ln)? format(_args)? vec panic todo unimplemented unreachable dbg matches (debug_)?assert(_eq|_ne)?
  cfg(_attr)? (option_)?env concat stringify include(_str|_bytes)? file line column module_path compile_error thread_local
  derive test bench ignore should_panic allow expect warn deny forbid doc deprecated must_use inline cold repr path default
  non_exhaustive track_caller macro_(use|export) no_(std|main|mangle) link(_name|_section)? recursion_limit feature
  Debug Clone Copy Default Hash (Partial)?(Eq|Ord)`);

const wordsIn = (text: string): string[] => text.match(/\w+/g)?.filter((w) => !/^(crate|self|super|as)$/.test(w)) ?? [];

export interface Use {
  /** It may let its dependents name something of the other crate. Even an exported `macro_rules!` needs that. */
  readonly passesOn: boolean;
  /** It may call a macro that it gets from the other crate. */
  readonly calls: boolean;
}

/** @param externs the names of the crates that this code can name */
export function usesIn(code: string, externs: readonly string[]): (name: string) => Use {
  const text = code.replace(/^\s*\/\/.*|\br#(?=\w)/gm, "");
  const bodies = (pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, body = ""]) => body);
  const [imports, exports] = [bodies(IMPORT), bodies(EXPORT)];
  const paths = CALLS.flatMap(bodies).flatMap((body) => body.replace(/"[^"]*"/g, "").match(PATH) ?? []);
  const called = [...new Set(paths)];

  return (name) => {
    // A private import cannot be exported, but what lies inside it can.
    const inside = new Set([name]);
    const reaches = (body: string): boolean =>
      Array.from(body.matchAll(/(\w+)(\s*::|\s+as\b)?/g)).some(
        ([, word = "", more]) => word === name || (more && inside.has(word)),
      );
    for (let before = 0; before < inside.size; ) {
      before = inside.size;
      for (const word of imports.filter(reaches).flatMap(wordsIn)) inside.add(word);
    }
    const reaching = imports.filter(reaches);
    const importsAll = reaching.some((body) => body.includes("*"));
    // `macro_use` puts macros in no module, so only a bare name can mean one.
    const hasBareNames = new RegExp(`macro_use[^;]*extern\\s+crate\\s+${name}\\b`).test(text);
    // In a `macro_rules!`, a variable may stand for any path.
    const isVariable = (path: string): boolean => /^\s*(::)?\$(?!crate\b)/.test(path) && text.includes(name);
    const mayBeAny = (body: string): boolean => importsAll || (hasBareNames && !/^\s*\w+\s*::/.test(body));

    const imported = new Set(reaching.flatMap((body) => body.match(/\w+\b(?!\s*::)/g) ?? []));
    const fromOthers = imports.map(wordsIn).filter(([first = ""]) => externs.includes(first) || first === "std");
    const others = new Set([...externs, ...fromOthers.flat(), ...bodies(/\bmacro_rules!\s*(\w+)/g)]);
    function mayCall(path: string): boolean {
      const words = wordsIn(path);
      const [first = "", last = ""] = [words[0], words.pop()];
      if (isVariable(path) || imported.has(last) || words.some((word) => inside.has(word))) return true;
      return (hasBareNames && words.length === 0) || (importsAll && !RUSTS_OWN.test(first) && !others.has(first));
    }
    return {
      passesOn: exports.some((body) => mayBeAny(body) || reaches(body) || isVariable(body)),
      calls: called.some(mayCall),
    };
  };
}

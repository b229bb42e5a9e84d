// What a link reads beside rlibs: the linker itself, native libraries, objects and linker scripts.
import { readFileSync } from "node:fs";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { isWithin, readText } from "@cache-presets/core";
import { findProgram, hashOf, listingOf, whileUnchanged } from "../disk.ts";
import { type Call, linkerWords } from "./arguments.ts";
import { askProgram } from "./programs.ts";

const C_COMPILER = /(^|-)(cc|c\+\+|gcc|g\+\+|clang|clang\+\+)(-[\d.]+)?(\.exe)?$/;
/** It comes with rustc, and searches only where it is told. */
const RUSTS_LINKER = /^rust-lld(\.exe)?$/;
/** What a C compiler adds by itself. */
const START_FILES = ["Scrt1.o", "crt1.o", "crti.o", "crtn.o", "crtbeginS.o", "crtendS.o", "specs", "-lgcc"];
const LARGEST_SCRIPT = 1024 * 1024;

export interface Link {
  readonly linker: string;
  /** `-Lfolder`, `-lname`, and what may be a file. */
  readonly words: string[];
}

/** Reads what `--print link-args` wrote: variables, the linker and its arguments, quoted as Rust quotes strings. */
export function readLink(file: string, { outDirectory }: Call): Link {
  const quoted = [...readFileSync(file, "latin1").matchAll(/(=?)"((?:[^"\\]|\\.)*)"/g)].filter(
    ([, isValue]) => !isValue,
  );
  const unescaped = (_: string, hex = "", plain = ""): string => plain || String.fromCharCode(Number.parseInt(hex, 16));
  const [linker = "", ...args] = quoted.map(([, , text = ""]) =>
    Buffer.from(text.replace(/\\x(..)|\\(.)/g, unescaped), "latin1").toString(),
  );
  const words = args
    .flatMap(linkerWords)
    .map((word, index, all) => (/^-[Ll]$/.test(all[index - 1] ?? "") ? all[index - 1] + word : word))
    .map((word) => word.replace(/^(-T|--?[\w-]+=|\/[A-Z]+:)/, ""));
  // Rlibs are in the key already, and the rest of that directory is the call's own work.
  const isInput = (word: string): boolean =>
    /^(-[Ll].|[^-])/.test(word) && !word.endsWith(".rlib") && !isWithin(word.replace(/^-L/, ""), outDirectory);
  return { linker, words: [...new Set(words.filter(isInput))] };
}

/** A linker script may name more files and folders. Even `libc.so` is one. */
const wordsIn = whileUnchanged((path, stats): string[] => {
  const text = stats && stats.size < LARGEST_SCRIPT ? readFileSync(path, "latin1") : "";
  if (text.startsWith("!<thin>")) throw new Error(`${basename(path)} is a thin archive, whose members lie elsewhere`);
  const code = text.includes("\0") ? "" : text.replace(/\/\*.*?\*\//gs, " ").replace(/SEARCH_DIR\s*\(\s*"?=?/g, " -L");
  return [...new Set(code.match(/[^\s(),;"]+/g))];
});

function fileNamesOf(word: string): string[] {
  if (!word.startsWith("-l")) return [word];
  const name = word.replace(/^-l:?/, "");
  return [name, `${name}.lib`, ...["a", "so", "dylib", "tbd", "dll.a"].map((ending) => `lib${name}.${ending}`)];
}

/** The hash of every file that these words can mean in these folders, whichever a linker would prefer. */
export function findLibraries(given: readonly string[], searched: readonly string[], cwd: string): [string, string][] {
  const folders = [
    cwd,
    ...searched,
    ...given.flatMap((word) => (word.startsWith("-L") ? resolve(cwd, word.slice(2)) : [])),
  ];
  const listings = [...new Set(folders)].map((folder) => ({ folder, names: listingOf(folder) }));
  const found = new Map<string, string>();
  const words = new Set(given);
  for (const word of words) {
    if (word.startsWith("-L") && !given.includes(word)) return findLibraries([...given, word], searched, cwd);
    for (const name of fileNamesOf(word)) {
      const places = listings.filter(({ names }) => /[\\/]/.test(name) || names.has(name));
      for (const path of new Set(places.map(({ folder }) => resolve(folder, name)))) {
        const hash = hashOf(path);
        if (hash) found.set(path, hash);
        // A script's own folder is searched too.
        for (const named of hash ? wordsIn(path) : []) {
          words.add(named);
          if (/^\.\.?\//.test(named) || listingOf(dirname(path)).has(named.split("/")[0] ?? ""))
            words.add(resolve(path, "..", named));
        }
      }
    }
  }
  return [...found];
}

const isScript = whileUnchanged(
  (path, stats) => stats && stats.size < LARGEST_SCRIPT && readText(path)?.startsWith("#!"),
);

/** All that this link would read now. Throws if that cannot be told. */
export async function linkState({ linker, words }: Link, call: Call): Promise<unknown> {
  const { cwd, env } = call;
  if (RUSTS_LINKER.test(linker) && !env.LIB) return findLibraries(words, [], cwd);
  const path = findProgram(linker, cwd, env);
  if (!path || !C_COMPILER.test(basename(linker)) || isScript(path))
    throw new Error(`there is no telling what the linker "${basename(linker)}" reads`);
  const chosen = call.words
    .join(" ")
    .match(/(?<=-fuse-ld=)\w+/g)
    ?.at(-1);
  const [version, search, ld] = await Promise.all(
    ["--version", "-print-search-dirs", `-print-prog-name=${chosen ? `ld.${chosen}` : "ld"}`].map((flag) =>
      askProgram(path, [flag], call),
    ),
  );
  const ldPath = findProgram(ld ?? "", cwd, env);
  if (ldPath && isScript(ldPath)) throw new Error(`there is no telling what the linker "${basename(ldPath)}" reads`);
  const own = /^libraries: =?(.*)/m.exec(search ?? "")?.[1] ?? "";
  const system = [own, env.LIBRARY_PATH ?? ""].flatMap((list) => list.split(delimiter)).filter(Boolean);
  // GNU ld looks here too, and the compiler does not say so.
  const local = system.map((folder) => resolve(folder)).flatMap((folder) => /^\/usr\/(lib.*)/.exec(folder)?.[1] ?? []);
  const folders = [...system.map((folder) => resolve(cwd, folder)), ...local.map((name) => join("/usr/local", name))];
  return [version, hashOf(path), ldPath && hashOf(ldPath), findLibraries([...words, ...START_FILES], folders, cwd)];
}

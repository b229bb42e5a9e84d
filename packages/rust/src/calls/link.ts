// What a link reads beside rlibs: the linker itself, native libraries, objects and linker scripts.
import { readFileSync } from "node:fs";
import { basename, delimiter, dirname, isAbsolute, join, resolve } from "node:path";
import { isWithin, readText } from "@cache-presets/core";
import { findProgram, hashOf, listingOf, namesakesIn, whileUnchanged } from "../disk.ts";
import { type Call, linkerWords } from "./arguments.ts";
import { isMsvc, msvcState, msvcWords } from "./msvc.ts";
import { askProgram, targetOf } from "./programs.ts";

const C_COMPILER = /(^|-)(cc|c\+\+|gcc|g\+\+|clang|clang\+\+)(-[\d.]+)?(\.exe)?$/;
/** It comes with rustc, and searches only where it is told. */
const RUSTS_LINKER = /^rust-lld(\.exe)?$/;
/** What a C compiler adds by itself. */
const START_FILES = ["Scrt1.o", "crt1.o", "crti.o", "crtn.o", "crtbeginS.o", "crtendS.o", "specs", "-lgcc"];
const LARGEST_SCRIPT = 1024 * 1024;

export interface Link {
  readonly linker: string;
  /** `-Lfolder`, `-lname`, and what may be a file. For MSVC, its own arguments. */
  readonly words: string[];
}

const frameworkFiles = (name: string): string[] => ["", ".tbd"].map((ending) => `${name}.framework/${name}${ending}`);

/** One escape in a quoted string, as one character for each byte. Windows' strings have `\u{301}`, and others `\xcc`. */
function unescaped(_: string, byte = "", point = "", plain = ""): string {
  if (point) return Buffer.from(String.fromCodePoint(Number.parseInt(point, 16))).toString("latin1");
  return plain || String.fromCharCode(Number.parseInt(byte, 16));
}

/**
 * Reads what `--print link-args` wrote: variables, the linker and its arguments, quoted as Rust quotes strings.
 * @param code the crate's sources and the rlibs below it
 */
export function readLink(file: string, call: Call, code: readonly string[]): Link {
  const quoted = [...readFileSync(file, "latin1").matchAll(/(=?)"((?:[^"\\]|\\.)*)"/g)].filter(
    ([, isValue]) => !isValue,
  );
  const [linker = "", ...args] = quoted.map(([, , text = ""]) =>
    Buffer.from(text.replace(/\\x(..)|\\u\{(\w+)\}|\\(.)/g, unescaped), "latin1").toString(),
  );
  if (isMsvc(args)) return { linker, words: msvcWords(args, code, call) };
  const words = args.flatMap(linkerWords).flatMap((word, index, all) => {
    const before = all[index - 1] ?? "";
    if (/^-(weak_|needed_)?framework$/.test(before)) return frameworkFiles(word);
    return (/^-[LlF]$/.test(before) ? before + word : word).replace(/^-F/, "-L").replace(/^(-T|--?[\w-]+=)/, "");
  });
  const isOwnWork = (path: string): boolean => isAbsolute(path) && isWithin(resolve(path), call.outDirectory);
  // Rlibs are in the key already, and the rest of that directory is the call's own work.
  const isInput = (word: string): boolean =>
    /^(-[Ll].|[^-])/.test(word) && !word.endsWith(".rlib") && !isOwnWork(word.replace(/^-L/, ""));
  return { linker, words: [...new Set(words.filter(isInput))] };
}

/** A linker script may name more files and folders. Even `libc.so` is one. */
const wordsIn = whileUnchanged((path, stats): string[] => {
  // Apple's stubs list symbols, and libraries of their own SDK.
  const text = stats && stats.size < LARGEST_SCRIPT && !path.endsWith(".tbd") ? readFileSync(path, "latin1") : "";
  if (text.startsWith("!<thin>")) throw new Error(`${basename(path)} is a thin archive, whose members lie elsewhere`);
  const code = text.includes("\0") ? "" : text.replace(/\/\*.*?\*\//gs, " ").replace(/SEARCH_DIR\s*\(\s*"?=?/g, " -L");
  return [...new Set(code.match(/[^\s(),;"]+/g))];
});

function fileNamesOf(word: string): string[] {
  if (!word.startsWith("-l")) return [word];
  const name = word.replace(/^-l:?/, "");
  const ofWindows = ["lib", "dll", "dll.a"].flatMap((ending) => [`${name}.${ending}`, `lib${name}.${ending}`]);
  return [name, ...ofWindows, ...["a", "so", "dylib", "tbd"].map((ending) => `lib${name}.${ending}`)];
}

/** The hash of every file that these words can mean in these folders, whichever a linker would prefer. */
export function findLibraries(given: readonly string[], searched: readonly string[], cwd: string): [string, string][] {
  const folders = [
    cwd,
    ...searched,
    ...given.flatMap((word) => (word.startsWith("-L") ? resolve(cwd, word.slice(2)) : [])),
  ];
  const listings = [...new Set(folders)].map((folder) => ({ folder, namesakes: namesakesIn(folder) }));
  const found = new Map<string, string>();
  const words = new Set(given);
  for (const word of words) {
    if (word.startsWith("-L") && !given.includes(word)) return findLibraries([...given, word], searched, cwd);
    for (const name of fileNamesOf(word)) {
      const paths = listings.flatMap(({ folder, namesakes }) =>
        /[\\/]/.test(name) ? resolve(folder, name) : namesakes(name),
      );
      for (const path of new Set(paths)) {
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

/** As `xcrun` names them, by the end of a target's name. */
const APPLE_SDKS: readonly [target: RegExp, device: string, simulator: string][] = [
  [/-apple-(darwin|ios-macabi)$/, "macosx", "macosx"],
  [/-apple-ios/, "iphoneos", "iphonesimulator"],
  [/-apple-tvos/, "appletvos", "appletvsimulator"],
  [/-apple-watchos/, "watchos", "watchsimulator"],
  [/-apple-visionos/, "xros", "xrsimulator"],
];

/** Where Apple's linker searches without being told. The SDK's own folder comes first, for the file with its version. */
async function appleFolders(target: string, call: Call): Promise<string[]> {
  const [, device, simulator] = APPLE_SDKS.find(([pattern]) => pattern.test(target)) ?? [];
  const name = /^(x86_64|i386)-|-sim$/.test(target) ? simulator : device;
  if (!name) return [];
  // rustc passes over an SDKROOT that is another platform's, so both count.
  const chosen =
    findProgram("xcrun", call.cwd, call.env) && (await askProgram("xcrun", ["--sdk", name, "--show-sdk-path"], call));
  const sdks = [call.env.SDKROOT, chosen].flatMap((sdk) => sdk || []);
  if (sdks.length === 0) throw new Error("there is no telling which SDK the linker takes");
  const inside = ["", "usr/lib", "usr/lib/swift", "usr/local/lib", "Library/Frameworks", "System/Library/Frameworks"];
  return [...sdks.flatMap((sdk) => inside.map((folder) => join(sdk, folder))), "/usr/local/lib", "/Library/Frameworks"];
}

/** All that this link would read now. Throws if that cannot be told. */
export async function linkState({ linker, words }: Link, call: Call): Promise<unknown> {
  const { cwd, env } = call;
  if (isMsvc(words)) return msvcState(linker, words, call);
  const target = await targetOf(call);
  if (target.endsWith("-msvc"))
    throw new Error(`there is no telling where "${basename(linker)}" finds MSVC's libraries`);
  const apples = await appleFolders(target, call);
  const wanted = apples.length > 0 ? [...words, "SDKSettings.json"] : words;
  if (RUSTS_LINKER.test(linker)) return findLibraries(wanted, apples, cwd);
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
  const libraries = findLibraries([...wanted, ...START_FILES], [...folders, ...apples], cwd);
  return [version, hashOf(path), ldPath && hashOf(ldPath), libraries];
}

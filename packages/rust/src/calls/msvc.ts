// What a link reads in MSVC's manner, which lld has too: the linker, the files that options name, and libraries.
import { rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { isWithin, makeTemporaryFolder, readPieces, readText, runTool } from "@cache-presets/core";
import { findProgram, hashOf, namesakesIn, whileUnchanged } from "../disk.ts";
import { variableIn } from "../environment.ts";
import { type Call, MSVC_OPTION } from "./arguments.ts";

const LINKER = /^(link|lld-link|rust-lld)(\.exe)?$/i;
/** Any other word is a file. */
const OPTION = /^[-/]([\w-]+)(?::(.*))?$/s;
const NAMES_FILE = /^(DEF|NATVIS|MANIFESTINPUT|WHOLEARCHIVE|DEFAULTLIB)$/i;
/** An object may ask for more libraries, as `#pragma comment(lib)` has it do. A `.def` file may name a stub. */
const REQUEST = /(?:[-/]defaultlib|\nstub *): *\\?(?:"([^"\0\n]{1,260}?)\\?"|([^\s"\0]{1,260}))/gi;
const LONGEST_REQUEST = 300;
/** Where `wrapper.rs` writes its variables, when it is started as a linker. */
const PROBE = "CACHE_PRESETS_RUST_LINK_PROBE";
/** These differ from one crate to the next, and have no part in finding Visual Studio. */
const OF_ONE_CRATE = /^(CARGO_|OUT_DIR$)/;

const requestsIn = whileUnchanged((path, stats): string[] => {
  const found = new Set<string>();
  let text = "";
  if (!stats?.isFile()) return [];
  readPieces(path, (piece) => {
    text = text.slice(-LONGEST_REQUEST) + piece.toString("latin1");
    if (text.startsWith("!<thin>")) throw new Error(`${basename(path)} is a thin archive, whose members lie elsewhere`);
    for (const [, quoted, plain = ""] of text.matchAll(REQUEST))
      found.add(Buffer.from(quoted ?? plain, "latin1").toString());
  });
  return [...found];
});

/** rustc passes this to every such linker. */
export function isMsvc(args: readonly string[]): boolean {
  return args.includes("/NOLOGO");
}

/**
 * The arguments that a later link must look at again. Throws if one is not understood.
 * @param code the crate's sources and the rlibs below it
 */
export function msvcWords(args: readonly string[], code: readonly string[], { cwd, outDirectory }: Call): string[] {
  const isOwnWork = (path: string): boolean => isWithin(resolve(cwd, path), outDirectory);
  const words = args.slice(args[0] === "-flavor" ? 2 : 0).filter((word) => {
    const [, name, value = ""] = OPTION.exec(word) ?? [];
    if (!name) return !word.endsWith(".rlib") && !isOwnWork(word);
    if (/^(OUT|IMPLIB)$/.test(name) && isOwnWork(value)) return false;
    if (!MSVC_OPTION.test(word)) throw new Error(`the linker's argument "${word}" is not understood`);
    return true;
  });
  return [...new Set([...words, ...code.flatMap((path) => requestsIn(path)).map((name) => `/DEFAULTLIB:${name}`)])];
}

const probes = new Map<string, Promise<string[]>>();

/**
 * The LIB and PATH that a linker would get now. Outside a developer's prompt, rustc finds Visual Studio and the Windows
 * SDK by itself, and tells only the linker. So it is made to link an empty program with our wrapper as the linker.
 */
function askLinkersVariables({ programs, cwd, env, values }: Call): Promise<string[]> {
  const compiler = findProgram(programs.at(-1) ?? "", cwd, env) ?? "rustc";
  const target = values("--target").map((name) => `--target=${name}`);
  const variables = Object.entries(env).filter(([name]) => !OF_ONE_CRATE.test(name));
  const question = JSON.stringify([compiler, target, cwd, variables]);
  const ask = async (): Promise<string[]> => {
    const folder = makeTemporaryFolder(tmpdir(), "cache-presets-link-");
    const file = join(folder, "variables");
    try {
      const linker = [`-Clinker=${env.RUSTC_WRAPPER}`, "-Clinker-flavor=msvc"];
      const args = ["-", `--out-dir=${folder}`, ...linker, ...target];
      await runTool(compiler, args, {
        cwd,
        env: { ...Object.fromEntries(variables), [PROBE]: file },
        input: "#![no_main]",
      });
      return readText(file)?.split("\0") ?? [];
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  };
  const answer = probes.get(question) ?? ask();
  probes.set(question, answer);
  return answer;
}

/** All that this link would read now. Throws if that cannot be told. */
export async function msvcState(linker: string, words: readonly string[], call: Call): Promise<unknown> {
  const { cwd, env } = call;
  const hidden = ["LINK", "_LINK_"].find((name) => variableIn(env, name));
  if (hidden) throw new Error(`the variable ${hidden} gives the linker more arguments`);
  const [LIB = "", PATH] = LINKER.test(basename(linker)) ? await askLinkersVariables(call) : [];
  // rustc names the linker of the Visual Studio that it found by its whole path, and may find another by now.
  const paths = [linker, basename(linker)].map((name) => findProgram(name, cwd, { PATH }));
  if (PATH === undefined || !paths[0])
    throw new Error(`there is no telling what the linker "${basename(linker)}" reads`);

  const options = words.map((word) => OPTION.exec(word)?.slice(1) ?? ["", word]);
  const valuesOf = (names: RegExp): string[] =>
    options.flatMap(([name = "", value]) => (value && names.test(name) ? value : []));
  const folders = ["", ...valuesOf(/^LIBPATH$/i), ...LIB.split(";")].map((folder) => resolve(cwd, folder));
  const find = (name: string): string[] =>
    [...new Set(folders.flatMap((folder) => ["", ".lib", ".obj"].map((ending) => resolve(folder, name + ending))))]
      .flatMap((path) => namesakesIn(dirname(path))(basename(path)))
      .filter((path) => hashOf(path));
  // A whole path that leads nowhere was one of rustc's temporary files. Without LIB, lld searches by rules of its own.
  const lost = valuesOf(/^$/).find((name) => !/[\\/]/.test(name) && find(name).length === 0);
  if (lost) throw new Error(`there is no telling where the linker finds "${lost}"`);
  const found = new Set([...valuesOf(/^$/), ...valuesOf(NAMES_FILE)].flatMap(find));
  for (const path of found) for (const more of requestsIn(path).flatMap(find)) found.add(more);
  return [...paths, ...found].map((path) => [path, path && hashOf(path)]);
}

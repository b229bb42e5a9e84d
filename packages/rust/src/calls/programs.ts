// The compiler and its wrappers, by content.
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { basename, join } from "node:path";
import { runTool, statTarget } from "@cache-presets/core";
import { findProgram, hashOf, listingOf, whileUnchanged } from "../disk.ts";
import { variableIn } from "../environment.ts";
import type { Call, Invocation } from "./arguments.ts";

/** These read nothing but what a key holds. */
const KNOWN = /(^|[\\/])(rustc|clippy-driver|sccache)(\.exe|\.EXE)?$/;
const LARGEST_SCRIPT = 64 * 1024;
const BEFORE_COMMAND = /^(if|then|elif|else|do|while|exec|!|\{|\w+=.*)$/;
const BUILT_IN =
  /^((echo|printf|shift|case|for|test|\[\[?|export|unset|exit|esac|fi|done|true|break|\})( .*)?|set( \S\w+)+|)$/;

/** What a program does to a call, beyond what its content says. */
interface Effect {
  readonly variables: readonly string[];
  readonly added: readonly string[];
  readonly runsClippy: boolean;
}

/** `undefined` unless the script plainly reads no file, writes none in the checkout, and starts nothing but the compiler. */
function readScript(text: string): Effect | undefined {
  const code = text.replace(/(^|\s)#.*/g, "$1").replaceAll("\\\n", " ");
  if (
    !/^#!.*\b(ba|da)?sh\b/.test(text) ||
    /[(`<]|>\s*["']?([\w.]|\$\{?PWD)|\$\{!|(\[|\btest|!|-[ao])\s+-[^nz]\s/.test(code)
  )
    return undefined;
  const firstArgument = ["@", "1", ...Array.from(code.matchAll(/(\w+)="?\$1\b/g), ([, name]) => name)];
  const added: string[] = [];
  // The patterns of a `case` go first.
  for (const command of code.replace(/(\bin\s|;;)[^)]*\)/g, "\n").split(/[\n;|&]+(?!\d)/)) {
    const words = (command.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
      word.replace(/["']|(?<=\$)\{(.*)\}/g, "$1"),
    );
    while (BEFORE_COMMAND.test(words[0] ?? "")) words.shift();
    if (BUILT_IN.test(words.join(" "))) continue;
    const [program = "", ...rest] = words;
    const isCompiler = KNOWN.test(program) || firstArgument.some((name) => program === `$${name}`);
    added.push(...rest.filter((word) => word !== "$@"));
    if (!isCompiler || added.some((word) => /[$>*]/.test(word))) return undefined;
  }
  const variables = Array.from(code.matchAll(/\$\{?([A-Za-z_]\w*)/g), ([, name = ""]) => name);
  return { variables, added, runsClippy: code.includes("clippy-driver") };
}

const effectOf = whileUnchanged((path, stats): Effect | undefined => {
  const text = stats && stats.size <= LARGEST_SCRIPT ? readFileSync(path, "utf8") : "";
  if (text.startsWith("#!")) return readScript(text);
  return KNOWN.test(path) ? { variables: [], added: [], runsClippy: path.includes("clippy-driver") } : undefined;
});

export interface Programs extends Effect {
  readonly hashes: readonly string[];
}

/** Throws if one of them is not understood. */
export function readPrograms({ programs, cwd, env }: Call): Programs {
  const paths = programs.map((name) => findProgram(name, cwd, env) ?? name);
  const effects = paths.map((path) => {
    const effect = effectOf(path);
    if (!effect) throw new Error(`there is no telling what "${basename(path)}" does to the call`);
    return effect;
  });
  const runsClippy = effects.some((effect) => effect.runsClippy);
  const ofClippy = runsClippy ? (env.CLIPPY_ARGS?.split("__CLIPPY_HACKERY__").filter(Boolean) ?? []) : [];
  return {
    hashes: paths.map((path) => hashOf(path)),
    variables: effects.flatMap(({ variables }) => variables),
    added: [...effects.flatMap(({ added }) => added), ...ofClippy],
    runsClippy,
  };
}

const CHOOSE_TOOLS = ["PATH", "RUSTUP_TOOLCHAIN", "LIBRARY_PATH", "COMPILER_PATH", "DEVELOPER_DIR", "SDKROOT"];
/** `xcode-select` moves this link, and `cc` and `xcrun` then answer for another Xcode. */
const CHOSEN_XCODE = "/var/db/xcode_select_link";
const answers = new Map<string, Promise<string>>();

/** What a compiler or linker says of itself. It is asked once. */
export function askProgram(name: string, args: readonly string[], { cwd, env }: Invocation): Promise<string> {
  const path = findProgram(name, cwd, env) ?? name;
  const values = [...(effectOf(path)?.variables ?? []), ...CHOOSE_TOOLS].map((each) => variableIn(env, each));
  const question = JSON.stringify([path, hashOf(path), args, cwd, values, statTarget(CHOSEN_XCODE)?.ino]);
  const ask = async (): Promise<string> => {
    const result = await runTool(path, args, { cwd, env: { ...env, CARGO_MAKEFLAGS: undefined, LC_ALL: "C" } });
    if (result?.code !== 0) throw new Error(`"${basename(name)} ${args.join(" ")}" failed`);
    return result.stdout.trim();
  };
  const answer = answers.get(question) ?? ask();
  answers.set(question, answer);
  return answer;
}

export interface Toolchain {
  readonly sysroot: string;
  /** The 95 of 1.95.0. */
  readonly release: number;
  readonly identity: unknown;
}

/** The program that cargo starts is only a stub, or rustup's proxy. The compiler itself is a library in the sysroot. */
export function hashCompiler(sysroot: string): string[] {
  const folder = join(sysroot, process.platform === "win32" ? "bin" : "lib");
  return [...listingOf(folder)].flatMap((name) => (name.includes("rustc_driver") ? hashOf(join(folder, name)) : []));
}

export async function targetOf(call: Call): Promise<string> {
  const hostIn = (version: string): string => /^host: (\S+)/m.exec(version)?.[1] ?? "";
  return call.values("--target")[0] ?? hostIn(await askProgram(call.programs.at(-1) ?? "", ["-vV"], call));
}

export async function readToolchain(call: Call): Promise<Toolchain> {
  const ask = (...args: string[]): Promise<string> => askProgram(call.programs.at(-1) ?? "", args, call);
  const [version, sysroot, target] = await Promise.all([ask("-vV"), ask("--print=sysroot"), targetOf(call)]);
  // Their names hold hashes.
  const libraries = [...listingOf(join(sysroot, "lib", "rustlib", basename(target), "lib"))];
  if (libraries.length === 0 && !target.endsWith(".json")) throw new Error(`the target ${target} is not installed`);
  const isNative = call.values("-Ctarget-cpu").includes("native");
  const processor = isNative && [cpus()[0]?.model, await ask("--print=cfg", "-Ctarget-cpu=native")];
  return {
    sysroot,
    release: Number(/^release: 1\.(\d+)/m.exec(version)?.[1]),
    identity: [version, sysroot, hashCompiler(sysroot), libraries, processor],
  };
}

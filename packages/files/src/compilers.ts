// Make judges by times alone, so it would link one compiler's objects with another's.
import { readdirSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import {
  digest,
  environmentParts,
  hashFile,
  type KeyParts,
  type PresetContext,
  runTool,
  sdkParts,
  unlessUnreadable,
} from "@cache-presets/core";

/** With a target before the name, or a version after it. */
const COMPILER =
  /^([\w.]+-)*(cc|c\+\+|gcc|g\+\+|clang|clang\+\+|cl|as|ld|nvcc|emcc|icx|tcc|gfortran|flang|nasm|yasm|javac|ghc|ocamlopt)(-[\d.]+)?(\.exe)?$/i;
const PROGRAMS = ["CC", "CXX", "FC", "AS", "LD"];
const FLAGS = /^((C|CPP|CXX|F|FC|AS|LD)FLAGS|LDLIBS|CPATH|(C|CPLUS)_INCLUDE_PATH|LIBRARY_PATH)$/;
/** A larger program is told by its size. */
const LARGEST_HASHED = 4_000_000;

type Context = Pick<PresetContext, "env" | "workspace" | "resolve">;

function identify(path: string): string | undefined {
  return unlessUnreadable(() => {
    const stats = statSync(path);
    if (!stats.isFile()) return undefined;
    return stats.size > LARGEST_HASHED ? `${stats.size}` : hashFile(path);
  });
}

/** The first program of each name on `PATH`. */
function compilersOnPath({ env, resolve }: Context): Record<string, string> {
  const found: Record<string, string> = {};
  for (const folder of (env.PATH ?? "").split(delimiter).map(resolve)) {
    for (const name of unlessUnreadable(() => readdirSync(folder)) ?? []) {
      const identity = COMPILER.test(name) && !found[name] && identify(join(folder, name));
      if (identity) found[name] = identity;
    }
  }
  return found;
}

/** What a command says of itself, since its program may be a wrapper that never changes. */
async function describe(command: string, { env, workspace, resolve }: Context): Promise<unknown> {
  const [program = "", ...args] = command.trim().split(/\s+/);
  const answer = await runTool(program, [...args, "--version"], { cwd: workspace, env });
  return [command, answer?.stdout, identify(resolve(program))];
}

/** Key parts for the compilers that a Makefile may call, and for the variables that it passes to them. */
export async function compilerParts(context: Context): Promise<KeyParts> {
  const { env } = context;
  const onPath = compilersOnPath(context);
  const usual = ["cc", "c++", "gcc", "g++", "clang", "clang++"].filter((name) => onPath[name] ?? onPath[`${name}.exe`]);
  const commands = [...usual, ...PROGRAMS.flatMap((name) => env[name]?.trim() || [])];
  const versions = await Promise.all(commands.map((command) => describe(command, context)));
  const sdk = await sdkParts(env, context.workspace);
  return { compilers: digest([onPath, versions]), ...sdk, ...environmentParts(env, (name) => FLAGS.test(name)) };
}

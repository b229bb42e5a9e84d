import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { digest, type Environment, environmentParts, hashFile, readText, runTool } from "@cache-presets/core";
import { isFile } from "./disk.ts";
import { setting, wordsOf } from "./graph/words.ts";
import type { Toolchain } from "./record.ts";

/** What compilers and linkers read by themselves. `CFLAGS` and its kin end up in the commands. */
const VARIABLES =
  /^(CPATH|\w+_INCLUDE_PATH|LIBRARY_PATH|LD_RUN_PATH|COMPILER_PATH|GCC_EXEC_PREFIX|CCC_OVERRIDE_OPTIONS|SOURCE_DATE_EPOCH|SDKROOT|\w+_DEPLOYMENT_TARGET|INCLUDE|LIB|_?CL_?|_?LINK_?)$/;

/** A list of the one program that this name starts, or of none. */
export function onPath(program: string, env: Environment): string[] {
  return (env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, process.platform === "win32" ? `${program}.exe` : program))
    .filter(isFile)
    .slice(0, 1);
}

async function readToolchain(language: string, text: string, cwd: string, env: Environment): Promise<Toolchain> {
  const list = (name: string): string[] => setting(text, `CMAKE_${name}`)[0]?.split(";").filter(Boolean) ?? [];
  const [compiler = ""] = list(`${language}_COMPILER`);
  // The compiler may be a wrapper, which stays the same when what it starts does not.
  const args = [...wordsOf(list(`${language}_COMPILER_ARG1`).join(" ")), "--version"];
  const version = compiler && (await runTool(compiler, args, { cwd, env }))?.stdout;
  const programs = [compiler, ...list("LINKER"), ...onPath("as", env)].filter(isFile);
  return {
    language,
    compiler,
    state: digest([text, version, programs.map(hashFile), environmentParts(env, (name) => VARIABLES.test(name))]),
    includes: list(`${language}_IMPLICIT_INCLUDE_DIRECTORIES`),
    libraryFolders: list(`${language}_IMPLICIT_LINK_DIRECTORIES`),
    libraries: list(`${language}_IMPLICIT_LINK_LIBRARIES`),
  };
}

/** One for each language, from what CMake has just found out. Neither Ninja nor make notices another compiler. */
export function readToolchains(folder: string, env: Environment): Promise<Toolchain[]> {
  const top = join(folder, "CMakeFiles");
  const versions = readdirSync(top).filter((name) => /^\d+\.\d+\.\d+/.test(name) && !name.endsWith(".dir"));
  const toolchains = versions.flatMap((version) =>
    readdirSync(join(top, version)).flatMap((name) => {
      const [, language] = /^CMake(.+)Compiler\.cmake$/.exec(name) ?? [];
      return language ? [readToolchain(language, readText(join(top, version, name)) ?? "", folder, env)] : [];
    }),
  );
  return Promise.all(toolchains);
}

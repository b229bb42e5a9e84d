import { existsSync } from "node:fs";
import { digest, type Environment, runTool } from "@cache-presets/core";
import * as v from "valibot";
import { words } from "../go-env.ts";
import type { Context } from "../inputs.ts";
import type { Place } from "./go-tool.ts";

/** Variables by which the C toolchain finds files, and which Go does not hash. */
const SEARCH_VARIABLES = [
  "CPATH",
  "C_INCLUDE_PATH",
  "CPLUS_INCLUDE_PATH",
  "OBJC_INCLUDE_PATH",
  "LIBRARY_PATH",
  "COMPILER_PATH",
  "GCC_EXEC_PREFIX",
  "SDKROOT",
];
const PKG_CONFIG = "pkg-config ";

export const SEARCH_FACT = "the C compiler's search variables";
export const WORKSPACE_FACT = "the workspace's path";

/** `args` are those of a package's `#cgo pkg-config` lines. */
export function pkgConfigFact(directory: string, args: readonly string[]): string {
  return PKG_CONFIG + JSON.stringify([directory, ...args]);
}

export function pkgConfigIn(env: Environment): string {
  return words(env.PKG_CONFIG ?? "")[0] ?? "pkg-config";
}

/** Asks as Go does. `undefined` if there is no answer. */
export async function askPkgConfig(
  question: string,
  args: readonly string[],
  place: Place,
): Promise<string | undefined> {
  const flags = args.filter((arg) => arg.startsWith("--") && arg !== "--");
  const packages = args.filter((arg) => !arg.startsWith("--"));
  const result = await runTool(pkgConfigIn(place.env), [question, ...flags, "--", ...packages], place);
  return result?.code === 0 ? result.stdout.trim() : undefined;
}

/** The value, in this step, of a fact that a claim names. */
export async function factOf(name: string, { workspace, env }: Context): Promise<string> {
  if (name === SEARCH_FACT) return digest(SEARCH_VARIABLES.map((variable) => env[variable] ?? ""));
  if (name === WORKSPACE_FACT) return workspace;
  const question = v.safeParse(v.pipe(v.string(), v.parseJson(), v.array(v.string())), name.slice(PKG_CONFIG.length));
  if (!name.startsWith(PKG_CONFIG) || !question.success) return "unknown";
  const [directory = "", ...args] = question.output;
  // A downloaded module is not unpacked yet at the restore.
  const place = { cwd: existsSync(directory) ? directory : workspace, env };
  return digest(await Promise.all(["--cflags", "--libs"].map((what) => askPkgConfig(what, args, place))));
}

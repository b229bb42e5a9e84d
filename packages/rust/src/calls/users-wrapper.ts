// Our RUSTC_WRAPPER hides the user's, so we must know which that is. Where we cannot, cargo runs without ours.
import { existsSync, mkdirSync } from "node:fs";
import { basename, dirname, extname, join, parse, resolve } from "node:path";
import { homeOf, isWithin, linkOrCopy } from "@cache-presets/core";
import { pathSetting, readConfiguration } from "../configuration.ts";
import { realPath } from "../paths.ts";
import type { Invocation } from "./arguments.ts";
import type { Settings } from "./messages.ts";

/** The wrapper that this cargo is to run, and the one that it would have run. */
export function wrappersFor({ cwd, words, env }: Invocation, { wrapper, wrapped }: Settings): string[] {
  const files = readConfiguration(cwd, resolve(cwd, env.CARGO_HOME || join(homeOf(env), ".cargo")));
  const configured = pathSetting(files, "build", "rustc-wrapper");
  const own = words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
  const isUnclear =
    [...own, JSON.stringify(files.map(({ values }) => values.alias))].some((word) => word.includes("rustc-wrapper")) ||
    // These change which configuration counts.
    own.some((word) => /^-C$|(?<!Cargo)\.toml$/.test(word) || (word === "install" && configured)) ||
    // What this cargo runs may start another there, which would inherit ours.
    wrapped.some((folder) => !isWithin(realPath(cwd), folder));
  const users = env.RUSTC_WRAPPER ?? env.CARGO_BUILD_RUSTC_WRAPPER ?? configured;
  if (isUnclear || (users && isWithin(users, dirname(wrapper))) || (!users && env.CARGO_BUILD_RUSTC_WRAPPER)) return [];
  if (!users) return [wrapper, ""];
  // The cc crate puts a wrapper before the C compiler too, if it knows the name.
  // Windows would hand a `.cmd` to its shell.
  const name = extname(wrapper) ? parse(users).name + extname(wrapper) : basename(users);
  const namesake = join(dirname(wrapper), "as", name);
  mkdirSync(dirname(namesake), { recursive: true });
  if (!existsSync(namesake)) linkOrCopy(wrapper, namesake);
  return [namesake, /[\\/]/.test(users) ? resolve(cwd, users) : users];
}

// Guesses at variables that only the build step set. A wrong one costs time and no more, as go must prove each.
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Environment, unlessUnreadable } from "@cache-presets/core";
import { type GoEntry, peek } from "../entries.ts";
import type { Context } from "../inputs.ts";
import type { Listing } from "./go-tool.ts";
import type { Native } from "./packages.ts";

/** Each costs a run of go. */
const MOST_GUESSES = 12;
const FLAGS = /(CGO_(?:CPP|C|CXX|LD)FLAGS)(?::[ \t]+(?:"(.*)"|'(.*)'|(.+))|=(?:"([^"\n]*)"|'([^'\n]*)'|(\S+)))/g;

/** Values by the name of the variable. */
export type Hints = ReadonlyMap<string, readonly string[]>;

const read = (path: string): string => unlessUnreadable(() => readFileSync(path, "latin1")) ?? "";

/** @param used The entries that the job built or used. */
export function findHints(used: readonly GoEntry[], { workspace, env }: Context): Hints {
  const [, workflow] = /^[^/]+\/[^/]+\/(.+?)@/.exec(env.GITHUB_WORKFLOW_REF ?? "") ?? [];
  // A program holds the flags that built it.
  const programs = used
    .filter(({ kind }) => kind === "executable")
    .flatMap(({ output }) => unlessUnreadable(() => readdirSync(output).map((name) => join(output, name))) ?? []);
  const hints = new Map<string, string[]>();
  for (const file of [...programs, ...(workflow ? [join(workspace, workflow)] : [])]) {
    for (const [, name = "", ...forms] of read(file).matchAll(FLAGS)) {
      const value = forms
        .join("")
        .replace(/\$\{\{\s*github\.workspace\s*\}\}|\$\{?(GITHUB_WORKSPACE|PWD)\}?/g, () => workspace);
      if (/^-[ -~]+$/.test(value)) hints.set(name, [...(hints.get(name) ?? []), value]);
    }
  }
  // Go keeps a note on each C compiler that it runs, which starts with its path.
  const compilers = used.flatMap(({ kind, output, size }) => {
    const [, path] = (kind === "other" && size < 4096 && /^([^\0\n]+)\0stat /.exec(peek(output, size))) || [];
    return path ? [path] : [];
  });
  const commands = [...compilers.map((path) => basename(path)), ...compilers];
  return new Map([...hints, ["CC", commands], ["CXX", commands]]);
}

/** The environment's flags come first among those that cgo was given. pkg-config's come last, and are unknown here. */
function linkerHint({ linkerFlags }: Native, { CgoLDFLAGS, CgoPkgConfig }: Listing): string[] {
  const own = linkerFlags.slice(0, linkerFlags.length - CgoLDFLAGS.length);
  const value = own.map((flag) => (/\s/.test(flag) ? `'${flag}'` : flag)).join(" ");
  return CgoPkgConfig.length > 0 || value === "" || value === "-O2 -g" ? [] : [value];
}

/** Changes to the job's variables. */
export function variableGuesses(native: Native, listing: Listing, hints: Hints): Environment[] {
  let guesses: Environment[] = [{}];
  const forCxx = listing.CXXFiles.length > 0 ? ["CGO_CXXFLAGS", "CXX"] : [];
  for (const name of ["CGO_CFLAGS", "CGO_CPPFLAGS", "CGO_LDFLAGS", "CC", ...forCxx]) {
    const values = new Set([
      ...(name === "CGO_LDFLAGS" ? linkerHint(native, listing) : []),
      ...(hints.get(name) ?? []),
    ]);
    guesses = [...guesses, ...[...values].flatMap((value) => guesses.map((guess) => ({ ...guess, [name]: value })))];
    guesses = guesses.slice(0, MOST_GUESSES + 1);
  }
  return guesses.slice(1);
}

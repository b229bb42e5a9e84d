import type { Build } from "@cache-presets/cargo-cleaner";
import { type Code, joinCode, readCode, textOf } from "./code.ts";
import { cached } from "./maps.ts";

/** What the code that runs while a unit is built can get at. */
export interface Reach {
  /** The text that says what to do: the script with its local libraries, or the crate that calls the macros. */
  readonly own: Code;
  /** The text of each crate that runs. */
  readonly crates: readonly Code[];
  /** It can learn the path of any source, by asking cargo or by building another package. */
  readonly runsCargo: boolean;
  readonly runsGit: boolean;
  /** Whether any of this text has the name. */
  names(word: string): boolean;
}

/** Tells which units run code that can touch files. `undefined` for the others, which read only what they declare. */
export type ReachOf = (build: Build) => Reach | undefined;

const CARGO_COMMANDS = ["metadata", "build", "rustc"];

function isMacro({ kind, outputs }: Build): boolean {
  const has = (pattern: RegExp): boolean => outputs.some((path) => pattern.test(path));
  return kind === "compile" && has(/\.(so|dylib|dll)$/) && !has(/\.(rlib|rmeta)$/);
}

function librariesOf(build: Build): Build["dependencies"] {
  return build.dependencies.filter((dependency) => dependency.build.kind === "compile");
}

/** A program and the libraries that are linked into it. */
function linkedInto(program: Build): Build[] {
  const found = new Set([program]);
  for (const each of found) for (const { build } of librariesOf(each)) if (!isMacro(build)) found.add(build);
  return [...found];
}

/** A dep-info also names what `include_str!` took in. */
function modulesOf({ sources }: Build): string[] {
  return sources.filter((path, place) => place === 0 || path.endsWith(".rs"));
}

export function reachFinder(): ReachOf {
  const codeIn = cached(readCode);
  const crateOf = cached((build: Build) => joinCode(modulesOf(build).map(codeIn)));
  const acts = cached((program: Build) => linkedInto(program).some((each) => crateOf(each).acts));
  const textsOf = cached((build: Build) => modulesOf(build).map(textOf));

  /** The macros that a library's users can call: itself, or those that it exports again. */
  const offeredBy: (library: Build) => Build[] = cached((library: Build) => {
    if (isMacro(library)) return acts(library) ? [library] : [];
    return librariesOf(library).flatMap(({ name, build }) => {
      const macros = offeredBy(build);
      const passing = new RegExp(`\\bpub\\s+(use|extern\\s+crate)\\b[^;]*\\b${name}\\b|\\b${name}\\s+as\\b`);
      const passes = macros.length > 0 && textsOf(library).some((text) => text === undefined || passing.test(text));
      return passes ? [...new Set(macros)] : [];
    });
  });

  function programsOf(build: Build): Build[] {
    if (build.kind !== "run") return [...new Set(librariesOf(build).flatMap((each) => offeredBy(each.build)))];
    return build.dependencies.map((each) => each.build).filter((each) => each.kind === "build-script" && acts(each));
  }

  return cached((build: Build): Reach | undefined => {
    const linked = [...new Set(programsOf(build).flatMap(linkedInto))];
    if (linked.length === 0) return undefined;
    const near = linked.filter((each) => each.origin === "local" || each.package === build.package).map(crateOf);
    const own = joinCode([crateOf(build), ...near]);
    const crates = linked.map(crateOf);
    return {
      own,
      crates,
      runsCargo:
        near.some(({ leads }) => leads.has("CARGO") || leads.has("cargo")) ||
        crates.some(({ leads }) => leads.has("CARGO") && CARGO_COMMANDS.some((command) => leads.has(command))),
      runsGit:
        near.some(({ words }) => words.has("git") || words.has(".git")) ||
        crates.some(({ leads }) => leads.has("git") || leads.has(".git")),
      names: (word) => own.words.has(word) || crates.some(({ words }) => words.has(word)),
    };
  });
}

/** A reach widened by the files that the unit read: a list of paths, a Makefile, a shell script. */
export function withText(reach: Reach, text: Code): Reach {
  return {
    ...reach,
    own: { ...reach.own, climbs: reach.own.climbs || text.climbs },
    runsCargo: reach.runsCargo || text.words.has("cargo"),
    runsGit: reach.runsGit || text.words.has("git"),
    names: (word) => text.words.has(word) || reach.names(word),
  };
}

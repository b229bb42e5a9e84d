import { basename, resolve } from "node:path";
import type { Build } from "@cache-presets/cargo-cleaner";
import { textOf } from "./code.ts";
import { cached } from "./maps.ts";
import { childrenOf, isInAny, type Scene, statBehind, treeOf } from "./scene.ts";

/** What a script told cargo, and what the flags tell the linker. */
export interface Told {
  /** The lines that cargo obeys or hands on. The rest of what a script prints is its log. */
  readonly directives: readonly string[];
  /** Every absolute path in them. */
  readonly mentioned: readonly string[];
  /** Where the linker looks. */
  readonly searched: readonly string[];
  /** The libraries, objects and linker scripts that are named and can be found. */
  readonly linked: readonly string[];
}

export interface Declared extends Told {
  /** All that it declares outside the layer and the downloads, with everything below a directory. */
  readonly reads: readonly string[];
}

const SEARCH_KIND = /^(native|crate|dependency|framework|all)=/;

/** The words of linker arguments that may be files: `-Wl,-T,link.x` has `link.x`. */
function filesAmong(text: string): string[] {
  const words = [text, ...text.split(/[\s,=]+/)].map((word) => word.replace(/^-[TL]/, ""));
  return words.filter((word) => word !== "" && !word.startsWith("-"));
}

function readTold({ run, rustflags, workspace, origin }: Build): Told {
  const lines = (run ? (textOf(run.output) ?? "") : "").split(/\r?\n/);
  const directives = lines.filter((line) => /^cargo::?(?!warning=)[^:]/.test(line));
  const valuesOf = (key: RegExp): string[] =>
    directives.flatMap((line) => (key.test(line) ? [line.slice(line.indexOf("=") + 1).trim()] : []));
  const flags = [valuesOf(/^cargo::?rustc-flags=/), origin === "local" ? rustflags : []].flat().join(" ");
  const flagged = (letter: string): string[] =>
    Array.from(flags.matchAll(new RegExp(`(?:^|[\\s=])-${letter}\\s*(\\S+)`, "g")), ([, value = ""]) => value);

  // Cargo runs rustc from the workspace's root.
  const searched = [...valuesOf(/^cargo::?rustc-link-search=/), ...flagged("L")].map((path) =>
    resolve(workspace, path.replace(SEARCH_KIND, "")),
  );
  const libraries = [...valuesOf(/^cargo::?rustc-link-lib=/), ...flagged("l")].map(
    (library) => library.replace(/^[^=]*=/, "").split(":")[0] ?? "",
  );
  const isLibrary = (path: string): boolean =>
    libraries.some(
      (name) => [name, `lib${name}`].includes(basename(path).replace(/\.[^.]*$/, "")) || name === basename(path),
    );
  const named = [...valuesOf(/^cargo::?rustc-(cdylib-)?link-arg/), flags].flatMap(filesAmong);
  const linked = [
    ...(libraries.length > 0 ? searched.flatMap(childrenOf).filter(isLibrary) : []),
    ...named.flatMap((name) => [workspace, ...searched].map((directory) => resolve(directory, name))),
  ];
  const values = directives.filter((line) => !/^cargo::?rerun-if-/.test(line)).join("\n");
  const mentioned = [/=((?:[A-Z]:)?[\\/].+)/g, /(?:[=\s,:;"']|-[ILT])((?:[A-Z]:)?[\\/][^\s,:;"']+)/g].flatMap(
    (pattern) => Array.from(values.matchAll(pattern), ([, path = ""]) => resolve(path)),
  );
  return {
    directives,
    mentioned: [...new Set([...searched, ...mentioned])],
    searched,
    linked: [...new Set(linked)].filter((path) => statBehind(path)?.isFile()),
  };
}

export type DeclaredOf = (build: Build) => Declared;

export function declaredFinder({ outputs, downloads }: Scene): DeclaredOf {
  const covered = [...outputs, ...downloads];
  const treeAt = cached((path: string) => treeOf(path, covered));
  return cached((build: Build): Declared => {
    const told = readTold(build);
    // The standard library's sources go with the compiler, which is in the key.
    const outside =
      build.origin === "toolchain" ? [] : [...build.sources, ...told.linked].filter((path) => !isInAny(path, covered));
    return { ...told, reads: build.kind === "run" ? outside.flatMap(treeAt) : outside };
  });
}

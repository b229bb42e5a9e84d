// A procedural macro can read anything, and no dep-info says what. So a crate that can name one compiles, unless the
// macro is known to be pure. It can expand to anything too, such as a public import of itself, which no source shows.
// So a crate that calls any macro through one of its users compiles as well.
import { basename } from "node:path";
import { readDepInfo } from "@cache-presets/cargo-cleaner";
import { readText } from "@cache-presets/core";
import { type Crate, isMacro } from "./crates.ts";
import { isListed } from "./pure-macros.ts";
import { type Use, usesIn } from "./source.ts";

const plainName = (name: string): string => name.toLowerCase().replaceAll("_", "-");

/** `undefined` if some of it cannot be read. */
function codeOf({ depInfo, workspace }: Crate): string | undefined {
  const { files } = readDepInfo(depInfo, workspace);
  const texts = files.flatMap((path) => (/\.md$/.test(path) ? [] : [readText(path)]));
  return files.length === 0 || texts.includes(undefined) ? undefined : texts.join("\n;");
}

/** Without repeats, and found once for each crate. */
function onceEach<T>(find: (crate: Crate) => readonly T[]): (crate: Crate) => readonly T[] {
  const found = new WeakMap<Crate, readonly T[]>();
  return (crate) => {
    if (!found.has(crate)) found.set(crate, [...new Set(find(crate))]);
    return found.get(crate) ?? [];
  };
}

const externsOf = ({ externs }: Crate): Crate[] => [...externs.values()];

/** Each list here is of macros that are not known to be pure. */
export class Macros {
  readonly #vouched: ReadonlySet<string>;

  constructor(vouched: readonly string[]) {
    this.#vouched = new Set(vouched.map(plainName));
  }

  /** Those that this crate can name. */
  handedTo(crate: Crate): readonly Crate[] {
    return externsOf(crate).flatMap(this.#offeredBy);
  }

  /** Those that it may call, though they are not handed to it. It must have been compiled. */
  calledBy(crate: Crate): readonly Crate[] {
    return this.#usesOf(crate).flatMap(({ calls, used }) => (calls ? this.#hiddenIn(used) : []));
  }

  /** Whether this crate, or a local one below it, has a build script or may run such a macro. */
  holdsGenerated(crate: Crate): boolean {
    return this.#generatedIn(crate).length > 0;
  }

  readonly #generatedIn = onceEach((crate): Crate[] => {
    const local = externsOf(crate).filter(({ isLocal }) => isLocal);
    const below = local.flatMap((each) => [...this.calledBy(each), ...this.#generatedIn(each)]);
    return [...below, ...this.handedTo(crate), ...(crate.outDirectory === undefined ? [] : [crate])];
  });

  /** All that are at or below this crate. */
  readonly #within = onceEach((crate): Crate[] => {
    if (!isMacro(crate)) return externsOf(crate).flatMap(this.#within);
    const names = [crate.package, basename(crate.depInfo).replace(/(-\w{16})?\.d$/, "")];
    return isListed(crate) || names.some((name) => this.#vouched.has(plainName(name))) ? [] : [crate];
  });

  /** What its source does with each dependency that has one within. */
  readonly #usesOf = onceEach((crate): (Use & { used: Crate })[] => {
    const externs = [...crate.externs].filter(([, each]) => this.#within(each).length > 0);
    const code = externs.length > 0 ? codeOf(crate) : undefined;
    const useOf = code === undefined ? undefined : usesIn(code, [...crate.externs.keys()]);
    return externs.map(([name, used]) => ({ used, ...(useOf?.(name) ?? { passesOn: true, calls: true }) }));
  });

  /** Those that its source hands on. */
  readonly #offeredBy = onceEach((crate): readonly Crate[] => {
    if (isMacro(crate)) return this.#within(crate);
    if (this.handedTo(crate).length === 0) return [];
    return this.#usesOf(crate).flatMap(({ passesOn, used }) => (passesOn ? this.#offeredBy(used) : []));
  });

  /** Those that an expansion in it, or below it, may have handed on. */
  readonly #hiddenIn = onceEach((crate): readonly Crate[] => {
    if (isMacro(crate)) return this.#within(crate);
    const uses = this.#usesOf(crate).filter(({ passesOn, calls }) => passesOn || calls);
    return [...this.handedTo(crate), ...uses.flatMap(({ used }) => this.#hiddenIn(used))];
  });
}

/** Throws if there are any. */
export function refuseMacros(macros: readonly Crate[]): void {
  const names = [...new Set(macros.map((each) => each.package))].join(", ");
  if (names) throw new Error(`a macro may read anything. If it does not, name it in "pure-macros": ${names}`);
}

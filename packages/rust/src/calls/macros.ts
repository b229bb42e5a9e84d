// A procedural macro can read anything, and no dep-info says what. So a crate that can name one compiles, unless the
// macro is known to be pure.
import { basename } from "node:path";
import { readDepInfo } from "@cache-presets/cargo-cleaner";
import { readText } from "@cache-presets/core";
import { type Crate, cratesBelow, isMacro } from "./crates.ts";
import { isListed } from "./pure-macros.ts";

const IMPORT = /\b(?:use|extern\s+crate)\b([^;]*)/g;
/** In a `macro_rules!`, the visibility may be a variable. An attribute that is not rustc's own may add one. */
const EXPORT =
  /(?:\bpub\s|\$\w+\s|#\[(?!(?:cfg|allow|expect|doc|macro_use|rustfmt)\b)[^\]]*\](?:\s*#\[[^\]]*\])*)\s*(?:use|extern\s+crate)\b([^;]*)/g;
/** A macro that puts an import together from tokens, or edits one. */
const BUILDS_IMPORT = /\b(?:new|format_ident!|from_str)\(\s*"(?:use|extern)"|\bItem(?:::)?(?:Use|ExternCrate)\b/;
/** Every macro is written with these, and they emit nothing of their own. */
const TOKEN_LIBRARIES = ["syn", "quote", "proc-macro2"];

const plainName = (name: string): string => name.toLowerCase().replaceAll("_", "-");

/**
 * Whether code may let its dependents name something of the crate `name`. Rust has one way to do that, a public
 * import, and even an exported `macro_rules!` needs one. It cannot be told what such an import names, so any counts.
 */
export function passesOn(code: string, name: string): boolean {
  const text = code.replace(/^\s*\/\/.*/gm, "");
  const bodies = (pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, body = ""]) => body);
  const [imports, exports] = [bodies(IMPORT), bodies(EXPORT)];
  // A private import cannot be exported, but what lies inside it can.
  const inside = new Set([name]);
  const reaches = (body: string): boolean =>
    Array.from(body.matchAll(/(\w+)(\s*::|\s+as\b)?/g)).some(
      ([, word = "", more]) => word === name || (more && inside.has(word)),
    );
  for (let before = 0; before < inside.size; ) {
    before = inside.size;
    for (const word of imports.filter(reaches).flatMap((body) => body.match(/\w+/g) ?? []))
      if (!/^(crate|self|super|as)$/.test(word)) inside.add(word);
  }
  const importsAll = imports.some((body) => reaches(body) && body.includes("*"));
  // `macro_use` puts macros in no module, so only a bare name can mean one.
  const hasBareNames = new RegExp(`macro_use[^;]*extern\\s+crate\\s+${name}\\b`).test(text);
  const mayBeAny = (body: string): boolean => importsAll || (hasBareNames && !/^\s*\w+\s*::/.test(body));
  const isVariable = (body: string): boolean => /^\s*(::)?\$(?!crate\b)/.test(body) && text.includes(name);
  // A macro that is called outside any function may expand to a public import.
  const makesItems = Array.from(text.matchAll(/^(?:::)?(\w+)[\w:]*!/gm)).some(([, first = ""]) => inside.has(first));
  return makesItems || exports.some((body) => mayBeAny(body) || reaches(body) || isVariable(body));
}

/** Whether a macro with this code may expand to a public import of the crate `name`. */
export function writesExport(code: string, name: string): boolean {
  // What `quote!` or `format!` fills in may be any path, that of `name` too.
  const templates = code.replace(/\\n/g, " ").replace(/#\(?#?(?=\w)|\{\w*\}(?!\s*\n)/g, "$$_");
  return BUILDS_IMPORT.test(code) || passesOn(`${name};${templates}`, name);
}

/** `undefined` if some of it cannot be read. */
function codeOf(crates: readonly Crate[]): string | undefined {
  const files = crates.map(({ depInfo, workspace }) => readDepInfo(depInfo, workspace).files);
  const texts = files.flat().flatMap((path) => (/\.md$/.test(path) ? [] : [readText(path)]));
  return files.some((each) => each.length === 0) || texts.includes(undefined) ? undefined : texts.join("\n;");
}

export class Macros {
  readonly #vouched: ReadonlySet<string>;
  readonly #offered = new WeakMap<Crate, Crate[]>();
  readonly #writes = new Map<string, boolean>();
  readonly #generated = new WeakMap<Crate, boolean>();

  constructor(vouched: readonly string[]) {
    this.#vouched = new Set(vouched.map(plainName));
  }

  /** The macros that this crate can name, and that are not known to be pure. */
  handedTo({ externs }: Crate): Crate[] {
    return [...new Set([...externs.values()].flatMap((each) => this.#offeredBy(each)))];
  }

  /** Whether this crate, or a local one below it, has a build script or is handed such a macro. */
  holdsGenerated(crate: Crate): boolean {
    if (!crate.isLocal) return false;
    const holds =
      this.#generated.get(crate) ??
      (crate.outDirectory !== undefined ||
        this.handedTo(crate).length > 0 ||
        [...crate.externs.values()].some((each) => this.holdsGenerated(each)));
    this.#generated.set(crate, holds);
    return holds;
  }

  #offeredBy(crate: Crate): Crate[] {
    const offered = this.#offered.get(crate) ?? this.#find(crate);
    this.#offered.set(crate, offered);
    return offered;
  }

  #writesExport(macro: Crate, name: string): boolean {
    const id = `${macro.depInfo} ${name}`;
    if (macro.isLocal || !this.#writes.has(id)) {
      const below = cratesBelow(macro).filter((each) => !(each.isPublished && TOKEN_LIBRARIES.includes(each.package)));
      const code = codeOf([macro, ...below]);
      this.#writes.set(id, code === undefined || writesExport(code, name));
    }
    return this.#writes.get(id) !== false;
  }

  #find(crate: Crate): Crate[] {
    if (isMacro(crate)) {
      const names = [crate.package, basename(crate.depInfo).replace(/(-\w{16})?\.d$/, "")];
      return isListed(crate) || names.some((name) => this.#vouched.has(plainName(name))) ? [] : [crate];
    }
    const offering = [...crate.externs].filter(([, each]) => this.#offeredBy(each).length > 0);
    if (offering.length === 0) return [];
    const code = codeOf([crate]);
    const passed = offering.filter(
      ([name]) =>
        code === undefined ||
        passesOn(code, name) ||
        offering.some(([, other]) => this.#offeredBy(other).some((macro) => this.#writesExport(macro, name))),
    );
    return [...new Set(passed.flatMap(([, each]) => this.#offeredBy(each)))];
  }
}

// Reads rustc's command line against the arguments that are understood: all that they read and write is known.
import { join, resolve } from "node:path";
import type { Environment } from "@cache-presets/core";
import { anyOf } from "../patterns.ts";

/** A program's start, as the wrapper describes it. */
export interface Invocation {
  readonly cwd: string;
  readonly words: readonly string[];
  readonly env: Environment;
}

export interface Call extends Invocation {
  /** The wrappers, and then the compiler. */
  readonly programs: readonly string[];
  readonly crateName: string;
  /** The crate's root. This and the paths below are absolute. */
  readonly source: string;
  readonly outDirectory: string;
  /** What the names of its outputs start with, after any `lib`. */
  readonly stem: string;
  readonly depInfo: string;
  /** Its stem, with a hash even where cargo leaves that out. */
  readonly unit: string;
  /** Crate types, or `test`. None if only metadata is made. */
  readonly products: readonly string[];
  readonly externs: readonly { readonly name: string; readonly path: string }[];
  /** Where native libraries are sought. */
  readonly searched: readonly string[];
  /** The first argument that is not understood. */
  readonly unknown: string | undefined;
  /** The values of an option such as `-l`, or of a setting such as `-Cprofile-use`. */
  values(option: string): string[];
}

const TAKES_VALUE =
  anyOf(`-[CZLlWADF] --crate-(name|type) --edition --error-format --json --emit --(check-)?cfg --out-dir
  --target --extern --cap-lints --diagnostic-width --color --remap-path-(prefix|scope) --(force-)?warn --allow --deny --forbid`);
const FLAG = anyOf("--test -g -O -v --verbose --no-deps");
const SETTING = anyOf(`-Ccode-model -Ccodegen-units -Ccontrol-flow-guard -Cdebug-assertions -Cdebuginfo -Cdwarf-version
  -Cdefault-linker-libraries -Cembed-bitcode -Cextra-filename -Cforce-(frame-pointers|unwind-tables) -Cincremental
  -Cinstrument-coverage -Cinline-threshold -Clink-(args?|dead-code|self-contained) -Clinker(-flavor|-features|-plugin-lto)?
  -Clto -Cmetadata -Cno-(redzone|vectorize-loops|vectorize-slp) -Copt-level -Coverflow-checks -Cpanic -Cprefer-dynamic
  -Cprofile-(generate|use) -Crel(ocation-model|ro-level) -Crpath -Csplit-debuginfo -Cstrip -Csymbol-mangling-version
  -Ctarget-(cpu|feature) -Zunstable-options -Zmacro-backtrace -Zshare-generics -Zthreads -Zallow-features -Zsanitizer
  -Zrandomize-layout -Zlayout-seed -Zforce-unstable-if-unmarked -Zcoverage-options -Zembed-metadata`);
/** A word with no dash is a file or an option's value. Options that write a file, such as `-Map`, are not among these. */
const LINKER_WORD = anyOf(`[^-@/].* /.*/.* @(rpath|loader_path|executable_path)(/.*)? -[lLTF].* -[zsueS] -z.*
  -fuse-ld=\\w+ -B(static|dynamic|symbolic.*) -m(32|64) --?(static|shared|no-pie|pie|nostartfiles|nostdlib|rdynamic|pthread)
  -static-(pie|libgcc|libstdc\\+\\+) -(undefined|(weak_)?framework|rpath|dead_strip|export_dynamic|install_name) -rpath=.*
  -(ObjC|(force|all)_load|headerpad_max_install_names|(un)?exported_symbols?(_list)?) -m\\w+-version-min=.*
  --(no-)?(as-needed|gc-sections|whole-archive|undefined|export-dynamic|rosegment) --(start|end)-group --nmagic
  --(script|version-script|dynamic-list|defsym|wrap|undefined|export|icf|threads|compress-debug-sections)(=.*)? --?soname(=.*)?
  --strip-(all|debug) --allow-(multiple-definition|undefined) --(en|dis)able-new-dtags --build-id(=(sha1|md5|none))?`);
/** The same for MSVC's linker, which takes either sign and any letter case. */
export const MSVC_OPTION = new RegExp(
  anyOf(`[-/](DEF|NATVIS|MANIFESTINPUT|WHOLEARCHIVE|(NO)?DEFAULTLIB|LIBPATH|NOLOGO|NXCOMPAT|DLL|OPT|WX|IGNORE|BREPRO)(:.*)?
  [-/](STACK|HEAP|BASE|ALIGN|ENTRY|NOENTRY|SUBSYSTEM|MACHINE|VERSION|EXPORT|INCLUDE|ALTERNATENAME|MERGE|SECTION|FORCE)(:.*)?
  [-/](DELAYLOAD|DELAY|DEPENDENTLOADFLAG|LARGEADDRESSAWARE|SAFESEH|DYNAMICBASE|HIGHENTROPYVA|CETCOMPAT|GUARD|FIXED)(:.*)?
  [-/](PDBALTPATH|MANIFEST|MANIFESTUAC|MANIFESTDEPENDENCY|RELEASE|TSAWARE|APPCONTAINER|INTEGRITYCHECK)(:.*)?
  [-/]DEBUG(:(FULL|NONE))? [-/]INCREMENTAL:NO`),
  "i",
);

/** `-Wl,-T,link.x` is two words. */
export function linkerWords(argument: string): string[] {
  return argument.startsWith("-Wl,") ? argument.split(",").slice(1) : argument === "-Xlinker" ? [] : [argument];
}

function splitAt(text: string, separator: string): [string, string | undefined] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** Each option with its value. A setting counts as an option, and a file as the value of none. */
function optionsOf(args: readonly string[]): [option: string, value: string][] {
  const rest = [...args];
  const options: [string, string][] = [];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [option, joined] = word.startsWith("--")
      ? splitAt(word, "=")
      : [word.slice(0, 2), word.slice(2) || undefined];
    const value = joined ?? (TAKES_VALUE.test(option) ? rest.shift() : "") ?? "";
    const [setting, given = ""] = splitAt(value, "=");
    if (option === "-C" || option === "-Z") options.push([option + setting.replaceAll("_", "-"), given]);
    else options.push(word.startsWith("-") ? [option, value] : ["", word]);
  }
  return options;
}

function isUnderstood([option, value]: [string, string]): boolean {
  if (option === "") return !value.startsWith("@");
  if (option === "--emit") return value.split(",").every((kind) => /^(dep-info|metadata|link)$/.test(kind));
  if (option === "-Clinker-plugin-lto") return value === "";
  if (option.startsWith("-Clink-arg"))
    return (option.endsWith("s") ? value.trim().split(/\s+/) : [value])
      .flatMap(linkerWords)
      .every((w) => LINKER_WORD.test(w) || MSVC_OPTION.test(w));
  return TAKES_VALUE.test(option) || SETTING.test(option) || (FLAG.test(option) && value === "");
}

/**
 * `undefined` for anything but cargo's compilation of a crate.
 * @param added arguments that the wrappers add
 */
export function readCall(invocation: Invocation, added: readonly string[] = []): Call | undefined {
  const { cwd, words, env } = invocation;
  const first = words.indexOf("--crate-name");
  // Build scripts call the wrapper too, to probe the compiler.
  if (first < 1 || words[first + 1] !== env.CARGO_CRATE_NAME) return undefined;
  const options = optionsOf([...words.slice(first), ...added]);
  const values = (wanted: string): string[] => options.flatMap(([option, value]) => (option === wanted ? [value] : []));
  const [[crateName], [source, second], [out]] = [values("--crate-name"), values(""), values("--out-dir")];
  if (!crateName || !source || !out) return undefined;
  const stem = crateName + (values("-Cextra-filename").at(-1) ?? "");
  const given = values("--crate-type").flatMap((type) => type.split(","));
  // A test without a harness has neither argument.
  const types = values("--test").length > 0 || given.length === 0 ? ["test"] : given;
  return {
    ...invocation,
    programs: words.slice(0, first),
    crateName,
    source: resolve(cwd, source),
    outDirectory: resolve(cwd, out),
    stem,
    unit: stem === crateName ? [stem, ...values("-Cmetadata")].join("-") : stem,
    depInfo: join(resolve(cwd, out), `${stem}.d`),
    products: values("--emit").some((kinds) => kinds.split(",").includes("link")) ? types : [],
    externs: values("--extern").flatMap((value) => {
      const [name, path] = splitAt(value, "=");
      return path ? [{ name: name.replace(/^.*:/, ""), path: resolve(cwd, path) }] : [];
    }),
    searched: values("-L").flatMap((value) =>
      value.startsWith("dependency=") ? [] : [resolve(cwd, value.replace(/^(native|crate|framework|all)=/, ""))],
    ),
    unknown:
      options
        .find((each) => !isUnderstood(each))
        ?.join(" ")
        .trim() ?? second,
    values,
  };
}

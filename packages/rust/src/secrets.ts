// Any variable may hold a secret, unless it is known not to. So may any file that is not committed.
import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join, resolve } from "node:path";
import { type Build, readDepInfo, readScriptOutput } from "@cache-presets/cargo-cleaner";
import { type Environment, isCi, isWithin, readText, runGit, statTarget, unlessUnreadable } from "@cache-presets/core";
import * as v from "valibot";
import { textsIn } from "./disk.ts";
import { realPath, shortPath, upwards } from "./paths.ts";
import { anyOf } from "./patterns.ts";

const HARMLESS =
  anyOf(`CARGO_(PKG|CFG|FEATURE|MANIFEST|BIN|CRATE|TARGET|PROFILE|BUILD|TERM|ENCODED|LLVM_COV)_.* CARGO_MAKEFLAGS
  RUST(C|DOC)?(FLAGS)? RUSTC_(BOOTSTRAP|.*WRAPPER) RUSTUP_TOOLCHAIN.* RUST_(LOG|BACKTRACE|VERSION) CLIPPY_.* HOST TARGET
  PROFILE OPT_LEVEL (HOST_|TARGET_)?(CC|CXX|AR|RANLIB|(C|CXX|CPP|LD|AR|ASM)FLAGS)(_\\w+[-_].*)? CMAKE_(GENERATOR|BUILD_TYPE)
  .*_DEPLOYMENT_TARGET BINDGEN_EXTRA_CLANG_ARGS.* SOURCE_DATE_EPOCH CACHE_PRESETS_RUSTC_WRAPPER PATH PATHEXT LANG LC_.* TZ
  (COLOR)?TERM USER(NAME)? LOGNAME HOSTNAME Image(OS|Version) RUNNER_(ARCH|OS|NAME|ENVIRONMENT)
  GITHUB_(ACTION|ACTOR|EVENT|JOB|(BASE_|HEAD_)?REF|REPOSITORY|RUN|SHA|WORKFLOW)(_(NAME|ID|OWNER|REF|REPOSITORY|SHA|TYPE))?
  GITHUB_(API|GRAPHQL|SERVER)_URL CI_(PROJECT|COMMIT|SERVER|PIPELINE)_.*`);
/** Set by Windows, Git's shell and Visual Studio's prompt, in any case. Every .pdb holds some of their values. */
const HARMLESS_ON_WINDOWS = anyOf(`OS COMPUTERNAME USERDOMAIN.* PROCESSOR_.* MSYSTEM.* MINGW_.* (EXTERNAL_)?INCLUDE
  LIB(PATH)? VSCMD_.* (VCTOOLS|UCRT|VISUALSTUDIO|WINDOWSSDK(LIB)?|FRAMEWORK)VERSION\\d* PATH`);
const SWITCH = /^(\d{0,3}|true|false|yes|no|on|off)$/i;
/** Any program holds such text by chance. It is sought only when a script watches the variable or copies it. */
const COMMONPLACE = /^(.{0,7}|[A-Za-z][a-z]{0,11})$/;

/** Whether text holds a web address with a password or a token before its host. */
export function hasPassword(text: string): boolean {
  return /https?:\/\/[^\s/@"']+@/i.test(text);
}

const texts = v.array(v.string());
export const SecretSettings = v.object({
  /** The checkout. */
  workspace: v.string(),
  /** Paths and names that any output may hold. */
  everywhere: texts,
  /** Where steps write. What a script watches elsewhere, such as a header, is the system's. */
  writable: texts,
  /** What the user vouches for. */
  variables: texts,
  /** The same, with the folders whose files cargo itself provides. */
  paths: texts,
  /** Target and build directories. Steps write there too. */
  outputs: texts,
});
export type SecretSettings = v.InferOutput<typeof SecretSettings>;

type Compiled = Pick<Build, "depInfo" | "workspace" | "outDirectory" | "packageDirectory">;

const STATUS = ["--literal-pathspecs", "status", "--porcelain", "-z", "--no-renames", "--ignored", "-unormal"];
const IN_GIT = /[\\/]\.git($|[\\/])/;
const IN_OUT_DIR = /[\\/]build[\\/].*[0-9a-f]{16}[\\/]out($|[\\/])/;

const sourcesOf = ({ depInfo = "", workspace }: Compiled): string[] =>
  readDepInfo(depInfo, workspace).files.filter((path) => statTarget(path)?.isFile());
/** A command line has room for 32,767 characters on Windows, and a path has up to 260. */
const inBatches = (paths: readonly string[], size = process.platform === "win32" ? 120 : 4000): string[][] =>
  Array.from({ length: Math.ceil(paths.length / size) }, (_, at) => paths.slice(at * size, (at + 1) * size));
const holding = (name: string): string => `it holds the value of ${name}. If that is public, name it in "not-secret"`;

/** The values that the job's builds have seen, and the search for them. */
export class Secrets {
  /** Each with its variable's name. */
  readonly values: Map<string, string>;
  readonly #settings: SecretSettings;
  readonly #env: Environment;
  readonly #committed = new Map<string, Promise<string | undefined>>();

  constructor(settings: SecretSettings, env: Environment, known: readonly [string, string][] = []) {
    this.values = new Map(known);
    this.#settings = settings;
    this.#env = { ...env, GIT_OPTIONAL_LOCKS: "0" };
    this.learnFrom(env);
  }

  isHarmless(name: string, value: string): boolean {
    // A folder on a search path need not exist. Base64 may start with a slash too, but hardly with a top folder's name.
    const isPlace = (path: string): boolean =>
      path === "" || (isAbsolute(path) && existsSync(upwards(path).at(-2) ?? path));
    const isWindows = process.platform === "win32" && HARMLESS_ON_WINDOWS.test(name.toUpperCase());
    const isListed = HARMLESS.test(name) || isWindows || this.#settings.variables.includes(name);
    return (
      isListed ||
      SWITCH.test(value) ||
      this.#settings.everywhere.some((text) => text.includes(value)) ||
      value.split(delimiter).every(isPlace)
    );
  }

  /** Takes in a call's variables, less those that its package's script sets, and the `.env` files that macros read. */
  learnFrom(env: Environment): void {
    const { sets, watchedVariables } = readScriptOutput(env.OUT_DIR);
    const folders = upwards(realPath(env.CARGO_MANIFEST_DIR ?? this.#settings.workspace));
    const files = folders.map((folder) => unlessUnreadable(() => readText(join(folder, ".env"))) ?? "");
    const written = Array.from(files.join("\n").matchAll(/(\w+) *= *["']?([^"'\n]*)/g), ([, ...pair]) => pair);
    const isSought = (value: string): boolean => !COMMONPLACE.test(value) || sets.some((name) => env[name] === value);
    for (const [name = "", value = ""] of [...Object.entries(env), ...written])
      if (watchedVariables.includes(name) || (!sets.includes(name) && isSought(value))) this.learn(name, value);
  }

  learn(name: string, value: string): void {
    if (this.values.has(value) || this.isHarmless(name, value)) return;
    // Line ends are escaped in many ways, and an address may be taken apart.
    const longest = value.split(/\r?\n/).reduce((a, b) => (b.length > a.length ? b : a));
    const password = /:\/\/[^/:@]*:([^/@]{6,})@/.exec(value)?.[1];
    for (const part of password ? [longest, password] : [longest]) this.values.set(part, name);
  }

  /** Why these files must not be stored, if they hold a value. One that the repository holds too is no secret. */
  async inFiles(paths: readonly string[], text = ""): Promise<string | undefined> {
    const values = [...this.values.keys()];
    const held = [...values.filter((value) => text.includes(value)), ...paths.flatMap((path) => textsIn(path, values))];
    for (const value of held) {
      const options = { cwd: this.#settings.workspace, env: this.#env, input: value };
      const found = this.#committed.get(value) ?? runGit(["grep", "-qFf", "-", "HEAD"], options);
      this.#committed.set(value, found);
      if ((await found) === undefined) return holding(this.values.get(value) ?? "");
    }
    return undefined;
  }

  /** The same, for the variables that a crate compiled in. */
  inVariables({ depInfo = "", workspace, outDirectory }: Compiled): string | undefined {
    const { sets } = readScriptOutput(outDirectory);
    const variables = [...readDepInfo(depInfo, workspace).variables];
    const found = variables.find(([name, value = ""]) => !sets.includes(name) && !this.isHarmless(name, value));
    return found && holding(found[0]);
  }

  /** The same, for all that a local crate read, and what its script watches. */
  async inCrate(crate: Compiled): Promise<string | undefined> {
    const { workspace, outDirectory, packageDirectory = workspace } = crate;
    const sources = sourcesOf(crate);
    const watched = this.#writable(readScriptOutput(outDirectory).watchedFiles, packageDirectory);
    // Cargo holds a vendored crate to its checksums.
    const own = existsSync(join(packageDirectory, ".cargo-checksum.json")) ? [] : [...sources, ...watched];
    return this.inVariables(crate) ?? (await this.inFiles(sources)) ?? this.#uncommitted(own, outDirectory);
  }

  /** Whether a step may have made one of these. */
  mayBeOfAStep(places: readonly string[]): boolean {
    return this.#writable(places, "").some((path) => existsSync(path) && !this.#isProvided(path));
  }

  #isProvided(path: string): boolean {
    return IN_OUT_DIR.test(path) || this.#settings.paths.some((known) => isWithin(path, known));
  }

  /** Those of these paths where a step may have written. */
  #writable(paths: readonly string[], base: string): string[] {
    const isWritable = (path: string): boolean => this.#settings.writable.some((top) => isWithin(path, top));
    return paths.map((path) => realPath(resolve(base, path))).filter((path) => isWritable(path) && !IN_GIT.test(path));
  }

  /** A step may have written a file from variables that were its alone. */
  async #uncommitted(files: readonly string[], outDirectory: string | undefined): Promise<string | undefined> {
    // Outside CI, it is a person's work in progress.
    if (!isCi(this.#env)) return undefined;
    const { workspace, outputs } = this.#settings;
    // A script may write anywhere in the target directory, and its crate is sealed.
    const isUnknown = (path: string): boolean =>
      !this.#isProvided(path) && !(outDirectory && outputs.some((output) => isWithin(path, output)));
    const byRepository = new Map<string | undefined, string[]>();
    for (const path of files.map(realPath).filter(isUnknown)) {
      const top = upwards(path).find((above) => existsSync(join(above, ".git")));
      // A checkout from an archive has nothing to compare with.
      if (top || !isWithin(path, workspace)) byRepository.set(top, [...(byRepository.get(top) ?? []), path]);
    }
    for (const [top, own] of [...byRepository].flatMap(([top, all]) =>
      inBatches(all).map((own) => [top, own] as const),
    )) {
      const changes = top && (await runGit([...STATUS, "--", ...own], { cwd: top, env: this.#env }));
      const changed = changes?.match(/[^\0]+/g)?.map((line) => resolve(top ?? "", line.slice(3))) ?? [];
      const path = (changes === undefined ? own : changed).find(isUnknown);
      if (!path) continue;
      const name = `"${shortPath(workspace, path)}"`;
      if (top && changes === undefined) return `git did not say whether ${name} is committed. Check that git runs here`;
      return `${name} is not committed. If it is public, name it in "not-secret"`;
    }
    return undefined;
  }
}

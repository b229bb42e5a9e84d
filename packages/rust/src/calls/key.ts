// What a call's outputs depend on. The key holds what is known before the call. The rest, its *reads*, only a real
// compilation shows, and a later call must find each of them as it was.
import { readFileSync } from "node:fs";
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { readDepInfo } from "@cache-presets/cargo-cleaner";
import { sha256, statTarget } from "@cache-presets/core";
import * as v from "valibot";
import { hashOf, listingOf, textsIn, whileUnchanged } from "../disk.ts";
import { variableIn } from "../environment.ts";
import { realPath, upwards } from "../paths.ts";
import type { Secrets } from "../secrets.ts";
import { bundledIn } from "./archives.ts";
import { type Call, linkerWords, readCall } from "./arguments.ts";
import { type Crate, cratesBelow, filesOf } from "./crates.ts";
import { findLibraries, linkState, readLink } from "./link.ts";
import { type Macros, refuseMacros } from "./macros.ts";
import { readPrograms, readToolchain } from "./programs.ts";
import { MACROS_VARIABLES, READ_MANIFESTS } from "./pure-macros.ts";
import { SEAL_FORMAT } from "./seal.ts";

/** Goes up when a key or a record must hold more, so that no earlier call is found. */
const VERSION = 3;
/** The first release in which `--print link-args` takes a file. */
const PRINTS_LINKS = 73;
/** What rustc, linkers and the common macros read without saying so. */
const ALWAYS_READ =
  /^(CARGO_(PKG_.*|CRATE_NAME|BIN_NAME|MANIFEST_(DIR|PATH))|OUT_DIR|RUSTC_(?!(WORKSPACE_)?WRAPPER$).*|SOURCE_DATE_EPOCH|LD_(RUN_PATH|PRELOAD)|LDEMULATION|GCC_EXEC_PREFIX|SDKROOT|DEVELOPER_DIR|.*_DEPLOYMENT_TARGET)$/;
const READ_BY_CLIPPY = /^(CLIPPY_.*|CARGO_PRIMARY_PACKAGE|SYSROOT)$/;
/** The assembler reads these files itself. */
const ASSEMBLER_READS = /\.incbin\b|\.include\s+\\?["{]/;

const texts = v.array(v.string());
export const Reads = v.object({
  files: texts,
  variables: texts,
  /** Each `-lname`: native libraries that may have gone into an archive. */
  libraries: texts,
  link: v.optional(v.object({ linker: v.string(), words: texts })),
});
export type Reads = v.InferOutput<typeof Reads>;

export interface Keyed {
  /** With the arguments that its wrappers add. */
  readonly call: Call;
  readonly key: string;
  readonly runsLinker: boolean;
  readonly rlibs: readonly string[];
  /** Its record is stored under a `Seal`. */
  readonly isSealed: boolean;
}

const hash = (value: unknown): string => sha256(JSON.stringify(value));

/** Clippy takes the nearest of these, and its `cargo` lints read every manifest. */
function clippyFiles({ cwd, env }: Call, manifests: readonly string[]): string[] {
  const folders = upwards(resolve(cwd, env.CLIPPY_CONF_DIR ?? env.CARGO_MANIFEST_DIR ?? ""));
  const settings = folders.flatMap((folder) => [join(folder, "clippy.toml"), join(folder, ".clippy.toml")]);
  return [...settings, ...manifests, join(cwd, "Cargo.lock")];
}

/** What may be a file or a folder for the linker, among the call's arguments and variables. */
function nativePlaces(call: Call): string[] {
  const given = [...call.values("-Clink-arg"), ...call.values("-Clink-args").flatMap((list) => list.split(/\s+/))];
  const words = given.flatMap(linkerWords).map((word) => word.replace(/^(-[LTF]|--[\w-]+=|[-/][A-Za-z]{3,}:)/, ""));
  const listed = ["LIBRARY_PATH", "LIB"].flatMap((name) => variableIn(call.env, name)?.split(delimiter) ?? []);
  return [...call.searched, ...[...words, ...listed].filter(Boolean).map((path) => resolve(call.cwd, path))];
}

/**
 * Throws, with the reason, if the call must run.
 * @param manifests those of the workspaces' own packages
 */
export async function keyOf(
  given: Call,
  crate: Crate,
  macros: Macros,
  secrets: Secrets,
  manifests: readonly string[],
): Promise<Keyed> {
  // First, since it reads a library's dep-info, which a program of the same name is about to replace.
  const holdsGenerated = macros.holdsGenerated(crate);
  const programs = readPrograms(given);
  const call = readCall(given, programs.added) ?? given;
  const { cwd, env, words, products, searched, unknown } = call;
  if (unknown) throw new Error(`the argument "${unknown}" is not understood`);
  refuseMacros(macros.handedTo(crate));
  if (searched.some((folder) => [...listingOf(folder)].some((name) => /\.(rlib|rmeta)$/.test(name))))
    throw new Error("a search path holds crates that cargo does not name");
  const toolchain = await readToolchain(call);
  const runsLinker = products.some((type) => !/^(r|static)?lib$/.test(type));
  // Clippy takes a call with `--print` for a question, and lints nothing.
  if (runsLinker && (programs.runsClippy || !(toolchain.release >= PRINTS_LINKS)))
    throw new Error(`${programs.runsClippy ? "clippy" : "this rustc"} does not say what a link reads`);

  const below = cratesBelow(crate);
  const ownManifests = [env.CARGO_MANIFEST_DIR ?? cwd, cwd].map((folder) => join(folder, "Cargo.toml"));
  const files = [
    ...below.flatMap((each) => filesOf(each, runsLinker || products.includes("staticlib"))),
    ...[...call.values("-Cprofile-use"), ...call.values("--target")].map((path) => resolve(cwd, path)),
    ...(below.some((each) => READ_MANIFESTS.includes(each.package)) ? ownManifests : []),
    ...(programs.runsClippy ? clippyFiles(call, [...ownManifests, ...manifests]) : []),
  ];
  const named = new Set([...programs.variables, ...MACROS_VARIABLES]);
  const variables = Object.entries(env).filter(
    ([name]) => ALWAYS_READ.test(name) || named.has(name) || (programs.runsClippy && READ_BY_CLIPPY.test(name)),
  );
  const contents = files.map((path) => [path, hashOf(path)]);
  const parts = [VERSION, toolchain.identity, programs.hashes, words, cwd, variables.sort(), contents.sort()];
  const isSealed = holdsGenerated || secrets.mayBeOfAStep(nativePlaces(call));
  const rlibs = files.filter((path) => path.endsWith(".rlib"));
  return { call, key: hash(isSealed ? [...parts, SEAL_FORMAT] : parts), runsLinker, rlibs, isSealed };
}

/** With both `foo.rs` and `foo/mod.rs`, a module is an error. Dep-info names only the one that is there. */
function rivalOf(path: string): string[] {
  if (basename(path) === "mod.rs") return [`${dirname(path)}.rs`];
  return path.endsWith(".rs") ? [`${path.slice(0, -3)}/mod.rs`] : [];
}

const includesFiles = whileUnchanged((metadata): boolean => textsIn(metadata, [".incbin"]).length > 0);

/**
 * What a call that has just ended read. Throws if that cannot be told.
 * @param linkFile where it printed its link
 */
export function readsOf(
  { call, runsLinker, rlibs }: Keyed,
  outputs: readonly string[],
  linkFile: string,
  startedMs: number,
): Reads {
  const { files, variables } = readDepInfo(call.depInfo, call.cwd);
  if (files.length === 0) throw new Error("it left no dep-info");
  if (realPath(files[0] ?? "") !== realPath(call.source))
    throw new Error("a call of the same name replaced its dep-info");
  const changed = files.find((path) => !statTarget(path)?.isFile() || (statTarget(path)?.ctimeMs ?? 0) > startedMs);
  if (changed) throw new Error(`"${basename(changed)}" changed during the call`);
  const code = files.filter((path) => /\.(rs|s|asm|inc?)$/i.test(path)).map((path) => readFileSync(path, "latin1"));
  // A macro of a dependency brings its own directives.
  const imported = call.externs.filter(({ path }) => /\.r(meta|lib)$/.test(path));
  const metadata = imported.map(({ path }) => [path.replace(/rlib$/, "rmeta"), path].find(statTarget) ?? path);
  if (code.some((text) => ASSEMBLER_READS.test(text)) || metadata.some((path) => includesFiles(path)))
    throw new Error("its assembly may include a file");
  const attributes = code.flatMap((text) => text.match(/(?<=\blink\s*\([^)]*name\s*=\s*")[^"]+/g) ?? []);
  const libraries = [...call.values("-l").flatMap((value) => value.replace(/^.*=/, "").split(":")), ...attributes];
  return {
    files: [...files, ...files.flatMap(rivalOf)],
    variables: [...variables.keys()],
    libraries: [...libraries, ...bundledIn(outputs, call.searched)].map((name) => `-l${name}`),
    link: runsLinker ? readLink(linkFile, call, [...files, ...rlibs]) : undefined,
  };
}

/** A hash of what these reads would give now. */
export async function stateOf({ files, variables, libraries, link }: Reads, call: Call): Promise<string> {
  return hash([
    files.map((path) => [path, hashOf(path)]),
    variables.map((name) => [name, variableIn(call.env, name) ?? null]),
    libraries.length > 0 && findLibraries(libraries, call.searched, call.cwd),
    link && (await linkState(link, call)),
  ]);
}

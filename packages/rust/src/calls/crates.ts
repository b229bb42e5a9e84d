// The crates below a call. Its `--extern`s are only the first step down.
import { basename, dirname, extname, join } from "node:path";
import { type Build, type BuildOptions, readBuilds } from "@cache-presets/cargo-cleaner";
import { statTarget } from "@cache-presets/core";
import { realPath } from "../paths.ts";
import type { Call } from "./arguments.ts";

export interface Crate extends Pick<Build, "package" | "version" | "workspace" | "outDirectory" | "packageDirectory"> {
  /** From a registry, or vendored. */
  readonly isPublished: boolean;
  /** Cargo compiles it in every job: it is not a download, or something below it is not. */
  readonly isLocal: boolean;
  /** Its outputs lie beside this, under the same stem. */
  readonly depInfo: string;
  /** Tells it from every other build of its package. */
  readonly unit: string;
  /** By the names that its code has for them. */
  readonly externs: ReadonlyMap<string, Crate>;
  /** Why no snapshot may hold what is made of it. Set for a crate that passes through the helper, once it is compiled. */
  secret?: Promise<string | undefined>;
}

const DOWNLOAD = /[\\/](registry[\\/]src[\\/][^-]|git[\\/]checkouts[\\/]|lib[\\/]rustlib[\\/]src[\\/])/;
const IN_REGISTRY = /[\\/]registry[\\/]src[\\/][^-]/;
const SHARED_LIBRARY = { win32: ["", ".dll"], darwin: ["lib", ".dylib"] }[process.platform as string] ?? ["lib", ".so"];

function outputOf({ depInfo }: Crate, [start, ending]: readonly string[]): string | undefined {
  const path = join(dirname(depInfo), `${start}${basename(depInfo, ".d")}${ending}`);
  return statTarget(path) && path;
}

/** A Rust dylib looks the same, and is treated with the same care. */
export function isMacro(crate: Crate): boolean {
  return outputOf(crate, SHARED_LIBRARY) !== undefined && !outputOf(crate, ["lib", ".rlib"]);
}

/** What rustc reads of a crate: only its metadata, unless it links. */
export function filesOf(crate: Crate, links: boolean): string[] {
  const metadata = outputOf(crate, ["lib", ".rmeta"]);
  const files =
    metadata && !links && !isMacro(crate) ? [] : [outputOf(crate, ["lib", ".rlib"]), outputOf(crate, SHARED_LIBRARY)];
  const found = [metadata, ...files].filter((path) => path !== undefined);
  if (found.length === 0) throw new Error(`the outputs of ${crate.package} are not where they should be`);
  return found;
}

/** All that a crate depends on. What lies below a macro is linked into it. */
export function cratesBelow({ externs }: Crate): Crate[] {
  const found = new Set(externs.values());
  for (const crate of found) if (!isMacro(crate)) for (const next of crate.externs.values()) found.add(next);
  return [...found];
}

function withLocality(crate: Crate): Crate {
  return { ...crate, isLocal: crate.isLocal || [...crate.externs.values()].some(({ isLocal }) => isLocal) };
}

/** Knows the crates that passed through the wrapper, and asks cargo's fingerprints about those that were fresh. */
export class Crates {
  readonly #known = new Map<string, Crate>();
  readonly #options: BuildOptions;
  #builds = new Map<string, Build>();

  constructor(options: BuildOptions) {
    this.#options = options;
  }

  /** Throws if something below the call is unknown. */
  add({ depInfo, unit, products, externs, source, cwd, env }: Call): Crate {
    const place = (path: string, stem: string): string => join(realPath(dirname(path)), `${stem}.d`);
    const stemOf = (path: string): string => basename(path, extname(path)).slice(path.endsWith(".dll") ? 0 : 3);
    const own = place(depInfo, basename(depInfo, ".d"));
    // Nothing depends on a program, and under MSVC it may have the same dep-info as its package's library.
    const isLibrary = !products.some((type) => type === "bin" || type === "test");
    if (isLibrary) this.#known.delete(own);
    const below = new Map(externs.map(({ name, path }) => [name, this.#find(place(path, stemOf(path)))]));
    const isVendored = statTarget(join(env.CARGO_MANIFEST_DIR ?? cwd, ".cargo-checksum.json")) !== undefined;
    const crate = withLocality({
      package: env.CARGO_PKG_NAME ?? "",
      version: env.CARGO_PKG_VERSION,
      isPublished: IN_REGISTRY.test(source) || isVendored,
      isLocal: !DOWNLOAD.test(source),
      depInfo: own,
      unit,
      workspace: cwd,
      outDirectory: env.OUT_DIR,
      packageDirectory: env.CARGO_MANIFEST_DIR,
      externs: below,
    });
    if (isLibrary) this.#known.set(own, crate);
    return crate;
  }

  #find(depInfo: string): Crate {
    const known = this.#known.get(depInfo);
    if (known) return known;
    if (!this.#builds.get(depInfo)?.complete)
      this.#builds = new Map(readBuilds(this.#options).map((build) => [build.depInfo ?? "", build]));
    const build = this.#builds.get(depInfo);
    if (!build?.complete) throw new Error(`cargo's record of ${basename(depInfo, ".d")} cannot be read`);
    const compiled = build.dependencies.filter((each) => each.build.kind === "compile");
    const crate = withLocality({
      ...build,
      unit: basename(depInfo, ".d"),
      isPublished: build.origin === "registry" || build.origin === "vendored",
      isLocal: !DOWNLOAD.test(build.sources[0] ?? ""),
      depInfo,
      externs: new Map(compiled.map(({ name, build }) => [name, this.#find(build.depInfo ?? "")])),
    });
    this.#known.set(depInfo, crate);
    return crate;
  }
}

import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import {
  type ActionStep,
  createRepo,
  type Files,
  type FunctionStep,
  type JobOptions,
  type JobResult,
  type Repo,
  type RepoOptions,
  type Step,
} from "@cache-presets/core/testing";
import { onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { countCompilations, scratch } from "./compilations.ts";
import { type Crate, type CrateRegistry, startCrateRegistry } from "./crate-registry.ts";

/** Jobs have a scratch home, in which rustup would find no toolchain. */
export const rustEnv = {
  RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), ".rustup"),
  RUSTUP_AUTO_INSTALL: "0",
};

export interface CargoRepoOptions extends Omit<RepoOptions, "files"> {
  /** What the registry has at first: `dep` 1.0.0, unless given. */
  crates?: readonly Crate[];
  /** The folders whose Cargo.lock is made and committed at first: the root, unless given. */
  locked?: readonly string[];
}

export interface CargoJobOptions extends Partial<JobOptions> {
  /** The action's inputs. */
  with?: ActionStep["with"];
  /** Steps before the action. `steps` come after the script. */
  before?: readonly Step[];
  /** Unless this is set, a job that fails or warns throws. */
  troubled?: boolean;
}

export interface CargoJob extends JobResult {
  /** The package of each real run of rustc or clippy, sorted. A build script's is `PACKAGE/build`. Under Wine, the crate. */
  readonly compiled: string[];
  /** The crates that the registry served, as `name version`, sorted. */
  readonly downloaded: string[];
  readonly hit: boolean;
}

export interface CargoRepo extends Omit<Repo, "job"> {
  /** Runs a job that has only the steps given. */
  readonly plainJob: Repo["job"];
  readonly registry: CrateRegistry;
  /** Checks out, runs the released action (step id `cache`), and then a bash script. */
  job(script: string, options?: CargoJobOptions): Promise<CargoJob>;
  /** Commits files, with the lock files in these folders brought in step with them. */
  commitLocked(files: Files, folders?: readonly string[]): Promise<void>;
}

/** A package's Cargo.toml. `more` continues its `[dependencies]`. */
export function manifest(name: string, more = "", version = "0.1.0"): string {
  return `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2021"\n\n[dependencies]\n${more}\n`;
}

/** A library package, with this code. */
export function library(name: string, code: string, dependencies = ""): Files {
  return { [`${name}/Cargo.toml`]: manifest(name, dependencies), [`${name}/src/lib.rs`]: code };
}

/** A line of `[dependencies]` for each package beside this one. */
export function beside(...names: string[]): string {
  return names.map((name) => `${name} = { path = "../${name}" }`).join("\n");
}

/** A `main` that prints one expression. */
export function printing(expression: string): string {
  return `fn main() { println!("{}", ${expression}); }\n`;
}

/** `cargo run` prints the version of `dep`. */
export const oneCrate = {
  ".gitignore": "target\n",
  "Cargo.toml": manifest("app", 'dep = "1"'),
  "src/main.rs": printing("dep::VERSION"),
};

/** A virtual workspace: app → mid → base → dep. `cargo run` prints 1. */
export const threeCrates = {
  ".gitignore": "target\n",
  "README.md": "# App\n",
  "Cargo.toml": '[workspace]\nmembers = ["app", "mid", "base"]\nresolver = "2"\n',
  "app/Cargo.toml": manifest("app", 'mid = { path = "../mid" }'),
  "app/src/main.rs": printing("mid::n()"),
  "mid/Cargo.toml": manifest("mid", 'base = { path = "../base" }'),
  "mid/src/lib.rs": "pub fn n() -> u32 { base::n() }\n",
  "base/Cargo.toml": manifest("base", 'dep = "1"'),
  "base/src/lib.rs": "pub fn n() -> u32 { 1 }\n",
};

/** A build script with these statements. */
export function script(body: string): string {
  return `#![allow(unused)]\nuse std::{env, fs, path::*, process::Command};\nfn main() {\n${body}\n}\n`;
}

/** A step that points the job's cargo at a registry. */
export function useRegistry(registry: CrateRegistry): FunctionStep {
  return ({ env, home, workspace }) => {
    const cargoHome = resolve(workspace, env.CARGO_HOME ?? join(home, ".cargo"));
    mkdirSync(cargoHome, { recursive: true });
    writeFileSync(join(cargoHome, "config.toml"), registry.config);
  };
}

/** A git repository with a crate registry and a cache service of its own. Close it when done. */
export async function cargoRepo(files: Files, options: CargoRepoOptions = {}): Promise<CargoRepo> {
  const registry = await startCrateRegistry(options.crates ?? [{ name: "dep" }]);
  // The action then builds its wrapper once for all jobs.
  const env = { ...rustEnv, XDG_CACHE_HOME: scratch, ...options.env };
  const repo = await createRepo({ ...options, files, env });
  const authorHome = mkdtempSync(join(tmpdir(), "cargo-home-"));
  writeFileSync(join(authorHome, "config.toml"), registry.config);

  async function commitLocked(changes: Files, folders: readonly string[] = ["."]): Promise<void> {
    await repo.commit(changes);
    const env = { PATH: process.env.PATH, HOME: authorHome, CARGO_HOME: authorHome, ...rustEnv };
    for (const folder of folders) {
      await promisify(execFile)("cargo", ["update", "--workspace"], { cwd: join(repo.path, folder), env });
    }
    await repo.commit({}, "Lock");
  }

  async function job(
    script: string,
    { with: inputs, before = [], steps = [], troubled, ...rest }: CargoJobOptions = {},
  ) {
    const seen = registry.requests.length;
    const counter = countCompilations();
    const cache = { id: "cache", uses: await releasedAction("rust"), with: inputs ?? {} };
    const result = await repo.job({
      ...rest,
      env: { ...counter.env, ...rest.env },
      steps: [useRegistry(registry), ...before, cache, { run: script }, ...steps],
    });
    if (!troubled && (result.status !== "success" || result.warnings.length > 0)) {
      throw new Error(`The job failed or warned:\n${result.log}`);
    }
    const downloads = registry.requests.slice(seen).filter((path) => path.endsWith("/download"));
    return {
      ...result,
      compiled: counter.compiled(),
      downloaded: downloads.map((path) => path.split("/").slice(2, 4).join(" ")).sort(),
      hit: result.outputs.cache?.["cache-hit"] === "true",
    };
  }

  if (options.locked?.length !== 0) await commitLocked({}, options.locked);
  return {
    ...repo,
    registry,
    plainJob: repo.job,
    job,
    commitLocked,
    async close() {
      await Promise.all([repo.close(), registry.close()]);
      rmSync(authorHome, { recursive: true });
    },
  };
}

/** A repository with the package `app` at its root, which is closed after the test. */
export async function appRepo(files: Files, options: CargoRepoOptions = {}): Promise<CargoRepo> {
  const repo = await cargoRepo({ ".gitignore": "target\n", "Cargo.toml": manifest("app"), ...files }, options);
  onTestFinished(repo.close);
  return repo;
}

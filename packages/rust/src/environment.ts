import type { Environment } from "@cache-presets/core";
import type { Context } from "./inputs.ts";

const READ_BY_COMPILERS =
  /^(CARGO|RUST|CC|CFLAGS|CXX|CMAKE|CPPFLAGS|LDFLAGS|AR($|_)|(HOST|TARGET)_(CC|CXX|CFLAGS|AR$)|[A-Z]+_DEPLOYMENT_TARGET$)/;

const WITHOUT_EFFECT = [
  /(^|_)(TOKEN|SECRET|PASSWORD|CREDENTIALS?)($|_)/,
  // Where files go, how they are fetched and what is shown.
  /^CARGO(_HOME|_INSTALL_ROOT|(_BUILD)?_TARGET_DIR|_BUILD_BUILD_DIR)?$/,
  /^CARGO_(TERM|LOG|HTTP|NET|REGISTRY|REGISTRIES|ALIAS|CACHE|FUTURE_INCOMPAT_REPORT)($|_)/,
  /^(CARGO_BUILD_JOBS|CARGO_MAKEFLAGS|CMAKE_BUILD_PARALLEL_LEVEL)$/,
  // What programs and tests read when they run.
  /^CARGO_TARGET_.*_RUNNER$/,
  /^RUST_(LOG|TEST|BACKTRACE|LIB_BACKTRACE|MIN_STACK)($|_)/,
  // These pick a compiler, and the key names the one that they picked.
  /^(RUSTUP_|RUST_RECURSION_COUNT$)/,
  // Other tools whose names begin like a compiler's.
  /^(CCACHE_|CC_TEST_REPORTER_)/,
];

/** Windows ignores the case of a variable's name. */
export function variableIn(env: Environment, name: string): string | undefined {
  if (name in env || process.platform !== "win32") return env[name];
  return Object.entries(env).find(([other]) => other.toUpperCase() === name.toUpperCase())?.[1];
}

/** Whether a variable can change what cargo builds. */
export function changesCompilation(name: string): boolean {
  const upper = name.toUpperCase();
  return READ_BY_COMPILERS.test(upper) && !WITHOUT_EFFECT.some((pattern) => pattern.test(upper));
}

/**
 * The environment as the job's later steps will have it. The input `incremental` leaves dependencies as they are, and
 * cargo tells the other units apart. So it changes no key, and a tag finds what the default branch saved.
 */
export function buildEnvironment({ env, inputs }: Context): Environment {
  return { ...env, CARGO_INCREMENTAL: (!inputs.incremental && env.CARGO_INCREMENTAL) || "0" };
}

/** Those that a step gives cargo, and that this process lacks. A cargo that another has started gets many of its own. */
export function stepVariables(env: Environment): string[] {
  const names = env.CARGO ? [] : Object.keys(env).filter((name) => name !== "CARGO_INCREMENTAL");
  return names.filter((name) => changesCompilation(name) && env[name] !== process.env[name]);
}

import { environmentParts, type KeyParts, osRelease, runTool, sdkParts } from "@cache-presets/core";
import { BUILD_SETTINGS, type GoEnv, words } from "./go-env.ts";
import type { Context } from "./inputs.ts";

// Not -ldflags, which often holds the commit and changes no compiled package.
const COMPILER_FLAG = /^--?(race|msan|asan|trimpath|tags|gcflags|asmflags|buildmode|compiler|linkshared|pgo)\b/;

const C_VARIABLE = /^(CGO_(C|CPP|CXX|F|LD)FLAGS|CXX|CPATH|C(PLUS)?_INCLUDE_PATH|LIBRARY_PATH|PKG_CONFIG_PATH)$/;

/** The C toolchain. Go does not hash the system's headers and libraries, so the system's release stands for them. */
async function cgoParts(goEnv: GoEnv, { workspace, env }: Context): Promise<KeyParts> {
  const [command = "cc", ...args] = words(goEnv.CC);
  const probe = runTool(command, [...args, "--version"], { cwd: workspace, env: { ...env, LC_ALL: "C" } });
  const os = osRelease();
  const [version, sdk] = await Promise.all([probe, sdkParts(env, workspace)]);
  return {
    os,
    cc: (version?.code === 0 && version.stdout.split("\n")[0]?.trim()) || "none",
    ...sdk,
    ...environmentParts(env, (name) => C_VARIABLE.test(name)),
  };
}

/** What must match for a build cache to be of any use or, with cgo, to be right. */
export async function buildParts(goEnv: GoEnv, toolchains: readonly string[], context: Context): Promise<KeyParts> {
  const flags = words(goEnv.GOFLAGS).filter((flag) => COMPILER_FLAG.test(flag));
  const settings = {
    ...Object.fromEntries(BUILD_SETTINGS.map((name) => [name, goEnv[name] || undefined])),
    GOFLAGS: flags.sort().join(" ") || undefined,
  };
  return {
    go: toolchains.join(", "),
    target: `${goEnv.GOOS}/${goEnv.GOARCH}`,
    ...environmentParts(settings, () => true),
    ...(goEnv.CGO_ENABLED === "1" ? await cgoParts(goEnv, context) : { cgo: "off" }),
  };
}

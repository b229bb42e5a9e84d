import { environmentParts, type KeyParts } from "@cache-presets/core";
import { cgoParts } from "./cgo.ts";
import { BUILD_SETTINGS, type GoEnv } from "./go-env.ts";
import type { Context } from "./inputs.ts";

// Not -ldflags, which often holds the commit and changes no compiled package.
const COMPILER_FLAG = /^--?(race|msan|asan|trimpath|tags|gcflags|asmflags|buildmode|compiler|linkshared|pgo)\b/;

/** Splits a setting as Go does: at spaces, unless the word is in quotes. */
function words(setting: string): string[] {
  return Array.from(setting.matchAll(/"([^"]*)"|'([^']*)'|\S+/g), ([word, double, single]) => double ?? single ?? word);
}

/** What must match for a build cache to be of any use or, with cgo, to be right. */
export async function buildParts(
  goEnv: GoEnv,
  toolchains: readonly string[],
  files: readonly string[],
  context: Context,
): Promise<KeyParts> {
  const flags = words(goEnv.GOFLAGS).filter((flag) => COMPILER_FLAG.test(flag));
  const settings = {
    ...Object.fromEntries(BUILD_SETTINGS.map((name) => [name, goEnv[name] || undefined])),
    GOFLAGS: flags.sort().join(" ") || undefined,
  };
  return {
    go: toolchains.join(", "),
    target: `${goEnv.GOOS}/${goEnv.GOARCH}`,
    ...environmentParts(settings, () => true),
    ...(goEnv.CGO_ENABLED === "1" ? await cgoParts(words(goEnv.CC), files, context) : { cgo: "off" }),
  };
}

import { type Environment, runTool } from "@cache-presets/core";
import * as v from "valibot";

/** Variables that change what Go compiles. Go reports a processor's own only when that processor is the target. */
export const BUILD_SETTINGS = [
  "GOEXPERIMENT",
  "GOFIPS140",
  "GO386",
  "GOAMD64",
  "GOARM",
  "GOARM64",
  "GOMIPS",
  "GOMIPS64",
  "GOPPC64",
  "GORISCV64",
  "GOWASM",
] as const;

// To report CGO_CFLAGS and its like, Go would run the C compiler and write to GOCACHE.
const NAMES = [
  "GOVERSION",
  "GOROOT",
  "GOOS",
  "GOARCH",
  "GOHOSTOS",
  "GOHOSTARCH",
  "GOCACHE",
  "GOCACHEPROG",
  "GOMODCACHE",
  "GOFLAGS",
  "GOWORK",
  "CGO_ENABLED",
  "CC",
  ...BUILD_SETTINGS,
] as const;

const schema = v.pipe(v.string(), v.parseJson(), v.object(v.entriesFromList(NAMES, v.optional(v.string(), ""))));

export type GoEnv = v.InferOutput<typeof schema> & { readonly GOTOOLCHAIN: string };

/** Splits a setting as Go does: at spaces, unless the word is in quotes. */
export function words(setting: string): string[] {
  return Array.from(setting.matchAll(/"([^"]*)"|'([^']*)'|\S+/g), ([word, double, single]) => double ?? single ?? word);
}

/** Asks the installed go for its settings, and never starts a toolchain download. `undefined` if there is no go. */
export async function readGoEnv(cwd: string, env: Environment): Promise<GoEnv | undefined> {
  const [settings, toolchain] = await Promise.all([
    runTool("go", ["env", "-json", ...NAMES], { cwd, env: { ...env, GOTOOLCHAIN: "local" } }),
    // Go answers exactly this command line without switching toolchains.
    env.GOTOOLCHAIN || runTool("go", ["env", "GOTOOLCHAIN"], { cwd, env }).then((result) => result?.stdout ?? ""),
  ]);
  if (!settings) return undefined;
  const parsed = v.safeParse(schema, settings.stdout);
  if (settings.code !== 0 || !parsed.success) {
    throw new Error(`"go env" failed: ${settings.stderr.trim() || "it printed no settings"}`);
  }
  return { ...parsed.output, GOTOOLCHAIN: toolchain.trim() };
}

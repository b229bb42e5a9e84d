import { join, resolve } from "node:path";
import { type Environment, readText, userCacheFolder } from "@cache-presets/core";

export interface Bazelisk {
  /** Where it keeps the Bazel binaries. */
  readonly downloads: string;
  /** The Bazel version that the workspace asks for, such as `7.4.1` or `8.x`, or empty. */
  readonly version: string;
  /** It names a folder after its mirror's address, with any password in that. */
  readonly pathsHoldSecret: boolean;
}

function readSettings(path: string): Environment {
  const lines = (readText(path) ?? "").matchAll(/^[ \t]*(\w+)[ \t]*=(.*)$/gm);
  return Object.fromEntries([...lines].map(([, name, value = ""]) => [name, value.trim()]));
}

/** Reads Bazelisk's settings in its own order: the environment, the workspace's file, then the home's. */
export function readBazelisk(env: Environment, moduleRoot: string, home: string): Bazelisk {
  const sources = [env, readSettings(join(moduleRoot, ".bazeliskrc")), readSettings(join(home, ".bazeliskrc"))];
  const setting = (name: string): string => sources.find((source) => source[name])?.[name] ?? "";
  const system = process.platform === "win32" ? "WINDOWS" : process.platform.toUpperCase();
  const folder = (setting(`BAZELISK_HOME_${system}`) || setting("BAZELISK_HOME"))
    .replace(/^~(?=$|[\\/])/, () => home)
    .replace(/\$\{(\w+)\}|\$(\w+)/g, (_, braced?: string, bare?: string) => env[braced ?? bare ?? ""] ?? "");
  return {
    downloads: resolve(moduleRoot, folder || join(userCacheFolder(env), "bazelisk"), "downloads"),
    version: (
      setting("USE_BAZEL_VERSION") ||
      (readText(join(moduleRoot, ".bazelversion"))?.split("\n")[0] ?? "")
    ).trim(),
    pathsHoldSecret: /^[^/]*\/\/[^/]*@|\?/.test(setting("BAZELISK_BASE_URL")),
  };
}

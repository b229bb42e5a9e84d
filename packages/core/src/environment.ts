import { homedir, release } from "node:os";
import { join, resolve } from "node:path";
import { digest } from "./digest.ts";
import { readText } from "./files.ts";
import type { Environment } from "./hosts/host.ts";
import type { KeyParts } from "./layer.ts";

export function homeOf(env: Environment): string {
  return (process.platform === "win32" ? env.USERPROFILE : env.HOME) || homedir();
}

/** Where this system's programs keep their caches, as Go's `os.UserCacheDir` finds it. */
export function userCacheFolder(env: Environment): string {
  if (process.platform === "win32") return env.LOCALAPPDATA || join(homeOf(env), "AppData", "Local");
  if (process.platform === "darwin") return join(homeOf(env), "Library", "Caches");
  return env.XDG_CACHE_HOME || join(homeOf(env), ".cache");
}

/** Makes a path absolute as a user means it: `~` is the home, and a relative path starts at `base`. */
export function resolvePath(path: string, base: string, env: Environment): string {
  return resolve(base, /^~($|[\\/])/.test(path) ? join(homeOf(env), path.slice(1)) : path);
}

/** One key part, named `$NAME`, for each wanted variable. Values appear only as hashes. */
export function environmentParts(env: Environment, wanted: (name: string) => boolean): KeyParts {
  const variables = Object.entries(env).filter(([name, value]) => value !== undefined && wanted(name));
  return Object.fromEntries(variables.map(([name, value]) => [`$${name}`, digest(value)]));
}

/** The release of the operating system, which fixes its C library. A runner image's weekly version is no part of it. */
export function osRelease(): string {
  if (process.platform === "darwin") return `darwin ${release().split(".")[0]}`;
  if (process.platform !== "linux") return `${process.platform} ${release()}`;
  const text = readText("/etc/os-release") ?? readText("/usr/lib/os-release") ?? "";
  const field = (name: string): string => new RegExp(`^${name}=["']?([^"'\n]*)`, "m").exec(text)?.[1] ?? "";
  const distribution = `${field("ID") || "linux"} ${field("VERSION_ID")}`.trim();
  // Without this, the report looks up a host name for every open socket.
  Object.assign(process.report, { excludeNetwork: true });
  const { header } = process.report.getReport() as { header?: { glibcVersionRuntime?: string } };
  return header?.glibcVersionRuntime ? `${distribution}, glibc ${header.glibcVersionRuntime}` : distribution;
}

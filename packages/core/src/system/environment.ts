import { homedir } from "node:os";
import { join } from "node:path";
import vendors from "ci-info/vendors.json" with { type: "json" };
import { absolute, isWithin } from "./spelling.ts";

export type Environment = Readonly<Record<string, string | undefined>>;

/** How `ci-info` tells a system: by a variable, by all of several, by any of several, or by values. */
function shows(sign: string | object, env: Environment): boolean {
  if (typeof sign === "string") return Boolean(env[sign]);
  if (Array.isArray(sign)) return sign.every((name) => env[name]);
  return Object.entries(sign).every(([name, value]) =>
    name === "any" ? value.some((one: string) => env[one]) : env[name] === value,
  );
}

/** Many systems do not set `CI`. The library's own answer is for `process.env` alone, so this reads its list. */
export function isCi(env: Environment): boolean {
  if (env.JENKINS_URL || vendors.some((vendor) => shows(vendor.env, env))) return true;
  return [env.CI, env.CONTINUOUS_INTEGRATION].some((value = "") => !/^(false|0|)$/i.test(value.trim()));
}

export function homeOf(env: Environment): string {
  return (process.platform === "win32" ? env.USERPROFILE : env.HOME) || homedir();
}

/** Where this system's programs keep their caches, as Go's `os.UserCacheDir` finds it. */
export function userCacheFolder(env: Environment): string {
  if (process.platform === "win32") return env.LOCALAPPDATA || join(homeOf(env), "AppData", "Local");
  if (process.platform === "darwin") return join(homeOf(env), "Library", "Caches");
  return env.XDG_CACHE_HOME || join(homeOf(env), ".cache");
}

/**
 * Makes a path absolute as a user means it: `~` is the home, and a relative path starts at `base`. One that
 * lies in `base` begins with that spelling of it.
 */
export function resolvePath(path: string, base: string, env: Environment): string {
  const whole = absolute(base, /^~($|[\\/])/.test(path) ? join(homeOf(env), path.slice(1)) : path);
  return isWithin(whole, base) ? base + whole.slice(base.length) : whole;
}

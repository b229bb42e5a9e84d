import { homedir } from "node:os";
import { join, resolve } from "node:path";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Azure Pipelines and older releases of Jenkins do not set `CI`. */
export function isCi(env: Environment): boolean {
  return Boolean(env.CI || env.GITHUB_ACTIONS || env.TF_BUILD || env.JENKINS_URL);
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

/** Makes a path absolute as a user means it: `~` is the home, and a relative path starts at `base`. */
export function resolvePath(path: string, base: string, env: Environment): string {
  return resolve(base, /^~($|[\\/])/.test(path) ? join(homeOf(env), path.slice(1)) : path);
}

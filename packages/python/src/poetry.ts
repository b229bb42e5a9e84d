import { join, posix, resolve } from "node:path";
import { type FoundFile, type Root, userCacheFolder } from "@cache-presets/core";
import { cacheDirIn, packagesByUse, type Tool, withLocks } from "./tool.ts";

/** Each address has a folder, with what was downloaded from it and the wheels that were built from that. */
const ARTIFACT = /^artifacts\/(..\/){3}[^/]+\/[^/]+\.(whl|tar\.gz|tar\.bz2|tgz|zip)$/;

/** Not `virtualenvs`, which break when the interpreter moves, nor `cache`, which has the indexes' answers. */
const rootAt = (path: string): Root => ({
  name: "poetry",
  path,
  skip: (relative) => !/^artifacts((\/..){0,3}|(\/..){3}\/[^/]+)$/.test(relative) && !ARTIFACT.test(relative),
});

const artifactOf = ({ relative }: FoundFile): string | undefined => (ARTIFACT.test(relative) ? relative : undefined);

export const poetry: Tool = {
  findCache(folders, { env, home, resolve: fromWorkspace }) {
    if (env.POETRY_CACHE_DIR) return fromWorkspace(env.POETRY_CACHE_DIR);
    for (const folder of folders) {
      const chosen = cacheDirIn(join(folder, "poetry.toml"));
      if (chosen) return chosen.startsWith("~") ? fromWorkspace(chosen) : resolve(folder, chosen);
    }
    const windows = process.platform === "win32";
    const configs =
      process.platform === "darwin"
        ? join(home, "Library", "Application Support")
        : (windows ? env.APPDATA : env.XDG_CONFIG_HOME) || join(home, ".config");
    const chosen = cacheDirIn(join(env.POETRY_CONFIG_DIR || join(configs, "pypoetry"), "config.toml"));
    return fromWorkspace(chosen ?? join(userCacheFolder(env), "pypoetry", windows ? "Cache" : ""));
  },

  // A download and a built wheel look alike. The lock file has the hashes of the downloads.
  downloads: (path) => ({
    root: rootAt(path),
    select(facts, locked) {
      const hashes = new Map(facts.files.filter(artifactOf).map((file) => [file.relative, file.hash()]));
      return packagesByUse(facts, artifactOf, (name, files) => {
        const hash = hashes.get(name) ?? "";
        // Poetry would go on using it when the lock file asks for the address's new content, and fail.
        if (locked.direct.has(hash)) return "its address may serve other content";
        return locked.all.has(hash) || files.every((file) => file.restored) ? undefined : "no lock file has its hash";
      }).map((unit) => withLocks(unit, [hashes.get(unit.name) ?? ""], locked));
    },
  }),

  built: (path) => ({
    root: rootAt(path),
    select(facts, locked) {
      const written = facts.files.filter((file) => artifactOf(file) && file.mtimeMs >= facts.restoredAtMs);
      const direct = written
        .filter((file) => locked.direct.has(file.hash()))
        .map((file) => posix.dirname(file.relative));
      const built = new Set(
        written.filter((file) => !locked.all.has(file.hash()) && !direct.includes(posix.dirname(file.relative))),
      );
      return packagesByUse(facts, (file) =>
        file.relative.endsWith(".whl") && (file.restored || built.has(file)) ? file.relative : undefined,
      );
    },
  }),
};

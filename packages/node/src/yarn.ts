import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { countFiles, type FoundFile, type Layer, type SaveFacts, userCacheFolder } from "@cache-presets/core";
import * as v from "valibot";
import type { Context } from "./inputs.ts";
import { type Projects, readLocks } from "./projects.ts";
import { pathFrom, rcFiles, rootsAt, setting, variable } from "./settings.ts";
import { packageUnits } from "./units.ts";

/** Yarn 1 has a folder for each package. Its name ends in the tarball's SHA-1, or in a git commit. */
const FOLDER = /^v6\/npm-[^/]*-([0-9a-f]{40}(?:-integrity)?)(?:\/|$)/;
const METADATA = /^v6\/[^/]+\/node_modules\/(@[^/]+\/)?[^/]+\/\.yarn-metadata\.json$/;
/** Later Yarns have a zip, such as `@scope-name-npm-1.0.0-HASH-KEY.zip`. */
const ZIP = /^([^/]+)-[0-9a-f]{10}-[0-9a-z]+\.zip$/;

const Metadata = v.looseObject({
  remote: v.looseObject({ type: v.picklist(["tarball", "git"]), reference: v.optional(v.string()) }),
});

function yarn1Cache(folder: string, context: Context): string {
  const { env } = context;
  const chosen =
    variable(env, "yarn_cache_folder") ??
    setting("(?:--(?:install\\.)?)?cache-folder", rcFiles(".yarnrc", folder, context), env);
  if (chosen) return pathFrom(folder, chosen, context);
  if (process.platform === "win32") return join(userCacheFolder(env), "Yarn", "Cache");
  if (env.XDG_CACHE_HOME) return join(env.XDG_CACHE_HOME, "yarn");
  if (process.platform === "darwin") return join(userCacheFolder(env), "Yarn");
  return join(process.getuid?.() === 0 ? "/usr/local/share" : context.home, ".cache", "yarn");
}

/** A project with a cache of its own fills that from the global one, unless the mirror is off. */
function zipCache(folder: string, context: Context): string[] {
  const { env, home } = context;
  const read = (name: string): string | undefined =>
    variable(env, `yarn_${name.replace(/[A-Z]/g, "_$&").toLowerCase()}`) ??
    setting(name, rcFiles(".yarnrc.yml", folder, context), env);
  const isOff = (name: string): boolean => /^(false|0)$/.test(read(name) ?? "");
  const data = env.XDG_DATA_HOME ? join(env.XDG_DATA_HOME, "yarn") : join(home, ".yarn");
  const usual = process.platform === "win32" ? join(userCacheFolder(env), "Yarn", "Berry") : join(data, "berry");
  const global = join(pathFrom(folder, read("globalFolder") ?? usual, context), "cache");
  const own = pathFrom(folder, read("cacheFolder") ?? ".yarn/cache", context);
  // One that exists is committed.
  return isOff("enableMirror") && !existsSync(own) ? [global, own] : [global];
}

/** The names that `packageOf` gives to what lock files pin by version or commit. An address may serve new content. */
function lockedPackages(locks: string): Set<string> {
  const folders = locks.matchAll(/^\s*resolved "?\S+[#/]([0-9a-f]{40})"?\s*$/gm);
  const zips = locks.matchAll(/^\s*resolution: "(@?[^@]+)@(?:npm:([^:"]+)|(patch):|([a-z+]+)[:@].*#commit=)/gm);
  return new Set([
    ...Array.from(folders, ([, hash]) => [`${hash}`, `${hash}-integrity`]).flat(),
    ...Array.from(zips, ([, name = "", version, patch, protocol]) => {
      return `${name.replace("/", "-")}-${version ? `npm-${version}` : (patch ?? protocol)}`;
    }),
  ]);
}

/** Takes the addresses out of a Yarn 1 package's record. They may hold tokens, and Yarn reads them from the lock file. */
function cleanFolder(files: readonly FoundFile[], facts: SaveFacts): string | undefined {
  const records = files.filter((file) => METADATA.test(file.relative));
  // Yarn writes it last.
  if (records.length === 0) return "it is incomplete";
  for (const { path, mtimeMs } of records.filter((file) => !file.restored)) {
    const text = readFileSync(path, "utf8");
    const { success, output } = v.safeParse(v.pipe(v.string(), v.parseJson(), Metadata), text);
    if (!success) return "it was copied from this machine";
    const { reference = "https:", resolved: _, ...remote } = output.remote;
    if (remote.type === "tarball" && !/^https?:/.test(reference)) return "it was copied from this machine";
    facts.rewrite(path, Buffer.from(JSON.stringify({ ...output, remote })), mtimeMs);
  }
  return undefined;
}

/** Holds the caches of Yarn 1 and of later Yarns, so there is no need to know which will run. */
export async function yarnLayer(projects: Projects, context: Context): Promise<Layer> {
  const { folders, zips } = await context.remember("yarn", () => ({
    folders: projects.folders.map((folder) => yarn1Cache(folder, context)),
    zips: projects.folders.flatMap((folder) => zipCache(folder, context)),
  }));
  const roots = [
    ...rootsAt("yarn-1", folders, { skip: (relative) => relative !== "v6" && !FOLDER.test(relative) }),
    ...rootsAt("zips", zips, { skip: (relative) => !ZIP.test(relative) }),
  ];
  return {
    name: "yarn",
    kind: "download",
    roots,
    preferred: { "lock files": projects.digest },
    count: countFiles("package", (relative) => METADATA.test(relative) || ZIP.test(relative)),
    select(facts) {
      const locked = lockedPackages(readLocks(projects, facts));
      return packageUnits(facts, roots, {
        locked,
        packageOf: ({ relative }) => (FOLDER.exec(relative) ?? ZIP.exec(relative))?.[1],
        objection(name, files) {
          if (files.some(({ relative }) => FOLDER.test(relative))) return cleanFolder(files, facts);
          return locked.has(name) || /-npm-\d|-patch$/.test(name) ? undefined : "it is not from a registry";
        },
      });
    },
  };
}

import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync } from "node:fs";
import { join } from "node:path";
import {
  countFiles,
  type FoundFile,
  type Layer,
  type Root,
  type SaveFacts,
  type Unit,
  unitsByUse,
} from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { checksumsIn, type Projects, readLocks } from "./projects.ts";
import { pathFrom, rcFiles, rootsAt, setting, variable } from "./settings.ts";
import { packageUnits } from "./units.ts";

const GZIP = Buffer.from([0x1f, 0x8b]);
/** Where install scripts keep the binaries that they download: prebuild-install's, sharp's, node-sass's and Sentry's. */
const BINARIES = /^(_prebuilds|_libvips|node-sass|sentry-cli)(\/|$)(?!.*\.tmp$)/;

function cacheOf(folder: string, context: Context): string {
  const { env, home } = context;
  const prefix = variable(env, "npm_config_prefix");
  const files = [
    ...rcFiles(".npmrc", folder, context).slice(0, -1),
    variable(env, "npm_config_userconfig") ?? join(home, ".npmrc"),
    variable(env, "npm_config_globalconfig") ?? (prefix ? join(prefix, "etc", "npmrc") : []),
  ].flat();
  const usual = process.platform === "win32" ? join(env.LOCALAPPDATA ?? home, "npm-cache") : join(home, ".npm");
  return pathFrom(folder, variable(env, "npm_config_cache") ?? setting("cache", files, env) ?? usual, context);
}

function isTarball({ path }: Pick<FoundFile, "path">): boolean {
  const [start, file] = [Buffer.alloc(GZIP.length), openSync(path, "r")];
  readSync(file, start);
  closeSync(file);
  return start.equals(GZIP);
}

/** The checksums of what npm packed or copied on this machine: `file:` and git dependencies, and `npm pack`. */
function localTarballs({ path }: Root): string[] {
  const index = join(path, "index-v5");
  return (existsSync(index) ? readdirSync(index, { recursive: true, encoding: "utf8" }) : [])
    .filter((name) => /[0-9a-f]{60}$/.test(name))
    .map((name) => readFileSync(join(index, name), "utf8"))
    .filter((entry) => /"key":"pacote:tarball:(?!https?:)/.test(entry))
    .flatMap(checksumsIn);
}

function selectTarballs(projects: Projects, roots: readonly Root[], facts: SaveFacts): Unit[] {
  const local = new Set(roots.flatMap(localTarballs));
  const checksumOf = (relative: string): string => relative.split("/").slice(2).join("");
  return packageUnits(facts, roots, {
    locked: new Set(checksumsIn(readLocks(projects, facts))),
    packageOf: ({ type, relative }) => (type === "file" ? checksumOf(relative) : undefined),
    objection(checksum, files) {
      if (local.has(checksum)) return "it was made on this machine";
      return files.every((file) => file.restored || isTarball(file)) ? undefined : "the registry's answers go stale";
    },
  });
}

/** npm finds a tarball by its checksum. So the index, which holds addresses and their tokens, can stay behind. */
export async function npmLayer(projects: Projects, context: Context): Promise<Layer> {
  const caches = await context.remember("npm", () => projects.folders.map((folder) => cacheOf(folder, context)));
  const roots = rootsAt(
    "cache",
    caches.map((cache) => join(cache, "_cacache")),
    { skip: (relative) => !/^content-v2(\/|$)/.test(relative) },
  );
  return {
    name: "npm",
    kind: "download",
    roots: [...roots, ...rootsAt("binaries", caches, { skip: (relative) => !BINARIES.test(relative) })],
    preferred: { "lock files": projects.digest },
    select: (facts) => {
      const part = (binaries: boolean): SaveFacts => ({
        ...facts,
        files: facts.files.filter(({ root }) => root.startsWith("binaries") === binaries),
      });
      const binaries = unitsByUse(part(true), ({ type, relative }) => (type === "file" ? relative : undefined));
      return [...selectTarballs(projects, roots, part(false)), ...binaries];
    },
    count: countFiles(
      "package",
      (relative) => !BINARIES.test(relative),
      (file) => !file.isNew || isTarball(file),
    ),
  };
}

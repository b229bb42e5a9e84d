import { readFileSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import type { FoundFile, SaveFacts, Unit } from "@cache-presets/core";
import { hashesIn, type Locked } from "./projects.ts";
import { cacheDirIn, mayHoldSecret, packagesByUse, type Tool, withLocks } from "./tool.ts";

// The folders `path` and `editable` hold what was built from the checkout, and `.rev` files stand for local archives.
const DOWNLOADS = /^(archive-v\d+(\/|$)|wheels-v\d+($|\/(pypi|index|url)(\/|$)(?!.*\.(lock|rev)$)))/;
/** A git dependency's repository, less locks and the files that note the address that was fetched. */
const CLONES = /^git-v\d+($|\/db($|\/(?![^/]+\/\.git\/(FETCH_HEAD|logs|hooks)(\/|$)|.*\.lock$)))/;
const SOURCES = /^sdists-v\d+($|\/(pypi|index|url|git)(\/|$))/;
const ARCHIVE = /^archive-v\d+\/([^/]+)/;
const ADDRESS = /https?:\/\/[!-~]+/g;
const IS_DIRECT = /^[^/]+\/url\//;

const read = (file: FoundFile): string => readFileSync(file.path, "latin1");

/** A record holds the address that was asked for, and the hash of what came. */
function objectionTo(name: string, record: string, locked: Locked): string | undefined {
  if (record.match(ADDRESS)?.some(mayHoldSecret)) return "its address may hold a secret";
  const isPinned = !IS_DIRECT.test(name) || hashesIn(record).some((hash) => locked.all.has(hash));
  return isPinned ? undefined : "its address may serve other content, and no lock file has its hash";
}

/** A wheel is a record and a link, which both name the folder that it was unpacked in. */
function selectWheels(facts: SaveFacts, locked: Locked): Unit[] {
  const byName = new Map(facts.files.map((file) => [file.relative, file]));
  // Only the folders show use: uv reads the records of all versions of a package.
  const archives = packagesByUse(facts, ({ relative }) => ARCHIVE.exec(relative)?.[1]);
  const archiveOf = new Map(archives.map((unit) => [unit.name, unit]));
  const changedAt = new Map<string | undefined, number>();
  for (const { relative, mtimeMs } of facts.files) {
    const id = ARCHIVE.exec(relative)?.[1];
    changedAt.set(id, Math.max(mtimeMs, changedAt.get(id) ?? 0));
  }

  return facts.files.flatMap((file): Unit | [] => {
    const name = /^(wheels-.*)\.http$/.exec(file.relative)?.[1];
    const link = name && byName.get(name);
    if (!link) return [];
    const record = read(file);
    const archive = record.match(/[\w-]{16,}/g)?.flatMap((word) => archiveOf.get(word) ?? [])[0];
    if (!archive) return [];
    const unit = { ...archive, name, paths: [file.path, link.path, ...archive.paths] };
    // Environments are hard links into the folder, so an edit there is one here.
    if ((changedAt.get(archive.name) ?? 0) > link.mtimeMs)
      return { ...unit, verdict: "dropped", reason: "the job edited it" };
    const reason = objectionTo(name, record, locked);
    return reason ? { ...unit, verdict: "dropped", reason } : withLocks(unit, hashesIn(record), locked);
  });
}

/** What a wheel depends on, for a job that resolves. */
function selectMetadata(facts: SaveFacts, locked: Locked): Unit[] {
  return packagesByUse(
    facts,
    ({ relative }) => (/^wheels-.*\.msgpack$/.test(relative) ? relative : undefined),
    (name, files) => objectionTo(name, files.map(read).join(), locked),
  );
}

/** uv fetches into these unless they have the commit that it wants. Git LFS notes addresses in the settings. */
function selectClones(facts: SaveFacts): Unit[] {
  const namesSecret = (file: FoundFile): boolean | undefined =>
    !file.restored && file.relative.endsWith("/.git/config") && read(file).match(ADDRESS)?.some(mayHoldSecret);
  return packagesByUse(
    facts,
    ({ relative }) => /^git-v\d+\/db\/[^/]+/.exec(relative)?.[0],
    (_, files) => (files.some(namesSecret) ? "its address may hold a secret" : undefined),
  );
}

/** A source has a record, and below that its metadata and wheels. uv unpacks those again, and needs no source for it. */
function selectBuilt(facts: SaveFacts, locked: Locked): Unit[] {
  const records = new Map(
    facts.files.filter(({ relative }) => relative.endsWith("/revision.http")).map((file) => [file.relative, file]),
  );
  const recordOf = (path: string): FoundFile | undefined =>
    path.includes("/")
      ? (records.get(`${posix.dirname(path)}/revision.http`) ?? recordOf(posix.dirname(path)))
      : undefined;
  const isOutput = /(\.whl|\/metadata\.msgpack)$/;
  return packagesByUse(facts, ({ relative }) =>
    isOutput.test(relative) ? posix.dirname(relative) : undefined,
  ).flatMap((unit): Unit | [] => {
    // A commit's hash names these.
    if (/^[^/]+\/git\//.test(unit.name)) return unit;
    const file = recordOf(unit.name);
    if (!file) return [];
    const reason = objectionTo(unit.name, read(file), locked);
    return reason ? { ...unit, verdict: "dropped", reason } : { ...unit, paths: [...unit.paths, file.path] };
  });
}

export const uv: Tool = {
  findCache(folders, { env, home, resolve: fromWorkspace }) {
    if (env.UV_CACHE_DIR) return fromWorkspace(env.UV_CACHE_DIR);
    const windows = process.platform === "win32";
    const config = (windows ? env.APPDATA : env.XDG_CONFIG_HOME) || join(home, ".config");
    for (const folder of folders) {
      const chosen = env.UV_CONFIG_FILE
        ? cacheDirIn(fromWorkspace(env.UV_CONFIG_FILE))
        : (cacheDirIn(join(folder, "uv.toml")) ?? cacheDirIn(join(folder, "pyproject.toml"), "tool", "uv"));
      if (chosen) return resolve(folder, chosen);
    }
    const usual = windows
      ? join(env.LOCALAPPDATA ?? home, "uv", "cache")
      : join(env.XDG_CACHE_HOME || join(home, ".cache"), "uv");
    return fromWorkspace(cacheDirIn(join(config, "uv", "uv.toml")) ?? usual);
  },

  downloads: (path) => ({
    root: {
      name: "uv",
      path,
      skip: (relative) => !DOWNLOADS.test(relative) && !CLONES.test(relative),
      // A new hard link looks like a change, and all would be read again. `selectWheels` finds the real ones.
      namedByContent: (relative) => ARCHIVE.test(relative),
    },
    select: (facts, locked) => [
      ...selectWheels(facts, locked),
      ...selectMetadata(facts, locked),
      ...selectClones(facts),
    ],
  }),

  built: (path) => ({
    root: {
      name: "uv",
      path,
      skip(relative, type) {
        // Near the top, `src` is a package's name.
        if (!SOURCES.test(relative) || /^([^/]+\/){4,}src$/.test(relative)) return true;
        return type !== "directory" && !/(\.whl|\/metadata\.msgpack|\/revision\.http)$/.test(relative);
      },
    },
    select: selectBuilt,
  }),
};

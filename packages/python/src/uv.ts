import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { basename, join, posix, resolve, sep } from "node:path";
import type { FoundFile, Root, SaveFacts, Unit } from "@cache-presets/core";
import { hashesIn, type Locked } from "./projects.ts";
import { cacheDirIn, mayHoldSecret, noticeRewrites, packagesByUse, type Tool, withLocks } from "./tool.ts";

// The folders `path` and `editable` hold what was built from the checkout, and `.rev` files stand for local archives.
const WHEELS = /^wheels-v\d+($|\/(pypi|index|url)(\/|$)(?!.*\.(lock|rev)$))/;
/** Less the unpacked source, which uv fetches again if it must build. Near the top, `src` is a package's name. */
const SOURCES = /^(?!([^/]+\/){4,}src$)sdists-v\d+($|\/(pypi|index|url|git)(\/|$)(?!.*\.(lock|rev)$))/;
/** An unpacked wheel, under a random name. */
const ARCHIVE = /^archive-v\d+(?:$|\/([^/]+))/;
/** A git dependency's repository, less locks and the files that note the address that was fetched. */
const CLONES = /^git-v\d+($|\/db($|\/(?![^/]+\/\.git\/(FETCH_HEAD|logs|hooks)(\/|$)|.*\.lock$)))/;
const ADDRESS = /https?:\/\/[!-~]+/g;

const read = (file: FoundFile): string => readFileSync(file.path, "latin1");

/** On Windows the link is a file that holds the path. */
function archiveAt(link: string): string | undefined {
  const stats = lstatSync(link, { throwIfNoEntry: false });
  return stats && basename(stats.isFile() ? readFileSync(link, "utf8") : readlinkSync(link));
}

/** The files in a folder, entering only what is wanted. */
function filesIn(folder: string, wanted: RegExp, relative = ""): string[] {
  return (existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : []).flatMap((child) => {
    const [path, name] = [join(folder, child.name), posix.join(relative, child.name)];
    if (!wanted.test(name)) return [];
    return child.isDirectory() ? filesIn(path, wanted, name) : path;
  });
}

/** The archives of the wheels that uv has built. */
function builtArchives(cache: string, sources: RegExp): string[] {
  return filesIn(cache, sources).flatMap((path) => (path.endsWith(".whl") && archiveAt(path.slice(0, -4))) || []);
}

/** When a lock file wants other content from the same address, uv fails on its record rather than fetch that. */
function removeOutdated(cache: string, wanted: RegExp, locked: Locked): void {
  for (const path of filesIn(cache, wanted).filter((name) => name.endsWith(".http"))) {
    const record = readFileSync(path, "latin1");
    const address = record.match(ADDRESS)?.[0] ?? "";
    const isDirect = path.slice(cache.length).split(sep)[2] === "url";
    const [hash] = hashesIn(record.replace(address, ""));
    if (hash && !locked.all.has(hash) && (isDirect || locked.addresses.has(address))) rmSync(path);
  }
}

/** A record holds the address that was asked for, and the hash of what came. */
function objectionTo(name: string, record: string, locked: Locked): string | undefined {
  if (record.match(ADDRESS)?.some(mayHoldSecret)) return "its address may hold a secret";
  const isPinned = !/^[^/]+\/url\//.test(name) || hashesIn(record).some((hash) => locked.all.has(hash));
  return isPinned ? undefined : "its address may serve other content, and no lock file has its hash";
}

/** A wheel is a link to an archive, with some files near it. Only the archive shows use: uv reads all versions' records. */
function selectWheels(facts: SaveFacts, locked: Locked): Unit[] {
  noticeRewrites(facts, (relative) => WHEELS.test(relative) || SOURCES.test(relative));
  const byName = new Map(facts.files.map((file) => [file.relative, file]));
  const archiveOf = ({ relative }: FoundFile): string | undefined => ARCHIVE.exec(relative)?.[1];
  const archives = new Map(packagesByUse(facts, archiveOf).map((unit) => [unit.name, unit]));
  const changedAt = new Map<string | undefined, number>();
  for (const file of facts.files)
    changedAt.set(archiveOf(file), Math.max(file.mtimeMs, changedAt.get(archiveOf(file)) ?? 0));
  const revisionOf = (name: string): FoundFile | undefined =>
    byName.get(`${name}/revision.http`) ?? (name.includes("/") ? revisionOf(posix.dirname(name)) : undefined);

  return facts.files.flatMap((file): Unit | [] => {
    const [, downloaded, built] = /^(wheels-.*)\.http$|^(sdists-.*)\.whl$/.exec(file.relative) ?? [];
    const link = byName.get(downloaded ?? built ?? "");
    const archive = link && archives.get(archiveAt(link.path) ?? "");
    if (!link || !archive) return [];
    const name = link.relative;
    const record = built ? revisionOf(name) : file;
    // What was built from git has none: the commit is in its name.
    if (!record && !/^[^/]+\/git\//.test(name)) return [];
    const near = [file, link, record, byName.get(`${posix.dirname(name)}/metadata.msgpack`)];
    const unit = { ...archive, name, paths: [...near.flatMap((one) => one?.path ?? []), ...archive.paths] };
    const text = record ? read(record) : "";
    // Environments are hard links into the archive, so an edit there is one here.
    const isEdited = (changedAt.get(archive.name) ?? 0) > link.mtimeMs;
    const reason = isEdited ? "the job edited it" : objectionTo(name, text, locked);
    if (reason) return { ...unit, verdict: "dropped", reason };
    return built ? unit : withLocks(unit, hashesIn(text), locked);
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

function rootAt(path: string, isKept: (relative: string) => boolean): Root {
  // A new hard link looks like a change, and all would be read again. `selectWheels` finds the real changes.
  return {
    name: "uv",
    path,
    skip: (relative) => !isKept(relative),
    namedByContent: (relative) => !CLONES.test(relative),
  };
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

  downloads(path) {
    const built = new Set(builtArchives(path, /^(?!([^/]+\/){4,}src$)sdists-/));
    const isKept = (relative: string): boolean =>
      WHEELS.test(relative) ||
      CLONES.test(relative) ||
      (ARCHIVE.test(relative) && !built.has(ARCHIVE.exec(relative)?.[1] ?? ""));
    return {
      root: rootAt(path, isKept),
      afterRestore: (locked) => removeOutdated(path, WHEELS, locked),
      select: (facts, locked) => [
        ...selectWheels(facts, locked),
        ...selectMetadata(facts, locked),
        ...selectClones(facts),
      ],
    };
  },

  built(path, { step }) {
    const own = new Set([undefined, ...builtArchives(path, SOURCES)]);
    const isKept = (relative: string): boolean =>
      SOURCES.test(relative) || (ARCHIVE.test(relative) && (step !== "save" || own.has(ARCHIVE.exec(relative)?.[1])));
    return {
      root: rootAt(path, isKept),
      afterRestore: (locked) => removeOutdated(path, SOURCES, locked),
      select: selectWheels,
    };
  },
};

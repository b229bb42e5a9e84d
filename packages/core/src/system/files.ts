import {
  type BigIntStats,
  constants,
  copyFileSync,
  existsSync,
  linkSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Environment } from "./environment.ts";
import { isMissing } from "./errors.ts";
import { runGit } from "./git.ts";
import { decodeName, isUtf8Name, namesIn, onDisk } from "./names.ts";
import { absolute, folded, isWithin } from "./spelling.ts";

/** The result of a file system call, or `undefined` if there is nothing at its path. */
export function unlessMissing<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

/** The result of a file system call, or `undefined` if the system refuses it for any reason. */
export function unlessUnreadable<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (error instanceof Error && "syscall" in error) return undefined;
    throw error;
  }
}

/** Describes a link itself. `undefined` if there is nothing at the path. */
export function statOf(path: string): BigIntStats | undefined {
  return unlessMissing(() => lstatSync(onDisk(path), { bigint: true, throwIfNoEntry: false }));
}

/** Describes what a path leads to. `undefined` if that is missing, or the system refuses to say. */
export function statTarget(path: string): Stats | undefined {
  return unlessUnreadable(() => statSync(onDisk(path), { throwIfNoEntry: false }));
}

/** A UTF-8 file however it was saved: no byte-order mark, and LF line ends. `undefined` if it is missing. */
export function readText(path: string): string | undefined {
  return unlessMissing(() => new TextDecoder().decode(readFileSync(path)).replace(/\r\n?/g, "\n"));
}

/** Where an absolute path leads once all links are followed, whether or not anything is there. */
export function realPlace(path: string): string {
  const real = unlessMissing(() => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const parent = realPlace(dirname(path));
  return statOf(path)?.isSymbolicLink() ? realPlace(resolve(parent, readlinkSync(path))) : join(parent, basename(path));
}

/** The distinct paths that lie within no other. */
export function outermost(paths: readonly string[]): string[] {
  const distinct = [...new Map(paths.map((path) => [folded(path), path])).values()];
  return distinct.filter((path) => !distinct.some((other) => other !== path && isWithin(path, other)));
}

/** Gives a file a second name, which must be free: by a hard link where that can be done, and otherwise by a copy. */
export function linkOrCopy(existing: string, path: string): void {
  // Now and then macOS kills a program that is started by a fresh hard link.
  const mayLink = process.platform !== "darwin" || ((statTarget(existing)?.mode ?? 0) & 0o111) === 0;
  if (mayLink && unlessUnreadable(() => linkSync(onDisk(existing), onDisk(path)) ?? true)) return;
  copyFileSync(onDisk(existing), onDisk(path), constants.COPYFILE_EXCL);
}

function walk(directory: string): string[] {
  return (unlessMissing(() => namesIn(directory)) ?? []).flatMap((name) => {
    const path = join(directory, name);
    if (name === ".git" || name === "node_modules") return [];
    if (!statOf(path)?.isDirectory()) return [path];
    return isToolCache(path) ? [] : walk(path);
  });
}

function isToolCache(directory: string): boolean {
  return existsSync(join(directory, "CACHEDIR.TAG"));
}

/**
 * The files and links that make up the project in a directory: those that git tracks, in submodules too, and those
 * that it does not ignore. Where git has no answer, all of them. Tagged cache directories are left out.
 */
export async function projectFiles(directory: string, env: Environment): Promise<string[]> {
  if (!existsSync(directory)) return [];
  const args = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  const listed = await runGit(args, { cwd: directory, env, encoding: "latin1" });
  if (!listed) return walk(directory);

  const inCache = new Map<string, boolean>([[resolve(directory), false]]);
  const isInCache = (folder: string): boolean => {
    const known = inCache.get(folder) ?? (isInCache(dirname(folder)) || isToolCache(folder));
    inCache.set(folder, known);
    return known;
  };
  const files: string[][] = [];
  for (const name of new Set(listed.split("\0"))) {
    const path = resolve(directory, process.platform === "win32" ? name : decodeName(name));
    if (inCache.has(path) || isInCache(dirname(path))) continue;
    const stats = unlessMissing(() => lstatSync(onDisk(path)));
    if (stats && !stats.isDirectory()) files.push([path]);
    else if (stats && existsSync(join(path, ".git"))) files.push(await projectFiles(path, env));
  }
  return files.flat();
}

/** The project's files below `directory` whose name is wanted: absolute and sorted. */
export async function findFiles(
  directory: string,
  wanted: (name: string) => boolean,
  env: Environment,
): Promise<string[]> {
  return (await projectFiles(directory, env)).filter((path) => wanted(basename(path)) && isUtf8Name(path)).sort();
}

/** The files that globs match, absolute and sorted. `!` negates, `~` is the home, and a directory matches all in it. */
export async function matchGlobs(
  patterns: readonly string[],
  workspace: string,
  { followLinks = true }: { followLinks?: boolean } = {},
): Promise<string[]> {
  const { create } = await import("@actions/glob");
  const literal = workspace.replace(process.platform === "win32" ? /[[*?]/g : /[[*?\\]/g, (c) =>
    c === "\\" ? "\\\\" : `[${c}]`,
  );
  const rooted = patterns.map((pattern) => {
    const [, negation = "", body = ""] = /^(!?)\s*(.*)$/s.exec(pattern.trim()) ?? [];
    return negation + (/^~($|[\\/])/.test(body) ? body : absolute(literal, body));
  });
  const globber = await create(rooted.join("\n"), { matchDirectories: false, followSymbolicLinks: followLinks });
  return (await globber.glob()).filter((path) => unlessMissing(() => statSync(path))?.isFile()).sort();
}

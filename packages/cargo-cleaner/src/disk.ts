import { type Dirent, lstatSync, readdirSync, readFileSync, type Stats } from "node:fs";
import { join } from "node:path";
import { errorCode } from "./errors.ts";

export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

/** Describes a link itself, never what it leads to. */
export function statOf(path: string): Stats | undefined {
  return unlessMissing(() => lstatSync(path));
}

export function textOf(path: string): string | undefined {
  return unlessMissing(() => readFileSync(path, "utf8"));
}

export interface DiskEntry {
  readonly name: string;
  readonly path: string;
  /** False for a link to a directory. */
  readonly isDirectory: boolean;
}

/** Sorted by name. A link has no entries, so that no walk leaves its directory. */
export function entriesOf(directory: string): DiskEntry[] {
  return statOf(directory)?.isDirectory() ? entriesOfRoot(directory) : [];
}

/** For a directory that the caller named, which may be a link. */
export function entriesOfRoot(directory: string): DiskEntry[] {
  const entries: Dirent[] = unlessMissing(() => readdirSync(directory, { withFileTypes: true })) ?? [];
  return entries
    .map((entry) => ({ name: entry.name, path: join(directory, entry.name), isDirectory: entry.isDirectory() }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function directoriesIn(directory: string): DiskEntry[] {
  return entriesOf(directory).filter((entry) => entry.isDirectory);
}

/** The bytes in these files and directories. A file with several hard links counts once. */
export function sizeOf(paths: readonly string[], counted: Set<string> = new Set()): number {
  let size = 0;
  for (const path of paths) {
    const stats = statOf(path);
    if (stats?.isDirectory()) {
      const children = entriesOfRoot(path).map((entry) => entry.path);
      size += sizeOf(children, counted);
    } else if (stats !== undefined) {
      const identity = stats.nlink > 1 ? `${stats.dev}:${stats.ino}` : path;
      if (!counted.has(identity)) size += stats.size;
      counted.add(identity);
    }
  }
  return size;
}

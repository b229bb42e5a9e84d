import { cpSync, lstatSync, lutimesSync, mkdirSync, readdirSync, renameSync, type Stats, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { unlessUnreadable } from "@cache-presets/core";

/** Describes what a path leads to. */
export function follow(path: string): Stats | undefined {
  return path.includes("\0") ? undefined : unlessUnreadable(() => statSync(path, { throwIfNoEntry: false }));
}

/** Describes a link itself. */
export function look(path: string): Stats | undefined {
  return unlessUnreadable(() => lstatSync(path, { throwIfNoEntry: false }));
}

export const isFile = (path: string): boolean => follow(path)?.isFile() === true;

/** Not every file system knows it. */
export const bornMs = (stats: Stats): number => stats.birthtimeMs || stats.ctimeMs;

export const namesOf = (folder: string): string[] => unlessUnreadable(() => readdirSync(folder)) ?? [];

/** All below a folder. Links are not followed. */
export function walk(folder: string): string[] {
  return (unlessUnreadable(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((child) => {
    const path = join(folder, child.name);
    return child.isDirectory() ? [path, ...walk(path)] : [path];
  });
}

/** Moves a file or folder, to another file system if need be, and gives all of it this time. */
export function place(from: string, to: string, timeMs: number): void {
  mkdirSync(dirname(to), { recursive: true });
  try {
    renameSync(from, to);
  } catch {
    cpSync(from, to, { recursive: true, verbatimSymlinks: true });
  }
  const below = look(to)?.isDirectory() ? walk(to) : [];
  for (const path of [to, ...below]) lutimesSync(path, timeMs / 1000, timeMs / 1000);
}

/** Whether a file still has the time that `place` gave it. */
export const hasTime = (path: string, timeMs: number): boolean => Math.abs((look(path)?.mtimeMs ?? 0) - timeMs) < 0.01;

/** Computes each answer once. */
export function memo<T>(compute: (key: string) => T): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => (known.has(key) ? known : known.set(key, compute(key))).get(key) as T;
}

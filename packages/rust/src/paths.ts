import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";

/** A path, and then each directory above it. */
export function upwards(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...upwards(dirname(path))];
}

/** A path as cargo spells it, with no links and in its true letter case. Its end need not exist. */
export function realPath(path: string): string {
  if (existsSync(path)) return realpathSync.native(path);
  return dirname(path) === path ? path : join(realPath(dirname(path)), basename(path));
}

/** A relative path that is the same on every system: for keys and messages. */
export function shortPath(base: string, path: string): string {
  return relative(base, path).split(sep).join("/") || ".";
}

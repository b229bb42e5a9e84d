// On Windows and macOS one path has many spellings.
import { resolve, sep } from "node:path";

/** As their disks do by default. */
export const ignoresCase = (): boolean => process.platform === "win32" || process.platform === "darwin";

/** The same for all spellings of a normal path. For comparing only. */
export const folded = (path: string): string => (ignoresCase() ? path.toLowerCase() : path);

/** Whether `path` is `directory` or lies below it. Both are absolute and normal. */
export function isWithin(path: string, directory: string): boolean {
  const { length } = directory;
  if (path.length !== length && path[length] !== sep && !directory.endsWith(sep)) return false;
  return path.startsWith(directory) || (ignoresCase() && folded(path.slice(0, length)) === folded(directory));
}

/** As Node's `resolve`, less Windows' prefix `\\?\`, which globs would read as a wildcard. */
export function absolute(...paths: string[]): string {
  const path = resolve(...paths);
  return sep === "/" ? path : path.replace(/^\\\\[?.]\\(?=\w:)/, "").replace(/^\\\\\?\\UNC/i, "\\");
}

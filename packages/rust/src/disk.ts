// What the helper reads of the disk. Hundreds of calls read the same files, so each is read again only once it has changed.
import { readdirSync, type Stats } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { type Environment, hashFile, readPieces, statTarget, unlessUnreadable } from "@cache-presets/core";
import { variableIn } from "./environment.ts";

/** A file system's clock moves in steps. Within one, a second change would leave the times as they are. */
export const TICK_MS = 20;

/** When a file got here, or last changed. On Windows a copy may keep even its original's change time. */
export function changedMs(stats: Stats | undefined): number {
  return stats ? Math.max(stats.ctimeMs, stats.birthtimeMs) : 0;
}

/** Those that only compilers and installers write. */
const COMPILED = /\.(rlib|rmeta|lib|a|dll|exe)$/i;

/** On Windows, a copy over a file from the same checkout may leave its size and all its times as they were. */
function showsChanges(path: string, stats: Stats | undefined): boolean {
  return process.platform !== "win32" || !stats?.isFile() || COMPILED.test(path);
}

export function stampOf(stats: Stats | undefined): string {
  return `${stats?.ino} ${stats?.size} ${stats?.mtimeMs} ${stats?.ctimeMs}`;
}

/** `known` spares the reading of a file whose value the caller has. */
export function whileUnchanged<T>(read: (path: string, stats: Stats | undefined) => T): (path: string, known?: T) => T {
  const values = new Map<string, { stamp: string; value: T }>();
  return (path, known) => {
    const stats = statTarget(path);
    const [stamp, before] = [stampOf(stats), values.get(path)];
    if (known === undefined && before?.stamp === stamp) return before.value;
    const isSettled = known !== undefined || Date.now() - (stats?.ctimeMs ?? 0) > TICK_MS;
    const value = known ?? read(path, stats);
    if (isSettled && showsChanges(path, stats)) values.set(path, { stamp, value });
    return value;
  };
}

/** Empty where there is no file. */
export const hashOf = whileUnchanged((path, stats): string => (stats?.isFile() ? hashFile(path) : ""));

export const listingOf = whileUnchanged(
  (path, stats): ReadonlySet<string> =>
    new Set((stats?.isDirectory() && unlessUnreadable(() => readdirSync(path).sort())) || []),
);

/** The same for names that Windows or macOS takes for one. */
export const foldName = (name: string): string => name.normalize().toLowerCase();

const foldedListingOf = whileUnchanged((folder): ReadonlyMap<string, readonly string[]> => {
  const names = new Map<string, string[]>();
  for (const name of listingOf(folder)) names.set(foldName(name), [...(names.get(foldName(name)) ?? []), name]);
  return names;
});

/** The paths that a name may mean in a folder, whether or not its disk ignores case. */
export function namesakesIn(folder: string): (name: string) => string[] {
  const names = foldedListingOf(folder);
  return (name) => (names.get(foldName(name)) ?? []).map((found) => join(folder, found));
}

/** Those of `texts` that a file holds. A program may be larger than the memory that is ours to take. */
export function textsIn(path: string, texts: readonly string[]): string[] {
  if (texts.length === 0) return [];
  const longest = Math.max(...texts.map((text) => Buffer.byteLength(text)));
  const found = new Set<string>();
  let end = Buffer.alloc(0);
  readPieces(path, (piece) => {
    const seam = Buffer.concat([end, piece.subarray(0, longest)]);
    for (const text of texts) if (piece.includes(text) || seam.includes(text)) found.add(text);
    end = Buffer.from(piece.subarray(-longest));
  });
  return [...found];
}

/** The file that the system would start for this name. */
export function findProgram(name: string, cwd: string, env: Environment): string | undefined {
  const folders = /[\\/]/.test(name) ? [""] : (variableIn(env, "PATH") ?? "").split(delimiter);
  const endings = process.platform === "win32" ? [".exe", ""] : [""];
  const paths = folders.flatMap((folder) => endings.map((ending) => resolve(cwd, folder, name + ending)));
  return paths.find((path) => statTarget(path)?.isFile());
}

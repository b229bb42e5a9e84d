// Core's globs list only the regular files that Node can name. A key must also see links, and names that are not UTF-8.
import { lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import {
  absolute,
  type Host,
  hashFile,
  homeOf,
  ignoresCase,
  namesIn,
  onDisk,
  unlessMissing,
  unlessUnreadable,
} from "@cache-presets/core";
import { escape as literally, Minimatch } from "minimatch";

/** As in `@actions/glob`, whose patterns users know. */
const OPTIONS = { dot: true, nobrace: true, nocomment: true, noext: true, nonegate: true } as const;

export const GONE = "gone";

/** One glob, less those that exclude. Paths are absolute. */
export interface Glob {
  /** The folder, or file, outside which nothing matches. */
  readonly base: string;
  /** Whether it matches this path, or a folder above it. */
  covers(path: string): boolean;
  /** Whether it may match something below this folder. */
  enters(path: string): boolean;
}

export function slashed(path: string): string {
  return path.replaceAll(sep, "/");
}

function compile({ workspace, env }: Host, typed: string): { base: string; itself: Minimatch; below: Minimatch } {
  const home = /^~($|[\\/])/.test(typed);
  const start = literally(slashed(home ? homeOf(env) : workspace), { windowsPathsNoEscape: sep !== "/" });
  const pattern = slashed(absolute(start, home ? `.${typed.slice(1)}` : typed)).replace(/\/$/, "");
  const [segments = []] = new Minimatch(pattern, OPTIONS).set;
  const firstWild = segments.findIndex((segment) => typeof segment !== "string");
  const options = { ...OPTIONS, nocase: ignoresCase() };
  return {
    base: resolve(`${segments.slice(0, firstWild < 0 ? undefined : firstWild).join("/")}/`),
    itself: new Minimatch(pattern, options),
    below: new Minimatch(`${pattern}/**`, options),
  };
}

export function makeGlob(host: Host, pattern: string, excluded: readonly string[] = []): Glob {
  const own = compile(host, pattern);
  const others = excluded.map((other) => compile(host, other));
  const matches = ({ itself, below }: typeof own, path: string): boolean =>
    itself.match(slashed(path)) || below.match(slashed(path));
  const isOut = (path: string): boolean => path.split(sep).includes(".git") || others.some((one) => matches(one, path));
  return {
    base: own.base,
    covers: (path) => matches(own, path) && !isOut(path),
    enters: (path) => own.below.match(slashed(path), true) && !isOut(path),
  };
}

/** All but folders. Links to folders are listed, and followed too. */
export function listGlob(glob: Glob, isOurs: (path: string) => boolean): string[] {
  const found: string[] = [];
  function visit(path: string, above: readonly string[]): void {
    const [covered, entered] = [glob.covers(path), glob.enters(path)];
    const own = (covered || entered) && !isOurs(path) && unlessMissing(() => lstatSync(onDisk(path)));
    if (!own) return;
    if (covered && !own.isDirectory()) found.push(path);
    const target = own.isSymbolicLink() ? unlessUnreadable(() => statSync(onDisk(path))) : own;
    if (!entered || !target?.isDirectory()) return;
    const real = realpathSync.native(onDisk(path), "latin1");
    if (!above.includes(real)) for (const name of namesIn(path)) visit(join(path, name), [...above, real]);
  }
  visit(glob.base, []);
  return found;
}

/** All that a program can learn of what is at a path, but for its times. Throws if it cannot be read. */
export function describePath(path: string): string {
  const own = unlessMissing(() => lstatSync(onDisk(path)));
  if (!own) return GONE;
  const link = own.isSymbolicLink() ? `link to ${readlinkSync(onDisk(path), "latin1")}: ` : "";
  const target = link ? unlessUnreadable(() => statSync(onDisk(path))) : own;
  if (!target?.isFile()) return link + (target?.isDirectory() ? "folder" : "no file");
  return `${link}${hashFile(path)}${target.mode & 0o100 ? " executable" : ""}`;
}

// Globs as `@actions/glob` reads them, on its own engine. The library exports only its walk, which ends at the first
// folder that it cannot read and at the first file that vanishes. A test holds the two to the same answers.
import { isAbsolute, relative as relativePath, sep } from "node:path";
import { escape as escapeGlob, Minimatch } from "minimatch";
import type { FoundFile, Root } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { below } from "../snapshot/roots.ts";
import { isWithin } from "../system/files.ts";

type Context = Pick<PresetContext, "workspace" | "resolve">;

/** One line of a list of paths. */
export interface Pattern {
  readonly text: string;
  readonly negated: boolean;
  /** The absolute path before the first wildcard. */
  readonly base: string;
  /** It has no wildcard, and names `base`. */
  readonly literal: boolean;
  /** Whether it names this very path. */
  matches(path: string, type: FoundFile["type"]): boolean;
  /** Whether it may name something below this folder, which lies below `base`. */
  leadsThrough(folder: string): boolean;
}

const OPTIONS = { dot: true, nocase: process.platform === "win32", nocomment: true, nonegate: true };
const PLAIN = { ...OPTIONS, nobrace: true, noext: true };

const slashed = (path: string): string => (sep === "/" ? path : path.replaceAll(sep, "/"));

/** The one name that a segment stands for, as `[*]` does for `*`. */
function nameOf(segment: string): string | undefined {
  if (!/[*?[\\]/.test(segment)) return segment;
  const parsed = new Minimatch(segment, { ...PLAIN, nocase: false }).set[0]?.[0];
  return typeof parsed === "string" ? parsed : undefined;
}

export function readPattern(text: string, { resolve }: Context): Pattern {
  const marks = /^[!\s]*/.exec(text)?.[0] ?? "";
  const segments = slashed(text.slice(marks.length)).split("/");
  const foldersOnly = segments.at(-1) === "";
  const names = segments.map(nameOf);
  const fixed = names.includes(undefined) ? names.indexOf(undefined) : names.length;
  const base = resolve(fixed === 0 ? "." : `${names.slice(0, fixed).join("/")}/`);
  const rest = segments.slice(fixed).filter(Boolean);
  const glob = new Minimatch(["", ...rest].join("/"), PLAIN);
  const fromBase = (path: string): string => `/${slashed(path.slice(base.length)).replace(/^\//, "")}`;
  // `a/**` names `a` too.
  const ending = rest.at(-1) === "**" ? "/" : "";
  return {
    text,
    negated: marks.replace(/\s/g, "").length % 2 === 1,
    base,
    literal: rest.length === 0,
    matches(path, type) {
      if ((foldersOnly && type === "file") || !isWithin(path, base)) return false;
      if (path === base) return rest.every((segment) => segment === "**");
      return rest.length > 0 && glob.match(fromBase(path) + ending);
    },
    leadsThrough: (folder) => glob.match(fromBase(folder), true),
  };
}

/** For `exclude` and `prune`: a glob is absolute, or relative to the workspace or to the root. A bare name matches at any depth. */
export function matcher(globs: readonly string[], context: Context): (root: Root, relative: string) => boolean {
  if (globs.length === 0) return () => false;
  const patterns = globs.map((glob) => {
    const trimmed = slashed(glob).replace(/\/+$/, "");
    if (/^~(\/|$)/.test(trimmed)) return escapeGlob(slashed(context.resolve("~"))) + trimmed.slice(1);
    if (isAbsolute(glob)) return slashed(context.resolve(glob));
    return trimmed.includes("/") ? trimmed.replace(/^\.\//, "") : `**/${trimmed}`;
  });
  // `a/**` names `a` too.
  const all = patterns.flatMap((one) => [...new Set([one, one.replace(/\/\*\*$/, "")])]);
  const compiled = all.map((pattern) => new Minimatch(pattern, OPTIONS));
  return (root, relative) => {
    const path = below(root.path, relative);
    const forms = [relative, slashed(path), slashed(relativePath(context.workspace, path))];
    return compiled.some((pattern) => forms.some((form) => pattern.match(form)));
  };
}

/** Makes every root skip what the globs match. */
export function excluding(roots: readonly Root[], globs: readonly string[], context: Context): readonly Root[] {
  if (globs.length === 0) return roots;
  const matches = matcher(globs, context);
  return roots.map((root) => ({
    ...root,
    skip: (relative, type) => root.skip?.(relative, type) || matches(root, relative),
  }));
}

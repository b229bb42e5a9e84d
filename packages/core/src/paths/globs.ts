import { isAbsolute, relative as relativePath, sep } from "node:path";
import { create } from "@actions/glob";
import { escape as escapeGlob, Minimatch } from "minimatch";
import type { FoundFile, Root } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { below } from "../snapshot/roots.ts";
import { realPlace, unlessUnreadable } from "../system/files.ts";
import { absolute, ignoresCase } from "../system/spelling.ts";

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
  /** Whether it may name something below this folder. */
  leadsThrough(folder: string): boolean;
}

interface GlobClass {
  new (
    line: string,
  ): { searchPath: string; segments: string[]; match(path: string): number; partialMatch(path: string): boolean };
  globEscape(path: string): string;
}

// `@actions/glob` exports only its walk, which ends at the first folder that it cannot read and at the first file that
// vanishes. So we take the class of its patterns from a globber, and walk ourselves. A test compares the two walks.
const Glob: GlobClass = Reflect.get(await create(sep), "patterns")[0].constructor;

const slashed = (path: string): string => (sep === "/" ? path : path.replaceAll(sep, "/"));

export function readPattern(text: string, { workspace, resolve }: Context): Pattern {
  const [, marks = "", home, rest = ""] = /^([!\s]*)(~(?=\/|$))?(.*)$/s.exec(slashed(text)) ?? [];
  // The library would start at the process's folder, and refuses `..`.
  const top = Glob.globEscape(home ? resolve("~") : workspace);
  const glob = new Glob(absolute(top, home ? `.${rest}` : rest));
  return {
    text,
    negated: marks.replace(/\s/g, "").length % 2 === 1,
    base: glob.searchPath,
    literal: glob.match(glob.searchPath) > 0 && glob.segments.at(-1) !== "**",
    matches: (path, type) => !(type === "file" && rest.endsWith("/")) && glob.match(path) > 0,
    leadsThrough: (folder) => glob.partialMatch(folder),
  };
}

/** For `exclude` and `prune`: a glob is absolute, or relative to the workspace or to the root. A bare name matches at any depth. */
export function matcher(globs: readonly string[], context: Context): (root: Root, relative: string) => boolean {
  if (globs.length === 0) return () => false;
  // Either may be reached through a link, as /tmp is on macOS, or by a short name such as Windows' `RUNNER~1`.
  const real = (path: string): string => unlessUnreadable(() => realPlace(path)) ?? path;
  const places = new Map<Root, string>();
  const patterns = globs.flatMap((glob) => {
    const trimmed = slashed(glob).replace(/\/+$/, "");
    if (/^~(\/|$)/.test(trimmed)) return escapeGlob(slashed(context.resolve("~"))) + trimmed.slice(1);
    if (isAbsolute(glob)) return [context.resolve(glob), real(context.resolve(glob))].map(slashed);
    return trimmed.includes("/") ? trimmed.replace(/^\.\//, "") : `**/${trimmed}`;
  });
  // `a/**` names `a` too.
  const all = new Set(patterns.flatMap((one) => [one, one.replace(/\/\*\*$/, "")]));
  const options = { dot: true, nocase: ignoresCase(), nocomment: true, nonegate: true };
  const compiled = Array.from(all, (pattern) => new Minimatch(pattern, options));
  return (root, relative) => {
    const path = below(root.path, relative);
    const forms = [relative, slashed(path), slashed(relativePath(context.workspace, path))];
    const place = places.get(root) ?? real(root.path);
    places.set(root, place);
    if (place !== root.path) forms.push(slashed(below(place, relative)));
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

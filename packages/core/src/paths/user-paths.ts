// Paths and globs as users write them: what to cache, what to leave out, and what may be pruned.
import { basename } from "node:path";
import type { FoundFile, Root, SaveFacts, Unit } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { unitsByUse } from "../preset/use.ts";
import { parentOf } from "../snapshot/manifest.ts";
import { walk } from "../snapshot/walk.ts";
import { withoutCredentials } from "./credentials.ts";
import { matcher, readPattern } from "./globs.ts";
import { rootsOf } from "./roots.ts";

type Context = Pick<PresetContext, "workspace" | "resolve" | "log" | "step" | "scratch">;

/** The part of a layer that caches what a user has listed. */
export interface UserPaths {
  readonly roots: readonly Root[];
  select(facts: SaveFacts): Unit[];
  /** All that the lines take, as it is on disk now. */
  list(): Pick<FoundFile, "root" | "relative" | "path" | "type">[];
  /** Whether any of the listed files is on disk, other than one that only makes git keep its folder. */
  holdsFiles(): boolean;
  /** The lines that match nothing on disk. */
  missing(): string[];
}

const PLACEHOLDER = /(^|\/)\.(gitkeep|gitignore|keep)$/;

/**
 * Reads lines that name directories, files or globs, as `@actions/glob` does. One that starts with `!` takes its matches
 * from the lines before it.
 *
 * @param prunable Globs of entries, each a file or a directory that may be dropped whole once jobs stop reading it.
 * @param likeTar As in actions/cache, a `!` takes away matches, but nothing from inside a folder that still matches.
 */
export function userPaths(
  lines: readonly string[],
  context: Context,
  prunable: readonly string[] = [],
  { likeTar = false } = {},
): UserPaths {
  const patterns = lines.filter((line) => /[^!\s]/.test(line)).map((line) => readPattern(line, context));
  const wanted = patterns.flatMap((pattern, index) => {
    const later = patterns.slice(index + 1);
    if (pattern.negated || later.some(({ text }) => text === pattern.text)) return [];
    return { pattern, negations: later.filter(({ negated }) => negated), likeTar };
  });
  // Globs come last, since one may lead through a link that another line brings.
  wanted.sort((a, b) => Number(b.pattern.literal) - Number(a.pattern.literal));
  const listed = wanted.map((line) => {
    const { text } = line.pattern;
    return {
      text,
      roots: rootsOf(line, wanted, context).map((root) => withoutCredentials(root, basename(text), context)),
    };
  });
  const roots = listed.flatMap((line) => line.roots);
  const isEntry = matcher(prunable, context);

  function unitsOf(root: Root, facts: SaveFacts): Unit[] {
    // A unit would take in all that the line's other root holds. A folder that is in no unit is kept.
    const files = facts.files.filter((file) => file.root === root.name && !(root.only && file.type === "directory"));
    const entries = new Map<string, string | undefined>();
    for (const { relative, path } of prunable.length > 0 ? files : []) {
      const isTop = (): boolean => isEntry(root, relative) && !root.passes?.(relative);
      entries.set(relative, entries.get(parentOf(relative)) ?? (isTop() ? path : undefined));
    }
    // A directory would take in all below it. One that holds anything stays with that.
    const parents = new Set(files.map(({ relative }) => parentOf(relative)));
    const paths = files.flatMap(({ relative, path }) => (entries.get(relative) || parents.has(relative) ? [] : path));
    const rest: Unit[] = paths.length > 0 ? [{ name: root.name, paths, verdict: "needed" }] : [];
    const inEntries = files.filter(({ relative }) => entries.get(relative));
    return [...rest, ...unitsByUse({ ...facts, files: inEntries }, ({ relative }) => entries.get(relative))];
  }

  const list: UserPaths["list"] = () =>
    roots.flatMap((root) =>
      [...walk(root)].flatMap((file) =>
        file.type === "directory" && root.passes?.(file.relative) ? [] : { ...file, root: root.name },
      ),
    );

  const questions = {
    list,
    holdsFiles: () =>
      list().some(
        ({ type, relative, path }) =>
          type !== "directory" &&
          !PLACEHOLDER.test(relative) &&
          !(type === "link" && roots.some((root) => root.path === path)),
      ),
    missing: () =>
      listed.flatMap(({ text, roots: own }) =>
        own.length > 0 && own.every((root) => walk(root).next().done) ? text : [],
      ),
  };
  const select: UserPaths["select"] = (facts) => roots.flatMap((root) => unitsOf(root, facts));
  // Inherited, so that spreading the result into a layer adds only what a layer has.
  return Object.setPrototypeOf({ roots, select }, questions);
}

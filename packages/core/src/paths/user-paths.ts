// Paths and globs as users write them: what to cache, what to leave out, and what may be pruned.
import { basename, dirname } from "node:path";
import type { FoundFile, Root, SaveFacts, Unit } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { parentOf } from "../snapshot/manifest.ts";
import { scanLayer } from "../snapshot/scan.ts";
import { walk } from "../snapshot/walk.ts";
import { readPieces } from "../system/digest.ts";
import { statOf } from "../system/files.ts";
import { withoutCredentials } from "./credentials.ts";
import { matcher, readPattern } from "./globs.ts";
import { rootsOf } from "./roots.ts";

type Context = Pick<PresetContext, "workspace" | "resolve" | "log" | "step" | "scratch">;

/** The part of a layer that caches what a user has listed. */
export interface UserPaths {
  readonly roots: readonly Root[];
  select(facts: SaveFacts): Unit[];
  /** Whether any of the listed files is on disk, other than one that only makes git keep its folder. */
  holdsFiles(): boolean;
  /** The lines that match nothing on disk. */
  missing(): string[];
}

const PLACEHOLDER = /(^|\/)\.(gitkeep|gitignore|keep)$/;

/** Tries it on a file that is still unread. Some mounts, and NTFS for an hour, leave access times alone. */
function readsShow({ path }: FoundFile): boolean {
  const before = statOf(path)?.atimeNs;
  readPieces(path, () => undefined);
  return statOf(path)?.atimeNs !== before;
}

/** An entry is in use if the job read or wrote any file of it. */
function judge(entries: ReadonlyMap<string, readonly FoundFile[]>, restoredAtMs: number, { log }: Context): Unit[] {
  const isUsed = ({ type, restored, atimeMs }: FoundFile): boolean =>
    !restored || (type === "file" && atimeMs >= restoredAtMs);
  const unread = new Set([...entries.values()].filter((files) => !files.some(isUsed)));
  const sample = [...unread].flat().find(({ size }) => size > 0);
  const isBlind = sample !== undefined && !readsShow(sample);
  if (isBlind) log.info(`Reads leave no trace in ${dirname(sample.path)}, so only "max-size" prunes there.`);
  return Array.from(entries, ([path, files]) => ({
    name: path,
    paths: [path],
    verdict: unread.has(files) && !isBlind ? "idle" : "used",
  }));
}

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
  const listed = patterns.flatMap((pattern, index) => {
    const later = patterns.slice(index + 1);
    if (pattern.negated || later.some(({ text }) => text === pattern.text)) return [];
    const line = { pattern, negations: later.filter(({ negated }) => negated), likeTar };
    const name = basename(pattern.text);
    return { text: pattern.text, roots: rootsOf(line, context).map((root) => withoutCredentials(root, name, context)) };
  });
  const roots = listed.flatMap((line) => line.roots);
  const isEntry = matcher(prunable, context);

  function unitsOf(root: Root, { files, restoredAtMs }: SaveFacts): Unit[] {
    const own = files.filter((file) => file.root === root.name);
    const parents = new Set(own.map(({ relative }) => parentOf(relative)));
    const entries = new Map<string, FoundFile[]>();
    const entryOf = new Map<string, FoundFile[]>();
    const needed: string[] = [];
    for (const file of own) {
      // A unit would take in all that the line's other root holds. A folder that is in no unit is kept.
      if (root.only !== undefined && file.type === "directory") continue;
      let entry = entryOf.get(parentOf(file.relative));
      if (!entry && isEntry(root, file.relative) && !root.passes?.(file.relative))
        entry = entries.set(file.path, []).get(file.path);
      if (entry) entryOf.set(file.relative, entry);
      entry?.push(file);
      // A directory would take in all below it. One that holds anything stays with that.
      if (!entry && !parents.has(file.relative)) needed.push(file.path);
    }
    const rest: Unit[] = needed.length > 0 ? [{ name: root.name, paths: needed, verdict: "needed" }] : [];
    return [...rest, ...judge(entries, restoredAtMs, context)];
  }

  return {
    roots,
    select: (facts) => roots.flatMap((root) => unitsOf(root, facts)),
    holdsFiles: () =>
      scanLayer(roots, { entries: new Map(), restoredAtMs: 0 }).some(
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
}

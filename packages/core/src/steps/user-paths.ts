// Paths and globs as users write them: what to cache, what to leave out, and what may be pruned.
import { basename, dirname, isAbsolute, relative as relativePath, sep } from "node:path";
import picomatch from "picomatch";
import type { FoundFile, Root, SaveFacts, Unit } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { parentOf } from "../snapshot/manifest.ts";
import { below } from "../snapshot/roots.ts";
import { scanLayer } from "../snapshot/scan.ts";
import { readPieces } from "../system/digest.ts";
import { statOf } from "../system/files.ts";

type Context = Pick<PresetContext, "workspace" | "resolve" | "log">;

/** The part of a layer that caches what a user has listed. */
export interface UserPaths {
  readonly roots: readonly Root[];
  select(facts: SaveFacts): Unit[];
  /** Whether any of the listed files is on disk, other than one that only makes git keep its folder. */
  holdsFiles(): boolean;
}

/** A root, and which of the files found in it a line means. */
interface Place {
  readonly root: Root;
  means(file: FoundFile): boolean;
}

const MATCHING = { dot: true, nocase: process.platform === "win32", nonegate: true };
const PLACEHOLDER = /(^|\/)\.(gitkeep|gitignore|keep)$/;

const slashed = (path: string): string => path.replaceAll(sep, "/");

/** A glob is absolute, or relative to the workspace or to the root. A bare name matches at any depth. */
function matcher(globs: readonly string[], context: Context): (root: Root, relative: string) => boolean {
  if (globs.length === 0) return () => false;
  const patterns = globs.map((glob) => {
    if (glob.startsWith("~") || isAbsolute(glob)) return slashed(context.resolve(glob));
    const trimmed = slashed(glob).replace(/\/+$/, "");
    return trimmed.includes("/") ? trimmed : `**/${trimmed}`;
  });
  const matches = picomatch(patterns, MATCHING);
  return (root, relative) => {
    const path = below(root.path, relative);
    return [relative, slashed(path), slashed(relativePath(context.workspace, path))].some((one) => matches(one));
  };
}

/** Makes every root skip what the globs match. */
export function excluding(roots: readonly Root[], globs: readonly string[], context: Context): readonly Root[] {
  if (globs.length === 0) return roots;
  const matches = matcher(globs, context);
  return roots.map((root) => ({ ...root, skip: (relative) => root.skip?.(relative) || matches(root, relative) }));
}

function placesOf(line: string, context: Context): Place[] {
  const { base, glob } = picomatch.scan(slashed(line), { nonegate: true, noparen: true });
  const path = context.resolve(glob ? base : line);
  if (glob) {
    const matches = picomatch([glob, `${glob}/**`], MATCHING);
    const skip = (relative: string): boolean => basename(relative) === ".git";
    return [{ root: { name: line, path, skip, partial: true }, means: (file) => matches(file.relative) }];
  }
  // The line may turn out to name a single file, which only its parent can hold.
  const parent = { name: `parent of ${line}`, path: dirname(path), skip: (name: string) => name !== basename(path) };
  return [
    { root: { name: line, path }, means: () => true },
    { root: { ...parent, partial: true }, means: (file) => file.type === "file" },
  ];
}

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
 * Reads lines that name directories, files or globs. One that starts with `!` leaves its matches out.
 *
 * @param prunable Globs of entries, each a file or a directory that may be dropped whole once jobs stop reading it.
 */
export function userPaths(lines: readonly string[], context: Context, prunable: readonly string[] = []): UserPaths {
  const places = [...new Set(lines.filter((line) => !line.startsWith("!")))].flatMap((line) => placesOf(line, context));
  const negated = lines.filter((line) => line.startsWith("!")).map((line) => line.slice(1).trim());
  const roots = excluding(
    places.map(({ root }) => root),
    negated,
    context,
  );
  const isEntry = matcher(prunable, context);

  function unitsOf({ root, means }: Place, { files, restoredAtMs }: SaveFacts): Unit[] {
    const own = files.filter((file) => file.root === root.name);
    const parents = new Set(own.map(({ relative }) => parentOf(relative)));
    const entries = new Map<string, FoundFile[]>();
    const entryOf = new Map<string, FoundFile[]>();
    const needed: string[] = [];
    for (const file of own.filter(means)) {
      let entry = entryOf.get(parentOf(file.relative));
      if (!entry && isEntry(root, file.relative)) entry = entries.set(file.path, []).get(file.path);
      if (entry) entryOf.set(file.relative, entry);
      entry?.push(file);
      // A directory would take in all below it. One that holds anything stays with that.
      if (!entry && !parents.has(file.relative)) needed.push(file.path);
    }
    const unmatched = own.filter((file) => !means(file)).map(({ path }) => path);
    const units: Unit[] = [
      { name: root.name, paths: needed, verdict: "needed" },
      { name: root.name, paths: unmatched, verdict: "dropped", reason: "not matched" },
    ];
    return [...units.filter(({ paths }) => paths.length > 0), ...judge(entries, restoredAtMs, context)];
  }

  return {
    roots,
    select: (facts) => places.flatMap((place) => unitsOf(place, facts)),
    holdsFiles: () =>
      scanLayer(roots, { entries: new Map(), restoredAtMs: 0 }).some(
        (file) =>
          file.type !== "directory" &&
          !PLACEHOLDER.test(file.relative) &&
          places.some(({ root, means }) => root.name === file.root && means(file)),
      ),
  };
}

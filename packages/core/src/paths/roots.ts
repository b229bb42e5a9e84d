// From one line of a user's paths to the roots that hold what it names.
import { basename, dirname, sep } from "node:path";
import type { FoundFile, Root } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { parentOf } from "../snapshot/manifest.ts";
import { below } from "../snapshot/roots.ts";
import { realPlace, statOf, unlessUnreadable } from "../system/files.ts";
import { isWithin } from "../system/spelling.ts";
import type { Pattern } from "./globs.ts";

type Type = FoundFile["type"];
type Context = Pick<PresetContext, "workspace" | "log" | "step">;

export interface Line {
  readonly pattern: Pattern;
  /** The `!` lines that follow it. */
  readonly negations: readonly Pattern[];
  /** As in actions/cache: a folder that is matched is taken whole, and a link is only a link. */
  readonly likeTar: boolean;
}

function selfAndParents(path: string): string[] {
  return dirname(path) === path ? [path] : [path, ...selfAndParents(dirname(path))];
}

const negationOf = ({ negations }: Line, path: string, type: Type = "directory"): Pattern | undefined =>
  negations.find((not) => not.matches(path, type));

const isMatch = (line: Line, path: string, type: Type = "directory"): boolean =>
  line.pattern.matches(path, type) && !negationOf(line, path, type);

/** The root for all that lies below the line's base. */
function innerRoot(line: Line, all: readonly Line[], context: Context): Root {
  const { pattern, negations, likeTar } = line;
  const { base, text } = pattern;
  // A folder that one of these names is saved with all that this line would find in it.
  const wider = all.filter((other) => other !== line && (likeTar || other.negations.length <= negations.length));
  const folders = new Map([["", isMatch(line, base)]]);
  function isTaken(relative: string, type: Type): boolean {
    if (folders.get("")) return true;
    if (relative === "") return false;
    const known = type === "directory" ? folders.get(relative) : undefined;
    const taken = known ?? (isTaken(parentOf(relative), "directory") || isMatch(line, below(base, relative), type));
    if (type === "directory") folders.set(relative, taken);
    return taken;
  }

  const idle = new Set<Pattern>();
  function isLeftOut(relative: string, type: Type): boolean {
    const negation = negations.length > idle.size ? negationOf(line, below(base, relative), type) : undefined;
    if (!negation || !likeTar) return negation !== undefined;
    if (!idle.has(negation) && isTaken(relative, type)) {
      idle.add(negation);
      context.log.warn(
        `"${negation.text}" leaves out nothing inside a folder that "${text}" takes whole, as with actions/cache. To leave it out, list it in "exclude".`,
      );
    }
    return false;
  }

  return {
    name: text,
    path: base,
    partial: !pattern.literal,
    skip(relative, type = "directory") {
      if (isLeftOut(relative, type)) return true;
      if (isTaken(relative, type)) return false;
      // A wildcard is not meant to find git's own files.
      if (type === "file" || (basename(relative) === ".git" && !text.includes(".git"))) return true;
      const path = below(base, relative);
      return !pattern.leadsThrough(path) || (type === "directory" && wider.some((other) => isMatch(other, path)));
    },
    passes: (relative) => !isTaken(relative, "directory"),
    mayLeadTo: (path) => isWithin(path, realPlace(context.workspace)) && !path.split(sep).includes(".git"),
  };
}

/** The root for the base itself, be it a file, a link or a folder with its mode. Only its parent can hold that. */
function outerRoot(line: Line): Root {
  const { base, text } = line.pattern;
  const only = basename(base);
  return {
    name: `parent of ${text}`,
    path: dirname(base),
    only,
    partial: true,
    skip(relative, type = "directory") {
      if (relative !== only || !isMatch(line, base, type)) return true;
      // A link that this machine has in the folder's place stays, and the files go behind it.
      return type === "directory" && statOf(base)?.isSymbolicLink() === true;
    },
  };
}

/** Parents first. */
export function rootsOf(line: Line, all: readonly Line[], context: Context): Root[] {
  const { pattern, likeTar } = line;
  const { base } = pattern;
  const isLeftOut = (path: string): boolean => negationOf(line, path) !== undefined;
  if (!likeTar && selfAndParents(dirname(base)).some(isLeftOut)) return [];
  const namesBase = pattern.matches(base, "directory");
  const isOnlyLink = likeTar && pattern.literal && unlessUnreadable(() => statOf(base))?.isSymbolicLink();
  const hasInner = !(isOnlyLink && context.step === "save") && !(isLeftOut(base) && (pattern.literal || !likeTar));
  return [
    ...(namesBase && dirname(base) !== base ? [outerRoot(line)] : []),
    ...(hasInner ? [innerRoot(line, all, context)] : []),
  ];
}

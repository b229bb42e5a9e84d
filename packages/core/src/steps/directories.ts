import { basename, dirname, isAbsolute, relative as relativePath, sep } from "node:path";
import picomatch from "picomatch";
import type { FoundFile, Layer, Root, Unit } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { below } from "../snapshot/roots.ts";
import { isWithin } from "../system/files.ts";

// What `cache-directories` and `exclude` add to, and take from, a preset's layers.

export const DIRECTORIES_LAYER = "directories";

const slashed = (path: string): string => path.replaceAll(sep, "/");
const MATCHING = { dot: true, nocase: process.platform === "win32", nonegate: true };

/** Makes every root skip what the globs match. */
export function excluding(layer: Layer, globs: readonly string[], context: PresetContext): Layer {
  if (globs.length === 0) return layer;
  const patterns = globs.map((glob) => {
    if (glob.startsWith("~") || isAbsolute(glob)) return slashed(context.resolve(glob));
    const trimmed = slashed(glob).replace(/\/+$/, "");
    return trimmed.includes("/") ? trimmed : `**/${trimmed}`;
  });
  const matches = picomatch(patterns, MATCHING);
  const skipping = (root: Root): Root => ({
    ...root,
    skip(relative) {
      const path = below(root.path, relative);
      const spellings = [relative, slashed(path), slashed(relativePath(context.workspace, path))];
      return root.skip?.(relative) || spellings.some((spelling) => matches(spelling));
    },
  });
  return { ...layer, roots: layer.roots.map(skipping) };
}

function holds(root: Root, path: string): boolean {
  if (!isWithin(path, root.path)) return false;
  const names = relativePath(root.path, path).split(sep);
  return path === root.path || !names.some((_, index) => root.skip?.(names.slice(0, index + 1).join("/")));
}

/** A line's roots, and which of the files found in them it means. */
function readLine(line: string, context: PresetContext): { root: Root; means(file: FoundFile): boolean }[] {
  const { base, glob } = picomatch.scan(slashed(line), { nonegate: true, noparen: true });
  const path = context.resolve(glob ? base : line);
  if (glob) {
    const matches = picomatch([glob, `${glob}/**`], MATCHING);
    const skip = (relative: string): boolean => basename(relative) === ".git";
    return [{ root: { name: line, path, skip }, means: (file) => matches(file.relative) }];
  }
  // The line may turn out to name a single file, which only its parent can hold.
  const parent = { name: `parent of ${line}`, path: dirname(path), skip: (name: string) => name !== basename(path) };
  return [
    { root: { name: line, path }, means: () => true },
    { root: parent, means: (file) => file.type === "file" },
  ];
}

/** The layer for `cache-directories`. It has the key parts of the preset's first layer. */
export function directoriesLayer(lines: readonly string[], layers: readonly Layer[], context: PresetContext): Layer {
  const read = [...new Set(lines.filter((line) => !line.startsWith("!")))].flatMap((line) => readLine(line, context));
  // Outputs that came by this way too would lie beside a record of sources that is not theirs.
  const guarded = layers.filter((layer) => layer.sources || layer.occupied).flatMap((layer) => layer.roots);
  const roots = read.map(({ root }) => ({
    ...root,
    skip: (name: string) => root.skip?.(name) || guarded.some((other) => holds(other, below(root.path, name))),
  }));
  const select = ({ files }: { files: readonly FoundFile[] }): Unit[] =>
    read.flatMap(({ root, means }) => {
      const own = files.filter((file) => file.root === root.name);
      const unit = (wanted: boolean): string[] => own.filter((file) => means(file) === wanted).map((file) => file.path);
      // A dropped unit takes in all below a directory, so what is meant must be named too.
      return [
        { name: root.name, paths: unit(true), verdict: "needed" as const, compared: [] },
        { name: root.name, paths: unit(false), verdict: "dropped" as const, reason: "not matched" },
      ].filter(({ paths }) => paths.length > 0);
    });
  const { required, preferred, sharedKey } = layers[0] ?? {};
  const layer: Layer = {
    name: DIRECTORIES_LAYER,
    kind: "build",
    roots,
    required,
    preferred,
    sharedKey,
    borrow: false,
    select,
  };
  const negated = lines.filter((line) => line.startsWith("!")).map((line) => line.slice(1).trim());
  return excluding(layer, negated, context);
}

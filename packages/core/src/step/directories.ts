import { relative as relativePath, sep } from "node:path";
import { userPaths } from "../paths/user-paths.ts";
import type { Layer, Root } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { below } from "../snapshot/roots.ts";
import { isWithin } from "../system/spelling.ts";

export const DIRECTORIES_LAYER = "directories";

function holds(root: Root, path: string): boolean {
  if (!isWithin(path, root.path)) return false;
  const names = relativePath(root.path, path).split(sep);
  return path === root.path || !names.some((_, index) => root.skip?.(names.slice(0, index + 1).join("/")));
}

/** The layer for `cache-directories`. It has the key parts of the preset's first layer. */
export function directoriesLayer(lines: readonly string[], layers: readonly Layer[], context: PresetContext): Layer {
  const { roots, select } = userPaths(lines, context);
  // Outputs that came by this way too would lie beside a record of sources that is not theirs.
  const guarded = layers.filter((layer) => layer.sources || layer.occupied).flatMap((layer) => layer.roots);
  const { required, preferred, sharedKey } = layers[0] ?? {};
  return {
    name: DIRECTORIES_LAYER,
    kind: "build",
    roots: roots.map((root) => ({
      ...root,
      skip: (name, type) => root.skip?.(name, type) || guarded.some((other) => holds(other, below(root.path, name))),
    })),
    required,
    preferred,
    sharedKey,
    borrow: false,
    select: (facts) => select(facts).map((unit) => ({ ...unit, compared: [] })),
  };
}

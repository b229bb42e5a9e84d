import { resolve } from "node:path";
import { excluding } from "../paths/globs.ts";
import type { Layer } from "../preset/layer.ts";
import { directoriesLayer } from "./directories.ts";
import { withoutOwnFolders } from "./own-folders.ts";
import type { OpenStep } from "./step.ts";

function resolved(layer: Layer): Layer {
  return {
    ...layer,
    roots: layer.roots.map((root) => ({ ...root, path: resolve(root.path) })),
    sources: layer.sources && {
      ...layer.sources,
      roots: [...new Set(layer.sources.roots.map((root) => resolve(root)))],
    },
  };
}

/** The preset's layers, with the user's say in them. */
export async function planLayers(step: OpenStep): Promise<Layer[]> {
  const { preset, context } = step;
  const { exclude, "cache-directories": directories } = context.inputs;
  const own = (await preset.definition.layers(context)).map(resolved);
  const layers = own.length > 0 && directories.length > 0 ? [...own, directoriesLayer(directories, own, context)] : own;
  return layers.map((layer) => ({
    ...layer,
    roots: excluding(layer.roots, exclude, context).map((root) => withoutOwnFolders(root, step)),
  }));
}

import { sep } from "node:path";
import type { Root } from "../preset/layer.ts";
import { toWindowsName } from "../system/names.ts";

/** Starts the name of a folder in which a restore is put together. One that a killed job left is never saved. */
export const STAGING_PREFIX = ".cache-presets-staging-";

/** A root's name as the first segment of a manifest's paths: any text, made safe for that. */
export function segmentOf(root: Pick<Root, "name">): string {
  return `@${encodeURIComponent(root.name)}@`;
}

export function below(directory: string, relative: string): string {
  const native = sep === "/" ? relative : toWindowsName(relative).replaceAll("/", sep);
  return directory.endsWith(sep) ? directory + native : directory + sep + native;
}

export interface Located<R> {
  readonly root: R;
  readonly relative: string;
}

/** Finds the root of a manifest's path. `undefined` for one that the layer no longer has. */
export function locator<R extends Pick<Root, "name">>(roots: readonly R[]): (path: string) => Located<R> | undefined {
  const bySegment = new Map(roots.map((root) => [segmentOf(root), root]));
  return (path) => {
    const slash = path.indexOf("/");
    const root = bySegment.get(path.slice(0, slash));
    return root && { root, relative: path.slice(slash + 1) };
  };
}

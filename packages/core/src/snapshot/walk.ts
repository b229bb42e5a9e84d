import { readdirSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { FoundFile, Root } from "../preset/layer.ts";
import { statOf, statTarget, unlessMissing, unlessUnreadable } from "../system/files.ts";
import { decodeName, onDisk } from "../system/names.ts";
import { isWithin } from "../system/spelling.ts";
import { below, STAGING_PREFIX } from "./roots.ts";

export interface Walked {
  readonly relative: string;
  readonly path: string;
  readonly type: FoundFile["type"];
  /** The real paths of the folders from which links were followed on the way here. */
  readonly left: readonly string[];
  /** It is a link, and counts as the folder that it leads to. */
  readonly followed?: boolean;
}

function typeOf(found: { isDirectory(): boolean; isSymbolicLink(): boolean }): Walked["type"] {
  if (found.isDirectory()) return "directory";
  return found.isSymbolicLink() ? "link" : "file";
}

/** In reverse order of their names. */
function childrenOf({ relative, path, left }: Omit<Walked, "type">): Walked[] {
  const children = unlessMissing(() => readdirSync(onDisk(path), { withFileTypes: true, encoding: "latin1" })) ?? [];
  return children
    .filter((child) => !child.name.startsWith(STAGING_PREFIX))
    .map((child): Walked => {
      const name = decodeName(child.name);
      return { relative: relative ? `${relative}/${name}` : name, path: below(path, name), type: typeOf(child), left };
    })
    .sort((a, b) => (a.relative < b.relative ? 1 : -1));
}

function topOf({ path: top, only }: Root): Walked[] {
  if (only === undefined) return childrenOf({ relative: "", path: top, left: [] });
  const path = below(top, only);
  const stats = statOf(path);
  return stats ? [{ relative: only, path, type: typeOf(stats), left: [] }] : [];
}

/** A link as the folder that it leads to, unless that would lead in a circle. */
function follow(link: Walked): Walked | undefined {
  if (!statTarget(link.path)?.isDirectory()) return undefined;
  const left = [...link.left, realpathSync.native(dirname(link.path))];
  const target = realpathSync.native(link.path);
  return left.some((path) => isWithin(path, target)) ? undefined : { ...link, type: "directory", followed: true, left };
}

/** All that a root does not skip, parents before children. */
export function* walk(root: Root): Generator<Walked> {
  const waiting = topOf(root);
  let way: Walked[] = [];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { relative, type } = next;
    if (root.skip?.(relative, type)) continue;
    if (way.length > 0) way = way.filter((folder) => relative.startsWith(`${folder.relative}/`));
    if (type !== "file" && root.passes?.(relative)) {
      const folder = type === "link" ? follow(next) : next;
      if (!folder) continue;
      way.push(folder);
      for (const child of unlessUnreadable(() => childrenOf(folder)) ?? []) waiting.push(child);
      continue;
    }
    if (way.length > 0) yield* way.splice(0);
    yield next;
    if (type === "directory") for (const child of childrenOf(next)) waiting.push(child);
  }
}

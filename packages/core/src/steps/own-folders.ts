// Our own files may lie in the checkout: GitLab caches no others. They are neither sources nor part of any layer.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Root } from "../preset/layer.ts";
import { below } from "../snapshot/roots.ts";
import { isWithin, unlessUnreadable } from "../system/files.ts";
import { makeFolder } from "../system/writing.ts";
import type { Step } from "./step.ts";

function storeFolders({ stores }: Step): string[] {
  return stores.flatMap((store) => store.folder ?? []);
}

export function withoutStores(root: Root, step: Step): Root {
  const inside = storeFolders(step).filter((folder) => isWithin(folder, root.path));
  if (inside.length === 0) return root;
  return { ...root, skip: (relative) => root.skip?.(relative) || inside.includes(below(root.path, relative)) };
}

/**
 * Hides those in the checkout from git, and so from tools that ask git, and returns them. A store's folder is made now,
 * or the folder around it would look changed to the second job.
 */
export function hideOwnFolders(step: Step): string[] {
  const { workspace, jobFolder } = step.host;
  const inside = [...storeFolders(step), jobFolder].filter((path) => path !== workspace && isWithin(path, workspace));
  for (const folder of inside) {
    const file = join(folder, ".gitignore");
    // A store that cannot be written says so when it is.
    unlessUnreadable(() => {
      makeFolder(folder);
      if (!existsSync(file)) writeFileSync(file, "*\n");
    });
  }
  return inside;
}

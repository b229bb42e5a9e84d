// Our own files may lie in the checkout: GitLab caches no others. They are neither sources nor part of any layer.
import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Root } from "../preset/layer.ts";
import { below } from "../snapshot/roots.ts";
import { realPlace, unlessUnreadable } from "../system/files.ts";
import { isWithin } from "../system/spelling.ts";
import { makeFolder } from "../system/writing.ts";
import type { OpenStep } from "./step.ts";

function storeFolders({ stores }: OpenStep): string[] {
  return stores.flatMap((store) => store.folder ?? []);
}

/** What the runner's temporary folder holds of ours, and of the steps' outputs and state. */
const IN_RUNNER_TEMP = /^(cache-presets-|_runner_file_commands$)/;

/** By their real paths, since a link may lead to either. */
export function withoutOwnFolders(root: Root, step: OpenStep): Root {
  const top = realPlace(root.path);
  const jobFolder = realPlace(step.host.jobFolder);
  const shared = step.host.kind === "runner";
  const folders = [...storeFolders(step).map(realPlace), ...(shared ? [] : [jobFolder])];
  if (![...folders, jobFolder].some((folder) => isWithin(folder, top))) return root;
  const isOwn = (path: string): boolean =>
    folders.includes(path) || (dirname(path) === jobFolder && IN_RUNNER_TEMP.test(basename(path)));
  return { ...root, skip: (relative, type) => root.skip?.(relative, type) || isOwn(below(top, relative)) };
}

/**
 * Hides those in the checkout from git, and so from tools that ask git, and returns them. A store's folder is made now,
 * or the folder around it would look changed to the second job.
 */
export function hideOwnFolders(step: OpenStep): string[] {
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

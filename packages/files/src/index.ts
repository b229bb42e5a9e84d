import { resolve as resolvePath } from "node:path";
import {
  countFiles,
  definePreset,
  describeChanges,
  hashFile,
  hashFiles,
  InputError,
  input,
  type KeyParts,
  osRelease,
  unlessUnreadable,
  userPaths,
} from "@cache-presets/core";
import { compilerParts } from "./compilers.ts";

/** As `hashFiles()` puts in a key. */
const HASH = /[0-9a-f]{32}/i;

function refuseOtherCompilers(before: KeyParts, now: KeyParts): void {
  const changes = describeChanges(before, now);
  if (changes.length > 0)
    throw new Error(`since the restore, ${changes.join(", ")}. Set up compilers before the cache`);
}

/** The paths may then hold what the new ones name, and a hit would give that to a job with the old. */
function refuseOtherLocks(locks: KeyParts, workspace: string): void {
  const changed = Object.keys(locks).find(
    (name) => unlessUnreadable(() => hashFile(resolvePath(workspace, name))) !== locks[name],
  );
  if (changed)
    throw new Error(
      `${changed} has changed since the restore. Commit it as the install leaves it, or edit it before the cache`,
    );
}

export const files = definePreset({
  name: "files",
  description: "Caches any folders, with no key to design, and uploads only what changed.",
  inputs: {
    path: input.lines({ description: "What to cache, one a line: folders, files or globs. `!` leaves out. Required." }),
    "lock-files": input.lines({
      description: "Globs, one a line. Only a snapshot for the same such files is restored, unless `prune` is set.",
    }),
    sources: input.lines({
      description: "Folders, one a line, whose unchanged files get their times back: for make and its kin.",
    }),
    prune: input.lines({
      description:
        "Says that `path` is a cache. Globs, one a line, of files or folders that are safe to drop whole once jobs stop reading them.",
    }),
  },

  async layers(context) {
    const { inputs, resolve, remember, log } = context;
    const { roots, select, holdsFiles, missing } = userPaths(inputs.path, context, inputs.prune);
    if (roots.length === 0) throw new InputError(`Input "path" names nothing to cache. List folders, one a line.`);
    const [isCache, isBuilt] = [inputs.prune.length > 0, inputs.sources.length > 0];
    const pinned = !isCache && (inputs["lock-files"].length > 0 || HASH.test(inputs.key + inputs["shared-key"]));
    const locks = await remember("locks", () => hashFiles(inputs["lock-files"], context));
    const compilers = isBuilt ? await remember("compilers", () => compilerParts(context)) : {};
    return [
      {
        name: "paths",
        kind: "build",
        roots,
        select,
        // A tool need not read what it leaves as it is, unless the folder is a cache.
        ...(isCache && { count: countFiles("file", () => true) }),
        required: {
          path: inputs.path.join(", "),
          os: osRelease(),
          ...compilers,
          // Also keeps out what was saved on top of another lock file's state.
          ...(pinned && { exclude: inputs.exclude.join(", ") }),
        },
        preferred: locks,
        // Nothing says that an unknown tool can use what it made for another job.
        borrow: false,
        exact: true,
        pinned,
        once: pinned && !isBuilt,
        keepsForOthers: !isCache,
        skipsChanging: true,
        // Outputs that are here already were built from sources of which we have no record.
        ...(isBuilt && { sources: { roots: inputs.sources.map(resolve) }, occupied: holdsFiles }),
        async beforeSave() {
          for (const line of missing()) log.warn(`Nothing to save at ${line}, which "path" lists.`);
          // Every later job would have a hit, whatever its lock files said.
          if (pinned && inputs["lock-files"].length > 0 && Object.keys(locks).length === 0)
            throw new Error('"lock-files" matched no file at the restore');
          if (pinned) refuseOtherLocks(locks, context.workspace);
          if (isBuilt) refuseOtherCompilers(compilers, await compilerParts(context));
        },
      },
    ];
  },
});

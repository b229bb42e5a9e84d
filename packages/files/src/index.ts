import { definePreset, hashFiles, InputError, input, osRelease, userPaths } from "@cache-presets/core";

export const files = definePreset({
  name: "files",
  description: "Caches any folders, with no key to design, and uploads only what changed.",
  inputs: {
    path: input.lines({ description: "What to cache, one a line: folders, files or globs. `!` leaves out. Required." }),
    "lock-files": input.lines({
      description: "Globs, one a line. A snapshot that was saved with the same such files comes first.",
    }),
    sources: input.lines({
      description: "Folders, one a line, whose unchanged files get their times back: for make and its kin.",
    }),
    prune: input.lines({
      description: "Globs, one a line, of files or folders that are safe to drop whole once jobs stop reading them.",
    }),
  },

  async layers(context) {
    const { inputs, resolve } = context;
    const { roots, select, holdsFiles } = userPaths(inputs.path, context, inputs.prune);
    if (roots.length === 0) throw new InputError(`Input "path" names nothing to cache. List folders, one a line.`);
    const locks = await context.remember("locks", () => hashFiles(inputs["lock-files"], context));
    // Outputs that are here already were built from sources of which we have no record.
    const timed = { sources: { roots: inputs.sources.map(resolve) }, occupied: holdsFiles };
    return [
      {
        name: "paths",
        kind: "build",
        roots,
        select,
        required: { path: inputs.path.toSorted().join(", "), os: osRelease() },
        preferred: locks,
        // Nothing says that an unknown tool can use what it made for another job.
        borrow: false,
        ...(inputs.sources.length > 0 && timed),
      },
    ];
  },
});

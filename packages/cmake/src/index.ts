import { existsSync, realpathSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { definePreset, digest, InputError, input, isWithin, type PresetContext, type Root } from "@cache-presets/core";
import { readPresets } from "./build-dirs.ts";
import { hasTime } from "./disk.ts";
import { NEVER_KEPT } from "./downloads.ts";
import { installLauncher } from "./launcher.ts";
import { type BuildFolder, readNote } from "./record.ts";
import { onPath } from "./toolchains.ts";
import { report, unitsOf } from "./units.ts";

const inputs = {
  "build-dir": input.lines({
    description: "The build folders, one a line. By default, those in `CMakePresets.json`, and `build`.",
  }),
  verify: input.flag({
    description: "Build cold, and warn of each output that differs from what the snapshot would have supplied.",
  }),
};

type Context = PresetContext<typeof inputs>;

const isConfigured = ({ path }: BuildFolder): boolean => existsSync(join(path, "CMakeCache.txt"));

function findFolders({ inputs: given, workspace, resolve, env, scratch, remember }: Context): Promise<BuildFolder[]> {
  return remember("folders", () => {
    const found = (): string[] => [...readPresets(workspace, env).buildDirs.values(), resolve("build")];
    const named = given["build-dir"].map(resolve);
    if (named.some((path) => isWithin(workspace, path)))
      throw new InputError(`Input "build-dir" cannot hold the checkout. Build in a folder of its own: cmake -B build`);
    const paths = (named.length > 0 ? named : found().filter((path) => !isWithin(workspace, path)))
      // As CMake will spell them.
      .map((path) => (isWithin(path, workspace) ? join(realpathSync(workspace), relative(workspace, path)) : path));
    return [...new Set(paths)].map((path) => ({ path, shelf: join(scratch, digest(path)) }));
  });
}

/** A snapshot is restored to a shelf, from which the job's configure takes what it can use. */
function rootOf({ path, shelf }: BuildFolder, all: readonly string[], { step }: Context): Root {
  const nested = all.map((other) => relative(path, other).replaceAll(sep, "/"));
  const suppliedMs = step === "save" ? readNote({ path, shelf })?.suppliedMs : undefined;
  return {
    name: path,
    path: step === "restore" ? shelf : path,
    skip: (name) => nested.includes(name) || NEVER_KEPT.test(name),
    namedByContent: (name) => suppliedMs !== undefined && hasTime(join(path, name), suppliedMs),
  };
}

export const cmake = definePreset({
  name: "cmake",
  description: "Caches what CMake projects compile, link and download, for Ninja and make.",
  inputs,

  async layers(context) {
    const folders = await findFolders(context);
    // The launcher would tell a later step that CMake is installed.
    if (onPath("cmake", context.env).length === 0) {
      context.log.warn("Nothing is cached, as cmake is not on PATH. Install it in a step before this one.");
      return [];
    }
    const paths = folders.map(({ path }) => path);
    return [
      {
        name: "build",
        kind: "build",
        roots: folders.map((folder) => rootOf(folder, paths, context)),
        // Commands and outputs hold absolute paths. All else is checked step by step.
        required: { checkout: context.workspace },
        times: "aged",
        watch: { roots: [realpathSync(context.workspace)] },
        occupied: () => folders.every(isConfigured),
        async select(facts) {
          const units = folders.map((folder) => {
            const files = facts.files.filter(({ root }) => root === folder.path);
            return unitsOf(folder, paths, { ...facts, files }, context);
          });
          return (await Promise.all(units)).flat();
        },
      },
    ];
  },

  async setUp(context) {
    const { workspace, inputs: given } = context;
    if (given["lookup-only"]) return;
    context.addPath(
      installLauncher(context, { workspace, folders: await findFolders(context), verifies: given.verify }),
    );
  },

  async tearDown(context) {
    if (!context.inputs["lookup-only"]) report(await findFolders(context), context.inputs.verify, context);
  },
});

import {
  definePreset,
  type KeyParts,
  type Layer,
  type RestoreFacts,
  type Root,
  type SaveFacts,
  theRest,
  type Unit,
} from "@cache-presets/core";
import { buildKey } from "./build-key.ts";
import { countWheels } from "./count.ts";
import { type Context, inputs } from "./inputs.ts";
import { pip, pipenv } from "./pip.ts";
import { poetry } from "./poetry.ts";
import { findProjects, lockedHashes, type Projects } from "./projects.ts";
import type { Part } from "./tool.ts";
import { uv } from "./uv.ts";

const TOOLS = { uv, pip, pipenv, poetry };
/** setup-python keeps the environments of these, so workflows skip their install on a hit. */
const HAS_ENVIRONMENT = /[\\/](poetry|Pipfile)\.lock$/;

/** The Python that setup-uv or setup-python chose, such as `3.12`. A job has no use for another's compiled wheels. */
function chosenPython({ env }: Context): KeyParts {
  const chosen = env.UV_PYTHON || env.pythonLocation || "";
  const [version] = /\d+\.\d+t?/.exec(chosen) ?? [];
  return version ? { python: /pypy/i.test(chosen) ? `PyPy ${version}` : version } : {};
}

/** One layer for all tools, since the files do not tell which will run. A file that no unit keeps is dropped. */
function layerOf(parts: readonly Part[], projects: Projects): Omit<Layer, "name" | "kind"> {
  const roots: Root[] = parts.map((part) => part.root);
  function select(facts: SaveFacts): Unit[] {
    const locked = lockedHashes(projects, facts.restoredAtMs);
    const units = parts.flatMap((part) =>
      part.select({ ...facts, files: facts.files.filter((file) => file.root === part.root.name) }, locked),
    );
    return [...units, theRest(roots)];
  }
  function afterRestore({ restored }: RestoreFacts): void {
    const locked = restored && lockedHashes(projects, Date.now());
    if (locked) for (const part of parts) part.afterRestore?.(locked);
  }
  return { roots, afterRestore, preferred: { "lock files": projects.digest }, times: "aged", select };
}

export const python = definePreset({
  name: "python",
  description: "Caches what uv, pip, Pipenv and Poetry download and build, and moves only the packages that changed.",
  inputs,

  async layers(context) {
    const { cache } = context.inputs;
    const projects = await findProjects(context);
    const chosen = Object.entries(TOOLS).filter(([name]) => cache === "auto" || cache === name);
    const caches = await Promise.all(
      chosen.map(async ([name, tool]) => ({
        tool,
        path: await context.remember(name, () => tool.findCache(projects.folders, context)),
      })),
    );
    // Workflows often give pip and Pipenv one folder.
    const tools = caches.filter(
      ({ tool, path }) => tool !== pipenv || !caches.some((one) => one.tool === pip && one.path === path),
    );
    const downloads = tools.map(({ tool, path }) => tool.downloads(path));
    const built = tools.map(({ tool, path }) => tool.built(path, context));
    const needsInstall = (): boolean =>
      cache === "poetry" || cache === "pipenv" || projects.files.some((path) => HAS_ENVIRONMENT.test(path));
    return [
      {
        name: "downloads",
        kind: "download",
        ...layerOf(downloads, projects),
        required: chosenPython(context),
        needsInstall,
        count: countWheels,
      },
      {
        name: "built",
        kind: "build",
        ...layerOf(built, projects),
        required: await context.remember("build key", () => buildKey(projects, context)),
        borrow: false,
      },
    ];
  },
});

import { definePreset } from "@cache-presets/core";
import { inputs } from "./inputs.ts";
import { npmLayer } from "./npm.ts";
import { pnpmLayers, setUpPnpm } from "./pnpm.ts";
import { findProjects } from "./projects.ts";
import { yarnLayer } from "./yarn.ts";

const LAYERS = { npm: npmLayer, pnpm: pnpmLayers, yarn: yarnLayer };

export const node = definePreset({
  name: "node",
  description: "Caches what npm, pnpm and Yarn download, and moves only the packages that changed.",
  inputs,

  async layers(context) {
    const projects = await findProjects(context);
    return (await Promise.all(projects.map((own) => LAYERS[own.tool](own, context)))).flat();
  },

  async setUp(context) {
    const pnpm = (await findProjects(context)).find(({ tool }) => tool === "pnpm");
    if (pnpm) await setUpPnpm(pnpm, context);
  },
});

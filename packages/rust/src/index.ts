import { definePreset, type Layer } from "@cache-presets/core";
import { binLayer } from "./bin-layer.ts";
import { rustInputs } from "./inputs.ts";
import { compileParts } from "./key-parts.ts";
import { probeWorkspaces } from "./workspaces.ts";

export const rust = definePreset({
  name: "rust",
  description: "Caches Cargo's downloads, tools and build outputs, so that a job compiles only what changed.",
  inputs: rustInputs,
  async layers(context): Promise<Layer[]> {
    const workspaces = await context.remember("workspaces", () => probeWorkspaces(context));
    return [await binLayer(context, compileParts(context, workspaces))];
  },
});

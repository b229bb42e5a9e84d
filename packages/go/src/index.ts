import { definePreset } from "@cache-presets/core";
import { buildLayer, toolRoots, toolsLayer } from "./build-layer.ts";
import { inputs } from "./inputs.ts";
import { moduleLayers } from "./modules-layer.ts";
import { inspectProject } from "./project.ts";
import { expireTestResults } from "./test-results.ts";

export const go = definePreset({
  name: "go",
  description: "Caches Go modules, build outputs and test results, and moves only what changed.",
  inputs,

  async layers(context) {
    const project = await context.remember("project", () => inspectProject(context));
    if (!project) return [];
    const modules = context.inputs["cache-modules"] && project.moduleCache ? moduleLayers(project, context) : [];
    const tools = context.inputs["cache-tools"] ? toolRoots(context) : [];
    // The linters' caches ride with the build cache where they can, which spares a layer's requests.
    if (project.savesBuildCache) return [buildLayer(project, tools, context), ...modules];
    return tools.length > 0 ? [...modules, toolsLayer(project, tools)] : modules;
  },

  async setUp(context) {
    const project = await context.remember("project", () => inspectProject(context));
    const { "cache-test-results": keepsResults, "lookup-only": lookupOnly } = context.inputs;
    if (project?.buildCache && !keepsResults && !lookupOnly) expireTestResults(project.buildCache);
  },
});

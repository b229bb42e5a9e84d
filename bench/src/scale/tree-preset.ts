import { definePreset } from "@cache-presets/core";

export const tree = definePreset({
  name: "tree",
  description: "Caches the folder named tree",
  layers: ({ resolve }) => [{ name: "tree", kind: "build", roots: [{ name: "tree", path: resolve("tree") }] }],
});

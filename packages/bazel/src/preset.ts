import { definePreset } from "@cache-presets/core";

export const bazel = definePreset({ name: "bazel", description: "Caches Bazel", layers: () => [] });

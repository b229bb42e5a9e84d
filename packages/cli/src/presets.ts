import type { Action } from "@cache-presets/core";

interface KnownPreset {
  readonly summary: string;
  /** Only the preset in use is loaded. */
  load(): Promise<Action>;
}

export const PRESETS: Readonly<Record<string, KnownPreset>> = {
  auto: {
    summary: "every ecosystem that the checkout has",
    load: async () => (await import("@cache-presets/auto")).auto,
  },
  rust: {
    summary: "Cargo's downloads, installed programs and target directories",
    load: async () => (await import("@cache-presets/rust")).rust,
  },
  go: {
    summary: "Go's modules, build outputs and test results",
    load: async () => (await import("@cache-presets/go")).go,
  },
  bazel: {
    summary: "Bazel's downloads and build outputs",
    load: async () => (await import("@cache-presets/bazel")).bazel,
  },
  result: {
    summary: "a command's outcome, so that it need not run again",
    load: async () => (await import("@cache-presets/result")).result,
  },
  cmake: {
    summary: "what C and C++ projects compile, with ccache",
    load: async () => (await import("@cache-presets/cmake")).cmake,
  },
  maven: {
    summary: "what Maven and its wrapper download",
    load: async () => (await import("@cache-presets/maven")).maven,
  },
  gradle: {
    summary: "Gradle's downloads, wrapper, compiled scripts and build cache",
    load: async () => (await import("@cache-presets/gradle")).gradle,
  },
  node: {
    summary: "what npm, pnpm and Yarn download",
    load: async () => (await import("@cache-presets/node")).node,
  },
  python: {
    summary: "what uv, pip, Pipenv and Poetry download and build",
    load: async () => (await import("@cache-presets/python")).python,
  },
  files: {
    summary: "any folders, for a tool that has no preset",
    load: async () => (await import("@cache-presets/files")).files,
  },
};

import { basename, relative } from "node:path";
import { type Environment, findFiles, type Preset } from "@cache-presets/core";
import { MARKER as PYTHON } from "@cache-presets/python/marker";

interface Ecosystem {
  /** What it caches, for the command's help. */
  readonly summary: string;
  /** The names of the files that show it. */
  readonly marker: RegExp;
  /** Globs of what its tool leaves, for a preset that sees no use unless it is restored. */
  readonly traces?: readonly string[];
  load(): Promise<Preset>;
}

export const ECOSYSTEMS = {
  rust: {
    summary: "Cargo's downloads, installed programs and target directories",
    marker: /^Cargo\.toml$/,
    load: async () => (await import("@cache-presets/rust")).rust,
  },
  go: {
    summary: "Go's modules, build outputs and test results",
    marker: /^go\.(mod|work)$/,
    load: async () => (await import("@cache-presets/go")).go,
  },
  bazel: {
    summary: "Bazel's downloads and build outputs",
    marker: /^(MODULE\.bazel|WORKSPACE(\.bazel)?)$/,
    load: async () => (await import("@cache-presets/bazel")).bazel,
  },
  cmake: {
    summary: "what C and C++ projects compile, with ccache",
    marker: /^CMakeLists\.txt$/,
    traces: ["CMakeCache.txt", "*/CMakeCache.txt", "*/*/CMakeCache.txt", "*/build/*/CMakeCache.txt"],
    load: async () => (await import("@cache-presets/cmake")).cmake,
  },
  node: {
    summary: "what npm, pnpm and Yarn download",
    marker: /^package\.json$/,
    load: async () => (await import("@cache-presets/node")).node,
  },
  python: {
    summary: "what uv, pip, Pipenv and Poetry download and build",
    marker: PYTHON,
    load: async () => (await import("@cache-presets/python")).python,
  },
  maven: {
    summary: "what Maven and its wrapper download",
    marker: /^pom\.xml$/,
    load: async () => (await import("@cache-presets/maven")).maven,
  },
  gradle: {
    summary: "Gradle's downloads, wrapper, compiled scripts and build cache",
    marker: /^(build|settings)\.gradle(\.kts)?$/,
    load: async () => (await import("@cache-presets/gradle")).gradle,
  },
} satisfies Record<string, Ecosystem>;

export type Name = keyof typeof ECOSYSTEMS;
export const NAMES = Object.keys(ECOSYSTEMS) as Name[];
export const ecosystem = (name: Name): Ecosystem => ECOSYSTEMS[name];

/** Other people's projects, and those that only tests read. */
const NOT_OWN = /(^|[\\/])(node_modules|vendor|third[-_]party|testdata|(__)?fixtures(__)?)[\\/]/;

/** Each ecosystem of the checkout, with the topmost file that shows it. */
export async function findEcosystems(workspace: string, env: Environment): Promise<Map<Name, string>> {
  const markers = await findFiles(workspace, (file) => NAMES.some((name) => ecosystem(name).marker.test(file)), env);
  const paths = markers.map((path) => relative(workspace, path)).filter((path) => !NOT_OWN.test(path));
  paths.sort((a, b) => a.split(/[\\/]/).length - b.split(/[\\/]/).length);
  return new Map(
    NAMES.flatMap((name) => {
      const path = paths.find((each) => ecosystem(name).marker.test(basename(each)));
      return path ? [[name, path]] : [];
    }),
  );
}

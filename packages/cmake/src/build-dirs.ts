// Where CMakePresets.json puts build folders.
import { basename, delimiter, dirname, join, resolve } from "node:path";
import { type Environment, readText } from "@cache-presets/core";
import * as v from "valibot";

const ConfigurePreset = v.object({
  name: v.string(),
  hidden: v.optional(v.boolean()),
  inherits: v.optional(v.union([v.string(), v.array(v.string())]), []),
  binaryDir: v.optional(v.string()),
  generator: v.optional(v.string()),
  environment: v.optional(v.record(v.string(), v.nullable(v.string())), {}),
});
const Workflow = v.object({ name: v.string(), steps: v.array(v.object({ type: v.string(), name: v.string() })) });
const PresetsFile = v.object({
  include: v.optional(v.array(v.string()), []),
  configurePresets: v.optional(v.array(ConfigurePreset), []),
  workflowPresets: v.optional(v.array(Workflow), []),
});

type ConfigurePreset = v.InferOutput<typeof ConfigurePreset> & { readonly fileDir: string };

export interface Presets {
  /** By the name of each configure preset that has one. */
  readonly buildDirs: ReadonlyMap<string, string>;
  readonly workflows: readonly v.InferOutput<typeof Workflow>[];
}

const SYSTEMS: Readonly<Record<string, string>> = { linux: "Linux", darwin: "Darwin", win32: "Windows" };

/** Some releases of CMake allow comments. */
const withoutComments = (json = ""): string =>
  json.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)/g, "$1");

/** A file that cannot be read has no presets. CMake will say what is wrong with it. */
export function readPresets(sourceDir: string, env: Environment): Presets {
  const presets = new Map<string, ConfigurePreset>();
  const workflows: v.InferOutput<typeof Workflow>[] = [];

  function expand(text: string, own: Environment, variables: Readonly<Record<string, string | null>> = {}): string {
    const macros: Environment = {
      ...own,
      sourceDir,
      sourceParentDir: dirname(sourceDir),
      sourceDirName: basename(sourceDir),
      hostSystemName: SYSTEMS[process.platform],
      pathListSep: delimiter,
      dollar: "$",
    };
    return text.replace(/\$(p?env)?\{(\w+)\}/g, (_, space: string | undefined, name: string) => {
      const { [name]: value, ...others } = variables;
      return space === "env" && value ? expand(value, own, others) : ((space ? env : macros)[name] ?? "");
    });
  }

  const files = new Set(["CMakePresets.json", "CMakeUserPresets.json"].map((name) => join(sourceDir, name)));
  for (const file of files) {
    const json = withoutComments(readText(file));
    const { success, output } = v.safeParse(v.pipe(v.string(), v.parseJson(), PresetsFile), json);
    if (!success) continue;
    const fileDir = dirname(file);
    for (const name of output.include) files.add(resolve(fileDir, expand(name, { fileDir })));
    for (const preset of output.configurePresets) presets.set(preset.name, { ...preset, fileDir });
    workflows.push(...output.workflowPresets);
  }

  /** A preset, and then all that it inherits from, the nearest first. */
  function lineage(name: string, seen: readonly string[] = []): ConfigurePreset[] {
    const preset = seen.includes(name) ? undefined : presets.get(name);
    return preset ? [preset, ...[preset.inherits].flat().flatMap((other) => lineage(other, [...seen, name]))] : [];
  }
  const buildDirs = new Map<string, string>();
  for (const { name, hidden, fileDir } of presets.values()) {
    const line = lineage(name);
    const [binaryDir] = line.flatMap((preset) => preset.binaryDir ?? []);
    const [generator] = line.flatMap((preset) => preset.generator ?? []);
    const variables = Object.assign({}, ...line.toReversed().map(({ environment }) => environment));
    if (binaryDir && !hidden)
      buildDirs.set(name, resolve(sourceDir, expand(binaryDir, { presetName: name, generator, fileDir }, variables)));
  }
  return { buildDirs, workflows };
}

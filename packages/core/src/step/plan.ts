import { mkdirSync, mkdtempSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Host } from "../job/host.ts";
import { readJob } from "../job/job.ts";
import { cascade, formerKey, type LayerKey, type Level, layerKey, userKeyCascade } from "../keys/keys.ts";
import { environmentParts } from "../keys/parts.ts";
import { excluding } from "../paths/globs.ts";
import { readInputs } from "../preset/inputs.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset, PresetContext } from "../preset/preset.ts";
import { onlyOwnScopes } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { homeOf, resolvePath } from "../system/environment.ts";
import { makeFolder } from "../system/writing.ts";
import { directoriesLayer } from "./directories.ts";
import { withoutOwnFolders } from "./own-folders.ts";
import type { State } from "./state.ts";
import type { Step } from "./step.ts";

type Inputs = PresetContext["inputs"];

/** Reads the inputs and the job, so that a mistake in them shows before anything else is done. */
export async function startState(preset: Preset, host: Host): Promise<State> {
  const open = Object.entries(preset.inputs).filter(([, spec]) => !spec.secret);
  const inputs = Object.fromEntries(open.map(([name]) => [name, host.input(name)]));
  const { matrix, verify, store } = inputsOf(preset, host, inputs, "restore");
  for (const [name, spec] of open) {
    const doubt = spec.doubt?.(inputs[name] ?? "");
    if (doubt) host.log.warn(`Input "${name}": ${doubt}`);
  }
  const job = await readJob(host, matrix, onlyOwnScopes(host, store));
  // A preset may have an input of its own by this name, with its own meaning.
  const verifies = verify === true && preset.definition.inputs?.verify === undefined;
  return { inputs, job, verifies, remembered: {}, layers: {}, down: {}, restoredAtMs: 0, restoreSeconds: 0 };
}

export function makeScratch(preset: Preset, host: Host): string {
  makeFolder(host.jobFolder);
  return mkdtempSync(join(host.jobFolder, `cache-presets-${preset.name}-`));
}

function inputsOf(preset: Preset, host: Host, saved: State["inputs"], step: PresetContext["step"]): Inputs {
  const read = (name: string): string | undefined => {
    if (preset.inputs[name]?.secret) return host.state(`input-${name}`) ?? host.input(name);
    return (host.kind === "terminal" ? host.input(name) : undefined) ?? saved[name];
  };
  // `definePreset` puts the common inputs among every preset's.
  const inputs = readInputs(preset.inputs, read) as Inputs;
  const resolve = (path: string): string => resolvePath(path, host.workspace, host.env);
  return { ...inputs, ...preset.definition.common?.(inputs, step, resolve) };
}

export function makeContext(
  preset: Preset,
  host: Host,
  state: State,
  step: PresetContext["step"],
  scratch: string,
): PresetContext {
  const own = join(scratch, "preset");
  mkdirSync(own, { recursive: true });
  return {
    inputs: inputsOf(preset, host, state.inputs, step),
    step,
    workspace: host.workspace,
    host: host.kind,
    home: homeOf(host.env),
    env: host.env,
    job: state.job,
    log: host.log,
    scratch: own,
    resolve: (path) => resolvePath(path, host.workspace, host.env),
    async remember<T>(name: string, compute: () => T | Promise<T>): Promise<T> {
      // In a list, so that `undefined` is remembered too.
      state.remembered[name] ??= [await compute()].filter((value) => value !== undefined);
      return (state.remembered[name] as T[])[0] as T;
    },
    exportVariable(name, value) {
      if (step === "restore") host.exportVariable(name, value);
    },
    addPath(folder) {
      if (step === "restore") host.addPath(folder);
    },
  };
}

function resolved(layer: Layer): Layer {
  return {
    ...layer,
    roots: layer.roots.map((root) => ({ ...root, path: resolve(root.path) })),
    sources: layer.sources && {
      ...layer.sources,
      roots: [...new Set(layer.sources.roots.map((root) => resolve(root)))],
    },
  };
}

/** The preset's layers, with the user's say in them. */
export async function planLayers(preset: Preset, step: Step): Promise<Layer[]> {
  const { context } = step;
  const { exclude, "cache-directories": directories } = context.inputs;
  const own = (await preset.definition.layers(context)).map(resolved);
  const layers = own.length > 0 && directories.length > 0 ? [...own, directoriesLayer(directories, own, context)] : own;
  return layers.map((layer) => ({
    ...layer,
    roots: excluding(layer.roots, exclude, context).map((root) => withoutOwnFolders(root, step)),
  }));
}

export function keyOf(preset: Preset, layer: Layer, { inputs, env, job }: PresetContext): LayerKey {
  const prefixes = inputs["env-vars"].map((prefix) => prefix.toUpperCase());
  return layerKey(preset.name, layer, job, {
    prefixKey: inputs["prefix-key"],
    sharedKey: inputs["shared-key"],
    key: inputs.key,
    environment: environmentParts(env, (name) => prefixes.some((prefix) => name.toUpperCase().startsWith(prefix))),
  });
}

export function levelsOf(key: LayerKey, layer: Layer, { inputs, job }: PresetContext, store?: Store): Level[] {
  if (layer.userKey) return userKeyCascade(key, layer.userKey, job.readable, store !== undefined && !store.findsByText);
  return cascade(key, layer, job.readable, inputs["restore-keys"], formerKey(key, job));
}

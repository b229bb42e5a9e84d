// What a restore, a save and an explanation each begin with: the inputs, the job, and the stores.
import { mkdirSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import type { Host } from "../job/host.ts";
import { type Job, readJob } from "../job/job.ts";
import type { LayerKey } from "../keys/keys.ts";
import { readInputs } from "../preset/inputs.ts";
import type { Layer } from "../preset/layer.ts";
import { checked, text } from "../preset/mistakes.ts";
import type { Preset, PresetContext } from "../preset/preset.ts";
import { Progress } from "../report/progress.ts";
import { Ledger } from "../source-times/ledger.ts";
import { onlyOwnScopes, openStores } from "../stores/open.ts";
import { Outages } from "../stores/outages.ts";
import { type Store, storeAccess } from "../stores/store.ts";
import { homeOf, resolvePath } from "../system/environment.ts";
import { now } from "../system/times.ts";
import { makeFolder } from "../system/writing.ts";
import type { PresetState } from "./state.ts";

/** Old enough for Go, which refreshes an entry's time only once it is an hour old. */
const AGE = 2 * 3600e6;

type Inputs = PresetContext["inputs"];

/** One preset in one step. */
export interface PresetStep {
  readonly preset: Preset;
  readonly host: Host;
  readonly state: PresetState;
  readonly scratch: string;
  readonly job: Job;
  readonly inputs: Inputs;
  readonly context: PresetContext;
}

/** The same while its stores are open. */
export interface OpenStep extends PresetStep {
  readonly stores: readonly Store[];
  readonly mayRead: boolean;
  readonly outages: Outages;
  readonly ledger: Ledger;
  readonly progress: Progress;
}

export interface LayerStep extends OpenStep {
  readonly layer: Layer;
  readonly key: LayerKey;
}

function inputsOf(preset: Preset, host: Host, saved: PresetState["inputs"], step: PresetContext["step"]): Inputs {
  const read = (name: string): string | undefined => {
    if (preset.inputs[name]?.secret) return host.state(`input-${name}`) ?? host.input(name);
    return (host.kind === "terminal" ? host.input(name) : undefined) ?? saved[name];
  };
  // `definePreset` puts the common inputs among every preset's.
  const inputs = readInputs(preset.inputs, read) as Inputs;
  const resolve = (path: string): string => resolvePath(path, host.workspace, host.env);
  return { ...inputs, ...preset.definition.common?.(inputs, step, resolve) };
}

/** Reads the inputs and the job, so that a mistake in them shows before anything else is done. */
export async function firstStep(preset: Preset, host: Host, step: "restore" | "explain"): Promise<PresetStep> {
  const open = Object.entries(preset.inputs).filter(([, spec]) => !spec.secret);
  const inputs = Object.fromEntries(open.map(([name]) => [name, host.input(name)]));
  const { matrix, store } = inputsOf(preset, host, inputs, "restore");
  for (const [name, spec] of open) {
    const doubt = spec.doubt?.(inputs[name] ?? "");
    if (doubt) host.log.warn(`Input "${name}": ${doubt}`);
  }
  const job = await readJob(host, matrix, onlyOwnScopes(host, store));
  const blank = { remembered: {}, down: {}, layers: [], restoredAtMs: 0, readyAtMs: 0, restoreSeconds: 0 };
  makeFolder(host.jobFolder);
  const scratch = mkdtempSync(join(host.jobFolder, `cache-presets-${preset.name}-`));
  return stepOf(preset, host, step, scratch, { inputs, job, agedTime: now() - AGE, ...blank });
}

export function stepOf(
  preset: Preset,
  host: Host,
  step: PresetContext["step"],
  scratch: string,
  state: PresetState,
): PresetStep {
  const { workspace, env, log } = host;
  const { job, remembered } = state;
  const inputs = inputsOf(preset, host, state.inputs, step);
  const context: PresetContext = {
    inputs,
    step,
    workspace,
    host: host.kind,
    home: homeOf(env),
    env,
    job,
    log,
    scratch: join(scratch, "preset"),
    resolve: (path) => resolvePath(checked("In resolve(path), path", text, path), workspace, env),
    async remember<T>(name: string, compute: () => T | Promise<T>): Promise<T> {
      // In a list, so that `undefined` is remembered too.
      remembered[name] ??= [await compute()].filter((value) => value !== undefined);
      return (remembered[name] as T[])[0] as T;
    },
    exportVariable: (name, value) => void (step === "restore" && host.exportVariable(name, value)),
    addPath: (folder) => void (step === "restore" && host.addPath(folder)),
  };
  mkdirSync(context.scratch, { recursive: true });
  return { preset, host, state, scratch, job, inputs, context };
}

/** Opens the stores for `work`, and closes them after it. */
export async function withStores<T>(step: PresetStep, work: (step: OpenStep) => Promise<T>): Promise<T> {
  const { host, context, state } = step;
  const { stores, close } = openStores(host, step.inputs);
  const progress = new Progress(host.log, context.step === "save" ? "Saving" : "Restoring");
  try {
    const [outages, ledger] = [new Outages(host, state.down), new Ledger(host.jobFolder)];
    return await work({ ...step, stores, mayRead: storeAccess(host.env).read, outages, ledger, progress });
  } finally {
    progress.stop();
    await close();
  }
}

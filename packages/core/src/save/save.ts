import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Host, JobStatus, Log } from "../job/host.ts";
import { objectionToSave } from "../job/scope.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset, PresetContext } from "../preset/preset.ts";
import {
  describeLeftOut,
  describeVerification,
  type LayerReport,
  type SaveReport,
  saveLine,
  type Verification,
} from "../report/report.ts";
import { jobSummary } from "../report/summary.ts";
import { MOST_PACKS, type PackBudget } from "../snapshot/packing.ts";
import { makeContext, planLayers } from "../step/plan.ts";
import { readState, type State } from "../step/state.ts";
import { type Step, withStep } from "../step/step.ts";
import { storeAccess } from "../stores/open.ts";
import { signingOf } from "../stores/signing.ts";
import { isUnreadable, type Latest, MERGE_QUEUE } from "../stores/store.ts";
import { messageOf, ReadOnlyError } from "../system/errors.ts";
import { coldStartAdvice } from "./advice.ts";
import { LayerSave } from "./save-layer.ts";
import { verifyLayer } from "./verify.ts";

interface Finished {
  readonly verifications?: Map<string, Verification>;
  readonly saves?: Map<string, SaveReport>;
  readonly advice?: string;
}

/** What one job may ask of a store: when it is cold, and when it is warm. */
const UPLOADS = 12;
const DOWNLOADS = 24;
const LESSER: PackBudget = { uploads: 1, packs: 3 };

/** The first layer gets what manifests, the lesser layers' packs and keep-alive leave, but never too few to work with. */
export function budgetOf(index: number, layers: number): PackBudget {
  if (index > 0) return LESSER;
  const uploads = UPLOADS - layers - (layers - 1) * LESSER.uploads;
  // Keep-alive reads two entries, and a lesser layer's save may read a second manifest.
  const packs = DOWNLOADS - layers - (layers - 1) * (LESSER.packs + 1) - 2;
  return { uploads: Math.max(2, Math.min(6, uploads)), packs: Math.max(7, Math.min(MOST_PACKS, packs)) };
}

function reasonNotToSave(
  host: Host,
  { inputs, env }: PresetContext,
  status: JobStatus | undefined,
): string | undefined {
  if (!inputs["save-if"]) return '"save-if" is false';
  if (inputs["lookup-only"]) return '"lookup-only" is set';
  if (!storeAccess(env).write) return "this job may not write to the cache";
  const { readOnly } = signingOf(host, inputs);
  if (readOnly) return readOnly;
  // A tool that was cut off may have left half-written outputs.
  if (status === "cancelled") return "the job was cancelled";
  if (status === "not started") return "the command did not start";
  if (status === "success" || inputs["cache-on-failure"]) return undefined;
  return `${status ? "the job failed" : "the runner does not say how the job went"}, and "cache-on-failure" is not set`;
}

/** Never throws, and comes before the save, whose reading would pass for the job's. */
async function verifyLayers(step: Step, layers: readonly Layer[]): Promise<Map<string, Verification>> {
  const { log } = step.host;
  const verifications = new Map<string, Verification>();
  for (const layer of layers) {
    const state = step.state.layers[layer.name];
    if (!state?.withheld) continue;
    const name = `${state.key.preset} ${layer.name}`;
    try {
      const verification = await verifyLayer(step, layer, state);
      verifications.set(layer.name, verification);
      log.info(`${name}: ${describeVerification(verification)}`);
      for (const { unit, file } of verification.differences) {
        log.warn(
          `${name}: ${unit} differs from what the snapshot would have supplied, in ${file}. It reads something that the cache cannot see, or is not reproducible.`,
        );
      }
    } catch (error) {
      log.warn(`${name} was not verified: ${messageOf(error)}`);
    }
  }
  return verifications;
}

async function saveLayers(all: Step, layers: readonly Layer[], jobFailed: boolean): Promise<Map<string, SaveReport>> {
  // By a key of the user's, the jobs of one run hand files to each other.
  const isShared = layers.some((layer) => layer.userKey);
  const step = { ...all, stores: all.stores.filter((store) => isShared || !isUnreadable(store, all.state.job.event)) };
  const saves = layers.flatMap((layer, index) => {
    const state = step.state.layers[layer.name];
    const save =
      state && new LayerSave(step, layer, step.stores.length > 0 ? state : { ...state, noSave: MERGE_QUEUE });
    return save?.run(budgetOf(index, layers.length), jobFailed).then((report) => ({ layer, save, report })) ?? [];
  });
  const done = await Promise.all(saves);
  for (const store of step.stores) {
    const latest = (): Latest[] => done.flatMap(({ save }) => save.latestIn(store) ?? []);
    const uploaded = done.some(({ save }) => save.wroteTo(store));
    await step.outages.attempt(store, async () => store.upkeep?.afterSave(step.state.job, latest, uploaded));
  }
  return new Map(done.map(({ layer, report }) => [layer.name, report]));
}

async function finish(step: Step, preset: Preset, status: JobStatus | undefined, saving: boolean): Promise<Finished> {
  const layers = await planLayers(preset, step);
  const verifications = await verifyLayers(step, layers);
  const [first] = Object.values(step.state.layers);
  const [saves, coldStart] = await Promise.all([
    saving ? saveLayers(step, layers, status === "failure") : undefined,
    first && coldStartAdvice(step, first),
  ]);
  const advice = [coldStart, ...layers.map((layer) => layer.advice?.())].filter(Boolean).join(" ");
  return { verifications, saves, advice };
}

/** A store that the job may only read gets one line, however many layers it turned down. */
function logSaves(log: Log, preset: Preset, layers: readonly LayerReport[], down: State["down"]): void {
  const readOnly = Object.entries(down).filter(([, cause]) => cause.startsWith(ReadOnlyError.CAUSE));
  for (const [store, cause] of readOnly) log.info(`${preset.name}: not saved to ${store}: ${cause}`);
  for (const { key, save } of layers) {
    const quiet = save?.outcome === "empty" || readOnly.some(([, cause]) => cause === save?.reason);
    if (save) log[quiet ? "debug" : "info"](saveLine(key, save));
    const leftOut = save && !quiet && describeLeftOut(save);
    if (leftOut) log.info(`${key.preset} ${key.layer}: ${leftOut}`);
  }
}

/** The post step: undoes the preset's set-up, saves what changed, and writes the job summary. */
export async function saveStep(preset: Preset, host: Host, status: JobStatus | undefined): Promise<void> {
  const scratch = host.state("scratch");
  if (!scratch || !existsSync(join(scratch, "state.json"))) return;
  const started = performance.now();
  try {
    const state = readState(scratch);
    const context = makeContext(preset, host, state, "save", scratch);
    await preset.definition.tearDown?.(context);
    const notSaved = reasonNotToSave(host, context, status) ?? (await objectionToSave(host, state.job));
    const verifies = state.verifies && status !== "cancelled" && status !== "not started";
    const { verifications, saves, advice }: Finished =
      notSaved && !verifies
        ? {}
        : await withStep({ host, context, state, scratch }, (step) => finish(step, preset, status, !notSaved));

    const layers: LayerReport[] = Object.values(state.layers).map(({ key, report }) => ({
      key,
      restore: report,
      save: saves?.get(key.layer),
      verification: verifications?.get(key.layer),
    }));
    if (notSaved) host.log.info(`${preset.name}: not saved: ${notSaved}`);
    logSaves(host.log, preset, layers, state.down);
    if (advice) host.log.info(`${preset.name}: ${advice}`);
    const saveSeconds = (performance.now() - started) / 1000;
    if (layers.length > 0)
      host.summary(
        jobSummary({
          preset: preset.name,
          layers,
          notSaved,
          advice,
          restoreSeconds: state.restoreSeconds,
          saveSeconds,
        }),
      );
  } catch (error) {
    // By now the job's work is done, so not even a mistake in the inputs may fail it.
    throw new Error(`nothing was saved: ${messageOf(error)}`, { cause: error });
  } finally {
    rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

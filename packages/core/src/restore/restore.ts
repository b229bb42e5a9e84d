import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../job/host.ts";
import { addNotes, readNotes } from "../job/notes.ts";
import { SIGNING_KEY } from "../job/signing-key.ts";
import { afterFailureVariable } from "../job/status.ts";
import { layerKey, userOf } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset } from "../preset/preset.ts";
import { keyLines, type RestoredReport } from "../report/report.ts";
import { keepsTimes } from "../snapshot/draft.ts";
import type { LazyHandle } from "../snapshot/lazy.ts";
import { below, locator } from "../snapshot/roots.ts";
import { removeOldStaging } from "../snapshot/staging.ts";
import { noteCaches } from "../source-times/listing.ts";
import { settle } from "../source-times/restore.ts";
import { DIRECTORIES_LAYER } from "../step/directories.ts";
import { hideOwnFolders } from "../step/own-folders.ts";
import { planLayers } from "../step/plan.ts";
import { type LayerState, manifestFile, restoredManifest, writeState } from "../step/state.ts";
import { firstStep, type LayerStep, type OpenStep, withStores } from "../step/step.ts";
import { digest } from "../system/digest.ts";
import { messageOf } from "../system/errors.ts";
import { TICK_MS } from "../system/times.ts";
import { lookUpLayer, restoreLayer } from "./layer.ts";

export interface RestoredPreset extends RestoredReport {
  /** Points the tool at the layers. */
  setUp(): Promise<void>;
}

/** An action may run twice in one job. The first run that will save a layer has it to itself. */
async function restoreOnce(step: LayerStep, sourcesReady: Promise<unknown>): Promise<LayerState> {
  const { host, layer, key, inputs, scratch } = step;
  if (host.kind !== "runner" || layer.userKey) return restoreLayer(step, sourcesReady);
  const roots = layer.roots.map((root) => root.path.replace(scratch, ""));
  const topic = `restored-${digest([key, roots, inputs.store])}`;
  const [earlier] = readNotes(host, topic);
  if (earlier) return { key, report: JSON.parse(earlier), noSave: "an earlier step of this job saves it" };
  const state = await restoreLayer(step, sourcesReady);
  if (inputs["save-if"]) addNotes(host, topic, [JSON.stringify({ ...state.report, transferred: 0 })]);
  return state;
}

function lazyHandle(step: LayerStep, store: string): string {
  const { timeout, "store-username": username, "store-token": token, "github-token": jobToken } = step.inputs;
  const handle: LazyHandle = {
    manifestFile: manifestFile(step),
    roots: step.layer.roots.map(({ name, path }) => ({ name, path })),
    time: keepsTimes(step.layer) ? undefined : step.state.agedTime,
    user: userOf(step.job),
    workspace: step.host.workspace,
    temp: step.scratch,
    inputs: { store: [store], timeout, "store-username": username, "store-token": token, "github-token": jobToken },
  };
  return JSON.stringify(handle);
}

function* hashesOf(step: LayerStep): Generator<[string, string]> {
  const locate = locator(step.layer.roots);
  for (const entry of restoredManifest(step).entries) {
    const place = locate(entry.path);
    if (place && entry.type === "file") yield [below(place.root.path, place.relative), entry.hash];
  }
}

async function restoreOrLookUp(open: OpenStep, layer: Layer, sourcesReady?: Promise<unknown>): Promise<LayerState> {
  const step = { ...open, layer, key: layerKey(open.preset.name, layer, open.context) };
  for (const line of keyLines(step.key)) step.host.log.debug(line);
  if (step.inputs["lookup-only"]) return lookUpLayer(step);
  const state = await restoreOnce(step, sourcesReady ?? Promise.resolve());
  const store = state.placed && state.report.store;
  const whole = state.placed?.entries !== undefined;
  await layer.afterRestore?.({
    restored: Boolean(store),
    lazyHandle: layer.lazy && store && lazyHandle(step, store),
    whole,
    files: state.report.from?.files,
    hashes: () => new Map(whole ? hashesOf(step) : []),
  });
  return state;
}

async function restoreLayers(step: OpenStep): Promise<readonly Layer[]> {
  const { host, state } = step;
  noteCaches(host, hideOwnFolders(step));
  const layers = await planLayers(step);
  removeOldStaging(layers.flatMap((layer) => layer.roots.map((root) => root.path)));
  // From here on the post step has something to undo, whatever else goes wrong.
  if (layers.length > 0) host.setState("scratch", step.scratch);
  if (layers.length > 0 && host.kind === "runner") addNotes(host, `scratch-${step.preset.name}`, [step.scratch]);

  // The user's directories may hold sources. No other layer does, unless it keeps only a part of its roots.
  const own = layers.filter((layer) => layer.name !== DIRECTORIES_LAYER);
  const caches = own.flatMap((layer) => layer.roots).flatMap((root) => (root.partial ? [] : root.path));
  noteCaches(host, caches);
  const directories = layers.slice(own.length).map((layer) => restoreOrLookUp(step, layer));
  const restores = [
    ...own.map((layer) => restoreOrLookUp(step, layer, Promise.allSettled(directories))),
    ...directories,
  ];
  // The stores must not close under one layer because another has failed.
  await Promise.allSettled(restores);
  state.layers = await Promise.all(restores);
  state.restoredAtMs = Date.now() + 1;

  // What the job writes must have a later change time than that.
  const tick = sleep(TICK_MS);
  for (const [index, { sources }] of layers.entries()) {
    if (!sources || step.inputs["lookup-only"]) continue;
    // The layers are in place and right without it, and the preset must still set its tool up for them.
    await settle(sources, state.layers[index]?.sources ?? [], step).catch((error: unknown) =>
      host.log.warn(`The next job may reuse less: ${messageOf(error)}`),
    );
  }
  await tick;
  return layers;
}

/** Restores a preset's layers side by side, and leaves word for its save. It prints no result, and sets no output. */
export async function restorePreset(preset: Preset, host: Host): Promise<RestoredPreset> {
  const started = performance.now();
  const step = await firstStep(preset, host, "restore");
  const { state, context } = step;
  for (const [name, spec] of host.kind === "runner" ? Object.entries(preset.inputs) : []) {
    if (spec.secret && name !== SIGNING_KEY) host.setState(`input-${name}`, host.input(name) ?? "");
  }
  if (host.skipsPostOnFailure && step.inputs["cache-on-failure"])
    host.exportVariable(afterFailureVariable(preset.name), "true");
  const leaveWord = (): void => {
    state.restoreSeconds = (performance.now() - started) / 1000;
    state.readyAtMs = Math.max(state.restoredAtMs, Date.now() - TICK_MS);
    writeState(step.scratch, state);
  };

  // On a disk that is too full for the state, this throws before a set-up that no post step could undo.
  const layers = await withStores(step, restoreLayers).finally(leaveWord);
  return {
    layers: state.layers.map(({ key, report }) => ({ key, restore: report })),
    restoreSeconds: state.restoreSeconds,
    needsInstall: layers.some((layer) => layer.needsInstall?.()),
    async setUp(): Promise<void> {
      if (state.layers.length === 0 || !preset.definition.setUp) return;
      try {
        await preset.definition.setUp(context);
      } finally {
        leaveWord();
      }
    },
  };
}

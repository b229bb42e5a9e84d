import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Host } from "../job/host.ts";
import { SIGNING_KEY } from "../job/signing-key.ts";
import { afterFailureVariable } from "../job/status.ts";
import { type LayerKey, sameKey, userOf } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Preset } from "../preset/preset.ts";
import { keyLines, type RestoreReport, restoreLine } from "../report/report.ts";
import { keepsTimes } from "../snapshot/draft.ts";
import type { LazyHandle } from "../snapshot/lazy.ts";
import { removeOldStaging } from "../snapshot/staging.ts";
import { settle, tellGit } from "../source-times/source-times.ts";
import { candidates, hasAllPacks, objectionTo, usableManifest } from "../step/candidates.ts";
import { DIRECTORIES_LAYER } from "../step/directories.ts";
import { hideOwnFolders } from "../step/own-folders.ts";
import { keyOf, levelsOf, makeContext, makeScratch, planLayers, startState } from "../step/plan.ts";
import { type LayerState, manifestFile, writeState } from "../step/state.ts";
import { type Step, withStep } from "../step/step.ts";
import { storeAccess } from "../stores/open.ts";
import type { Store } from "../stores/store.ts";
import { digest } from "../system/digest.ts";
import { messageOf } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { TICK_MS } from "../system/times.ts";
import { LayerRestore } from "./restore-layer.ts";

function notRestored(
  key: LayerKey,
  report: Pick<RestoreReport, "outcome"> & Partial<RestoreReport>,
  noSave?: string,
): LayerState {
  return { key, broken: [], agedTime: 0, noSave, report: { causes: [], transferred: 0, seconds: 0, ...report } };
}

/** Jobs are skipped on this answer, and others then insist on a restore. So the packs must be there too. */
async function lookUpUserKey(step: Step, layer: Layer, key: LayerKey, store: Store): Promise<LayerState | undefined> {
  for await (const found of candidates(store, levelsOf(key, layer, step.context, store), step.host.log)) {
    const manifest = await usableManifest(found, found.level);
    if (!manifest || objectionTo(manifest.key, key, layer) || !(await hasAllPacks(store, manifest))) continue;
    const outcome = sameKey(manifest.key, key) ? "hit" : "partial";
    return notRestored(key, { outcome, id: found.id, userKey: manifest.key.userKey });
  }
  return undefined;
}

async function lookUpCascade(step: Step, layer: Layer, key: LayerKey, store: Store): Promise<LayerState | undefined> {
  const levels = levelsOf(key, layer, step.context).slice(0, layer.pinned ? 1 : undefined);
  const found = (await candidates(store, levels, step.host.log, true).next()).value;
  return found && notRestored(key, { outcome: found.level === levels[0] ? "hit" : "partial", id: found.id });
}

async function lookUp(step: Step, layer: Layer, key: LayerKey): Promise<LayerState> {
  const lookUpIn = layer.userKey ? lookUpUserKey : lookUpCascade;
  for (const store of storeAccess(step.host.env).read ? step.stores : []) {
    const state = await step.outages.attempt(store, () => lookUpIn(step, layer, key, store));
    if (state) return state;
  }
  return notRestored(key, { outcome: "miss", causes: ["no snapshot was found"] });
}

/** An action may run twice in one job. The first run that will save a layer has it to itself. */
async function restoreOnce(
  step: Step,
  layer: Layer,
  key: LayerKey,
  sourcesReady: Promise<unknown>,
): Promise<LayerState> {
  const { host, context, scratch } = step;
  const roots = layer.roots.map((root) => root.path.replace(scratch, ""));
  const marker = join(host.jobFolder, `cache-presets-layer-${digest([key, roots, context.inputs.store])}`);
  const earlier = host.kind === "runner" && !layer.userKey ? readText(marker) : undefined;
  if (earlier) return notRestored(key, JSON.parse(earlier), "an earlier step of this job saves it");
  const state = await new LayerRestore(step, layer, key, sourcesReady).run();
  if (host.kind === "runner" && context.inputs["save-if"])
    writeFileSync(marker, JSON.stringify({ ...state.report, transferred: 0 }));
  return state;
}

function lazyHandle(
  { host, context, scratch }: Step,
  layer: Layer,
  { restored, agedTime }: LayerState,
): string | undefined {
  if (!layer.lazy || !restored) return undefined;
  const { timeout, "store-username": username, "store-token": token, "github-token": jobToken } = context.inputs;
  const handle: LazyHandle = {
    manifestFile: manifestFile(scratch, layer.name),
    roots: layer.roots.map(({ name, path }) => ({ name, path })),
    time: keepsTimes(layer) ? undefined : agedTime,
    user: userOf(context.job),
    workspace: host.workspace,
    temp: scratch,
    inputs: {
      store: [restored.store],
      timeout,
      "store-username": username,
      "store-token": token,
      "github-token": jobToken,
    },
  };
  return JSON.stringify(handle);
}

async function restoreLayers(preset: Preset, step: Step, layers: readonly Layer[]): Promise<void> {
  const { host, context, state, ledger } = step;
  const own = layers.filter((layer) => layer.name !== DIRECTORIES_LAYER);
  ledger.caches.push(...own.flatMap((layer) => layer.roots.flatMap((root) => (root.partial ? [] : root.path))));
  if (!layers.some((layer) => layer.sources)) ledger.write();

  const restore = async (layer: Layer, sourcesReady: Promise<unknown>): Promise<LayerState> => {
    const key = keyOf(preset, layer, context);
    for (const line of keyLines(key)) host.log.debug(line);
    if (context.inputs["lookup-only"]) return lookUp(step, layer, key);
    const result = await restoreOnce(step, layer, key, sourcesReady);
    await layer.afterRestore?.({
      restored: result.restored !== undefined,
      lazyHandle: lazyHandle(step, layer, result),
    });
    return result;
  };
  // The user's directories may hold sources.
  const directories = Promise.all(layers.slice(own.length).map((layer) => restore(layer, Promise.resolve())));
  const settled = await Promise.allSettled([
    ...own.map((layer) => restore(layer, directories).then((one) => [one])),
    directories,
  ]);
  for (const outcome of settled) {
    if (outcome.status === "rejected") throw outcome.reason;
    for (const result of outcome.value) state.layers[result.key.layer] = result;
  }

  state.restoredAtMs = Date.now() + 1;
  if (context.inputs["lookup-only"]) return;
  // The layers are in place and right without it, and the preset must still set its tool up for them.
  await readySources(step, layers).catch((error: unknown) =>
    host.log.warn(`The next job may reuse less: ${messageOf(error)}`),
  );
}

/** The last of a restore, after which we read no source. */
async function readySources({ state, ledger, host }: Step, layers: readonly Layer[]): Promise<void> {
  const timed = layers.flatMap(({ name, sources }) =>
    sources ? [{ sources, watched: state.layers[name]?.watched ?? [] }] : [],
  );
  for (const { sources, watched } of timed) await tellGit(sources, watched, host);
  await Promise.all([...timed.map(({ sources, watched }) => settle(sources, watched, ledger)), sleep(TICK_MS)]);
}

/** The main step: works out the layers and their keys, restores them side by side, and leaves word for the save. */
export async function restoreStep(preset: Preset, host: Host): Promise<void> {
  const started = performance.now();
  host.setOutput("cache-hit", "false");
  host.setOutput("cache-matched-key", "");
  const state = await startState(preset, host);
  const scratch = makeScratch(preset, host);
  const context = makeContext(preset, host, state, "restore", scratch);
  for (const [name, spec] of host.kind === "runner" ? Object.entries(preset.inputs) : []) {
    if (spec.secret && name !== SIGNING_KEY) host.setState(`input-${name}`, host.input(name) ?? "");
  }
  if (host.skipsPostOnFailure && context.inputs["cache-on-failure"])
    host.exportVariable(afterFailureVariable(preset.name), "true");

  try {
    const layers = await withStep({ host, context, state, scratch }, async (step) => {
      step.ledger.caches.push(...hideOwnFolders(step));
      const planned = await planLayers(preset, step);
      removeOldStaging(planned.flatMap((layer) => layer.roots.map((root) => root.path)));
      // From here on the post step has something to undo, whatever else goes wrong.
      if (planned.length > 0) host.setState("scratch", scratch);
      await restoreLayers(preset, step, planned);
      return planned;
    });
    const results = Object.values(state.layers);
    for (const { key, report } of results) {
      // A lesser layer that merely has no snapshot may well be empty in this project.
      const remarkable =
        key === results[0]?.key || report.id !== undefined || state.layers[key.layer]?.broken.length !== 0;
      host.log[remarkable ? "info" : "debug"](restoreLine(key, report));
    }
    const { outcome, id, userKey } = results[0]?.report ?? {};
    if (outcome === "hit") host.setOutput("cache-hit", "true");
    if (id) host.setOutput("cache-matched-key", userKey ?? id);
    // On a disk that is too full for the state, no post step could undo the set-up.
    if (preset.definition.tearDown) writeState(scratch, state);
    if (layers.length > 0) await preset.definition.setUp?.(context);
  } finally {
    state.restoreSeconds = (performance.now() - started) / 1000;
    writeState(scratch, state);
  }
}

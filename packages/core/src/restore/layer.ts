// The restore of one layer: search for a snapshot, place its files, and give the sources their times.
import { existsSync, writeFileSync } from "node:fs";
import { addNotes, readNotes } from "../job/notes.ts";
import { sameJob, sameKey } from "../keys/keys.ts";
import { FIRST_RUN, type RestoreReport } from "../report/report.ts";
import { keepsTimes } from "../snapshot/draft.ts";
import { FORMAT } from "../snapshot/manifest.ts";
import { restoreSnapshot } from "../snapshot/restore.ts";
import { summarize } from "../snapshot/summary.ts";
import { clockPasses, SourceTimes } from "../source-times/restore.ts";
import { candidates } from "../step/lookup.ts";
import { type History, type LayerState, manifestFile } from "../step/state.ts";
import type { LayerStep } from "../step/step.ts";
import { noteIfUnchecked } from "../step/unchecked.ts";
import { digest } from "../system/digest.ts";
import { messageOf } from "../system/errors.ts";
import { causesOfMismatch } from "./causes.ts";
import { findConflict, listOnDisk, type OnDisk } from "./on-disk.ts";
import { type Candidate, levelsOf, Search } from "./search.ts";

interface LayerRestore extends LayerStep {
  readonly search: Search;
  readonly times: SourceTimes | undefined;
}

interface Result extends Omit<LayerState, "key" | "report"> {
  readonly report: Pick<RestoreReport, "outcome"> & Partial<RestoreReport>;
}

const [MISS, SKIPPED] = [{ outcome: "miss" }, { outcome: "skipped" }] as const;
const BLANK = { causes: [], broken: [], transferred: 0, seconds: 0 };

/** A preset may have an input of its own by the name of `verify`, with its own meaning. */
function verifies({ layer, inputs, preset }: LayerStep): boolean {
  return layer.kind === "build" && inputs.verify === true && preset.definition.inputs?.verify === undefined;
}

async function place(step: LayerRestore, { store, id, manifest, bytes }: Candidate, onDisk: OnDisk): Promise<Result> {
  const { layer, key, search, times } = step;
  const timeSources = async (): Promise<void> => {
    const isOwn = sameJob(manifest.key, key);
    await times?.match(manifest, isOwn);
    if (isOwn) search.addCauses(await times?.causeOfRebuild(manifest));
  };
  writeFileSync(manifestFile(step), bytes);
  if (verifies(step)) {
    await timeSources();
    search.addCauses('"verify" is set');
    return { report: SKIPPED, withheld: true };
  }
  const conflict = await findConflict(onDisk, manifest.entries, layer);
  if (conflict) search.addCauses(`${conflict.path} is on disk already, and not as the snapshot has it`);
  if (conflict && !conflict.tracked && layer.pinned) return { report: SKIPPED };
  // Restored files would be listed among the sources.
  if (layer.roots.some((root) => root.partial)) await times?.listing;
  const { packs, transferred, whole, folders, diverted } = await restoreSnapshot({
    store,
    manifest,
    roots: layer.roots,
    time: keepsTimes(layer) ? undefined : step.state.agedTime,
    lazy: layer.lazy,
    replace: layer.replace,
    setsModes: layer.replace || layer.exact,
    confirm: timeSources,
    onProgress: (size, total) => step.progress.advance(layer.name, size, total),
  });
  // A job whose own snapshot is broken has run before.
  search.addCauses(...causesOfMismatch(manifest.key, key).filter((one) => one !== FIRST_RUN || !search.broken[0]));
  const dangling = diverted.find(({ path }) => !existsSync(path));
  if (dangling) search.addCauses(`${dangling.path} is a link out of the workspace. List what it leads to`);
  const outcome = sameKey(manifest.key, key) && !conflict && !dangling ? "hit" : "partial";
  return {
    report: { outcome, id, store: store.name, from: summarize(manifest), transferred, userKey: manifest.key.userKey },
    jobs: manifest.jobs,
    placed: { packs, folders, entries: whole && manifest.format === FORMAT ? manifest.entries.length : undefined },
  };
}

async function searchAndPlace(step: LayerRestore): Promise<Result> {
  const { layer, key, search, times } = step;
  const onDisk = await listOnDisk(step);
  const leftovers = layer.pinned ? onDisk.others.map(({ path }) => path) : undefined;
  if (await layer.occupied?.()) {
    // These outputs were never held against a record of their sources, so none is saved with them.
    await (times ? times.leave("own") : step.ledger.hold());
    search.addCauses("it holds outputs already");
    return { report: SKIPPED, leftovers };
  }
  let history: History | undefined;
  const result = await search.first(async (candidate) => {
    const { manifest } = candidate;
    noteIfUnchecked(step);
    if (manifest.history && sameJob(manifest.key, key))
      history ??= { history: manifest.history, origin: manifest.origin };
    // A branch that has nothing to add to its base saves its history alone.
    if (manifest.entries.length === 0) return undefined;
    if (!times || (await clockPasses(manifest))) return place(step, candidate, onDisk);
    return void search.addCauses("this machine's clock is behind the snapshot");
  });
  if (!result) {
    // Other layers that never borrow are often empty, and would pay for the lookup in every job.
    await search.explainMiss(layer.borrow !== false || layer.exact === true);
    await times?.leave("any");
  }
  return { report: MISS, ...result, history, sources: times?.timed, ...(!result?.placed && { leftovers }) };
}

/**
 * A layer that cannot be restored is a warning, and the others go on.
 * @param sourcesReady says that nothing else will add to the sources. They are then listed while packs arrive.
 */
export async function restoreLayer(step: LayerStep, sourcesReady: Promise<unknown>): Promise<LayerState> {
  const { layer, key, host } = step;
  // A user's key whose snapshot is broken may be written again, also by a later step that only saves.
  const brokenTopic = `broken-${digest([key.preset, key.layer, key.required])}`;
  if (layer.userKey?.saveOnly) return { key, report: { ...BLANK, ...SKIPPED, broken: readNotes(host, brokenTopic) } };
  const started = performance.now();
  const search = new Search(step);
  // `alsoChanged` counts on the outputs being in place.
  const sources = layer.sources && { ...layer.sources, ...(verifies(step) && { alsoChanged: undefined }) };
  const times = sources && new SourceTimes(sources, host, step.ledger, sourcesReady);
  const result = await searchAndPlace({ ...step, search, times }).catch((error: unknown): Result => {
    host.log.warn(`The ${key.preset} layer "${layer.name}" was not restored: ${messageOf(error)}`);
    search.addCauses(messageOf(error));
    return { report: MISS, noSave: "its restore failed" };
  });
  const { causes, broken } = search;
  if (layer.userKey) addNotes(host, brokenTopic, broken);
  const seconds = (performance.now() - started) / 1000;
  return { ...result, key, report: { ...BLANK, causes: [...causes], broken, seconds, ...result.report } };
}

/** For `lookup-only`. */
export async function lookUpLayer(step: LayerStep): Promise<LayerState> {
  const { layer, key, host } = step;
  const search = new Search(step);
  // Jobs are skipped on the answer for a user's key, and others then insist on a restore. So its packs must be there too.
  const byManifest = async (): Promise<Result["report"] | undefined> => {
    const { id, manifest } = (await search.firstWhole()) ?? {};
    return manifest && { outcome: sameKey(manifest.key, key) ? "hit" : "partial", id, userKey: manifest.key.userKey };
  };
  const byId = (): Promise<Result["report"] | undefined> =>
    search.inStores(async (store) => {
      const levels = levelsOf(step).slice(0, layer.pinned ? 1 : undefined);
      const found = (await candidates(store, levels, host.log, true).next()).value;
      return found && { outcome: found.level === levels[0] ? "hit" : "partial", id: found.id };
    });
  const report = (await (layer.userKey ? byManifest() : byId())) ?? { ...MISS, causes: ["no snapshot was found"] };
  return { key, report: { ...BLANK, ...report } };
}

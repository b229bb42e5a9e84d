// The last stage: hashes what is new, and gives each store what it lacks.
import { prefixesOf } from "../keys/cascade.ts";
import { sameJob, userOf } from "../keys/keys.ts";
import { latestJobs } from "../report/tally.ts";
import { isReadable } from "../snapshot/download.ts";
import { type Drafted, draftEntries } from "../snapshot/draft.ts";
import { FORMAT, type Pack, type Source, sizeOf } from "../snapshot/manifest.ts";
import { uploadSnapshot } from "../snapshot/upload.ts";
import { newest } from "../step/lookup.ts";
import type { Latest, Store } from "../stores/store.ts";
import { type Base, type Decision, decideUpload, keyToSave } from "./decide.ts";
import type { Bases } from "./merge.ts";
import { cameFrom, EMPTY, type LayerSave, type SaveOutcome, skipped, unchanged } from "./stages.ts";

/** After a build this long, other jobs' uploads may have pushed out what the restore read, or be about to. */
const LONG_BUILD_MS = 60_000;

interface Draft extends Decision {
  readonly drafted: readonly Drafted[];
  readonly sources: Source[] | undefined;
}

/** Whether a pack of the base can be named again. Where requests are rationed, one that was just read is trusted. */
async function stillHas(save: LayerSave, store: Store, base: Base | undefined, pack: Pack): Promise<boolean> {
  const { layer, lost } = save;
  if (lost.has(pack.id)) return false;
  if (!store.rationed) return isReadable(store, pack);
  // A store that was seen to lose a pack may have lost more.
  if (lost.size > 0) return store.hasPack(pack.id);
  const isStale = Date.now() - save.state.restoredAtMs > LONG_BUILD_MS;
  if (isStale && store.evictsByUse && (!pack.lazy || layer.fetchesAll)) return isReadable(store, pack);
  // A lazy pack's lookup is left to the job that needs it.
  const trusted = base?.seen.has(pack.id) || (layer.lazy !== undefined && (base?.isRestored || layer.pooled));
  return trusted || (pack.lazy ? store.hasPack(pack.id) : isReadable(store, pack));
}

async function defaultBranchPacks(save: LayerSave, store: Store): Promise<string[]> {
  const manifest = await newest(store, save, prefixesOf(save, "job", save.job.readable.slice(-1)));
  return manifest?.packs.map(({ id }) => id) ?? [];
}

async function uploadTo(save: LayerSave, store: Store, draft: Draft, base: Base | undefined): Promise<SaveOutcome> {
  const { layer, job } = save;
  const { selection, drafted, sources, savedAt, worth } = draft;
  const what = decideUpload(save, draft, drafted, base);
  if (what === "empty") return EMPTY;
  if (what === "unchanged") return unchanged(sizeOf(base?.manifest.entries ?? []));
  if (what === "fuller in store") return skipped("the job failed, and the store has a fuller snapshot");

  const hasFiles = what === "snapshot";
  const upkeep = hasFiles && layer.kind === "build" ? store.upkeep : undefined;
  const keepingAlive = upkeep?.keepAlive(job, () => defaultBranchPacks(save, store));
  const { packs, changed, ...uploaded } = await uploadSnapshot({
    store,
    layer,
    head: {
      format: FORMAT,
      key: keyToSave(save, base),
      origin: { ref: job.ref, commit: job.commit, job: job.name, runUrl: job.runUrl },
      savedAt,
      peaks: selection.peaks,
      users: selection.users,
      history: worth.history.length > 0 ? worth.history : undefined,
      sources: hasFiles ? sources : undefined,
      // Read again once the packs are up, so that this run's cost holds their time.
      get jobs() {
        return latestJobs([...(base?.manifest.jobs ?? []), ...(save.jobs?.() ?? [])], userOf(job));
      },
    },
    drafted: hasFiles ? drafted : [],
    selection,
    base: base?.manifest,
    exists: (pack) => stillHas(save, store, base, pack),
    budget: save.budget,
    repair: save.repair,
    onProgress: (size, total) => save.progress.advance(`${store.name} ${layer.name}`, size, total),
  });
  save.uploaded.set(store, { id: uploaded.id, packs });
  if (changed.length > 0)
    save.host.log.warn(`Left out what changed while it was being saved: ${changed.slice(0, 5).join(", ")}`);
  await keepingAlive;
  return { outcome: "saved", ...uploaded, pruned: selection.dropped.reduce((sum, unit) => sum + unit.bytes, 0) };
}

/** `undefined` if every store went down. */
export async function upload(
  save: LayerSave,
  decision: Decision,
  sources: Source[] | undefined,
  bases: Bases,
): Promise<SaveOutcome | undefined> {
  const stored = Array.from(bases.values(), (base) => base?.manifest.entries ?? []);
  const drafted = await draftEntries(save.layer, decision.selection, decision.savedAt, stored);
  const uploads = Array.from(bases, ([store, base]) =>
    save.outages.attempt(store, () => uploadTo(save, store, { ...decision, drafted, sources }, base)),
  );
  const outcomes = (await Promise.all(uploads)).filter((outcome) => outcome !== undefined);
  const shown = outcomes.find(({ outcome }) => outcome === "saved") ?? outcomes[0];
  const transferred = outcomes.reduce((sum, outcome) => sum + outcome.transferred, 0);
  return shown && { ...shown, transferred, leftOut: decision.worth.leftOut };
}

/** After the save: this job's newest snapshot of a build layer in one store, if it has one. */
export function latestIn(save: LayerSave, store: Store): Latest[] {
  const { id } = save.restore.report;
  const manifest = cameFrom(save, store) ? save.restored()?.manifest : undefined;
  const isOwn = id !== undefined && manifest !== undefined && sameJob(manifest.key, save.key);
  const before = isOwn ? { id, packs: manifest.packs.map((pack) => pack.id) } : undefined;
  const latest = save.uploaded.get(store) ?? before;
  const [key] = prefixesOf(save, "job", [save.job.ref]);
  return save.layer.kind === "build" && latest && key ? [{ ...latest, key, follows: before?.id }] : [];
}

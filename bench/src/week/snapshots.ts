import { type Job, type Layer, type Ref, scopeOf } from "@cache-presets/core";
import { cascade, prefixesOf } from "../../../packages/core/src/keys/cascade.ts";
import { layerKey, storeKey } from "../../../packages/core/src/keys/keys.ts";
import { budgetOf } from "../../../packages/core/src/save/decide.ts";
import { encodeManifest } from "../../../packages/core/src/snapshot/envelope.ts";
import { FORMAT, type Pack, type UnitHistory } from "../../../packages/core/src/snapshot/manifest.ts";
import { type Content, planPacks } from "../../../packages/core/src/snapshot/pack-plan.ts";
import { type Output, recordsRepeatedBuilds, weigh } from "../../../packages/core/src/snapshot/worth.ts";
import { candidates, newest } from "../../../packages/core/src/step/lookup.ts";
import { enlist } from "../../../packages/core/src/stores/github/roster.ts";
import { keepAlive, touch } from "../../../packages/core/src/stores/github/upkeep.ts";
import { Random } from "../random.ts";
import { sum } from "../table.ts";
import type { Strategy } from "./archives.ts";
import { type SimulatedCache, unlessRefused } from "./cache.ts";
import { isOwn, MAIN, type Run, type Tree } from "./workload.ts";

/** Core packs by the size before compression. */
const COMPRESSION = 3;
/** Building takes this long for each compressed byte, as it does in ripgrep and just on two cores. */
const BUILD_MS = 300 / 1e6;
/** That of the first of three layers, as the Rust preset has. */
const BUDGET = budgetOf(0, 3);
const NO_INPUTS = { "prefix-key": "", "shared-key": "", key: "", "env-vars": [] };
const SILENT = { debug: (): void => undefined };

interface Snapshot {
  readonly id: string;
  readonly ref: Ref;
  /** What is left out has no version. */
  readonly tree: Tree;
  /** The pack that holds each unit. */
  readonly packs: readonly (Pack | undefined)[];
  readonly history: UnitHistory[];
}

export interface Habits {
  readonly keepAlive: boolean;
  readonly pullRequestsSave: boolean;
}

function jobOf({ job, ref }: Run): Job {
  const onDefaultBranch = ref === MAIN;
  const readable = onDefaultBranch ? [MAIN] : [ref, MAIN];
  const event = job.nightly ? "schedule" : "push";
  return {
    repository: "octo/app",
    workflow: "ci",
    name: job.name,
    matrix: "",
    commit: "",
    runUrl: "",
    event,
    ref,
    readable,
    onDefaultBranch,
  };
}

/** The job is a required part, so that no job can start from another's outputs. */
function layerOf({ job, tree }: Run): Layer {
  return {
    name: "target",
    kind: "build",
    roots: [],
    required: { flags: job.name },
    preferred: { lock: `${tree.lock}` },
  };
}

const has = (snapshot: Snapshot | undefined, tree: Tree, unit: number): boolean =>
  snapshot?.tree.versions[unit] === tree.versions[unit];

function outputsOf({ job, tree }: Run, base: Snapshot | undefined): Output[] {
  return job.sizes.map((stored, unit) => ({
    name: `${unit}`,
    size: stored * COMPRESSION,
    stored: Math.round(stored),
    volatile: isOwn(unit),
    buildMs: stored * BUILD_MS,
    built: !has(base, tree, unit),
    mark: () => `${tree.versions[unit]}`,
  }));
}

/** Uploads the packs that core plans, and returns each unit's. */
function uploadPacks(
  cache: SimulatedCache,
  { job, ref }: Run,
  tree: Tree,
  base: Snapshot | undefined,
): Snapshot["packs"] {
  const scope = scopeOf(ref);
  const contents = job.sizes.map((size, unit): Content & { pack?: Pack } => ({
    size: size * COMPRESSION,
    lazy: false,
    onDisk: true,
    volatile: isOwn(unit),
    pack: has(base, tree, unit) ? base?.packs[unit] : undefined,
  }));
  const kept = contents.filter((_, unit) => !Number.isNaN(tree.versions[unit]));
  const frozen = (pack: Pack): boolean => ref.type === "pull" && pack.scope !== scope;
  for (const planned of planPacks(kept, { budget: BUDGET, first: !base, frozen })) {
    const size = sum(planned, (content) => content.size);
    const pack = { id: cache.putNew(ref, "cp-pack-", size / COMPRESSION), size, scope };
    for (const content of planned) content.pack = pack;
  }
  return contents.map((content) => content.pack);
}

const distinct = (packs: Snapshot["packs"]): Pack[] => [...new Set(packs)].filter((pack) => pack !== undefined);
const packIds = ({ packs }: Snapshot): string[] => distinct(packs).map((pack) => pack.id);

/** Ours: core's keys, cascade, worth rule, packing and keep-alive decide, and only the files are left out. */
export function snapshots(cache: SimulatedCache, habits: Habits): Strategy {
  const saved = new Map<string, Snapshot>();
  const random = new Random(0);
  return async (run) => {
    const [job, layer, store] = [jobOf(run), layerOf(run), cache.store(run.ref)];
    const key = layerKey("rust", layer, { job, env: {}, inputs: NO_INPUTS });
    let nearest: Snapshot | undefined;

    async function restore(): Promise<Snapshot | undefined> {
      for await (const found of candidates(store, cascade({ key, job }, layer, []), SILENT)) {
        await found.read();
        const snapshot = saved.get(found.id);
        nearest ??= snapshot;
        if (!snapshot || packIds(snapshot).length === 0) continue;
        // One evicted pack spoils the snapshot, unless the job has no use for it.
        const wanted = distinct(snapshot.packs.filter((_, unit) => has(snapshot, run.tree, unit)));
        if ((await Promise.all(wanted.map(({ id }) => store.readBlob(id)))).every(Boolean)) return snapshot;
      }
      return undefined;
    }

    /** Every job here is long enough for its save to read a byte of each pack that it would name again. */
    async function stillThere(base: Snapshot, tree: Tree): Promise<Snapshot> {
      const named = distinct(base.packs.filter((_, unit) => has(base, tree, unit)));
      const found = await Promise.all(named.map(({ id }) => touch(store, id)));
      return { ...base, packs: base.packs.map((pack) => (pack && found[named.indexOf(pack)] ? pack : undefined)) };
    }

    async function upload(base: Snapshot | undefined): Promise<Snapshot> {
      const { ref, onDefaultBranch } = job;
      const facts = { history: nearest?.history ?? [], inherited: (nearest ?? job).ref !== ref, onDefaultBranch };
      const { leftOut, addsNothing, history } = weigh(outputsOf(run, base), facts);
      const historyOnly = addsNothing && base !== undefined && base.ref !== ref;
      const goes = (unit: number): boolean => historyOnly || leftOut.some(({ name }) => name === `${unit}`);
      const tree = { ...run.tree, versions: run.tree.versions.map((version, unit) => (goes(unit) ? NaN : version)) };
      const now = cache.now * 1000;
      const defaultBranchPacks = async (): Promise<string[]> =>
        (await newest(store, { key, job }, prefixesOf({ key, job }, "job", job.readable.slice(-1))))?.packs.map(
          ({ id }) => id,
        ) ?? [];
      if (habits.keepAlive && !historyOnly)
        await keepAlive({ store, job, defaultBranchPacks, now, random: () => random.between(0, 1) }).catch(
          unlessRefused,
        );
      const packs = uploadPacks(cache, run, tree, habits.keepAlive && base ? await stillThere(base, tree) : base);
      const origin = { ref, commit: "", job: job.name, runUrl: "" };
      const head = { key, origin, savedAt: now, peaks: [], users: {} };
      const manifest = await encodeManifest({ format: FORMAT, ...head, packs: distinct(packs), entries: [] });
      const { id } = await store.putManifest(storeKey(key, ref), manifest, []);
      const snapshot = { id, ref, tree, packs, history };
      saved.set(id, snapshot);
      return snapshot;
    }

    const base = await restore();
    return {
      restored: base?.tree,
      async save(): Promise<void> {
        if (!job.onDefaultBranch && !habits.pullRequestsSave) return;
        const same = base?.tree.versions.every((_, unit) => has(base, run.tree, unit));
        const recordsReuse = nearest?.ref === job.ref && !run.job.nightly && recordsRepeatedBuilds(nearest.history);
        const latest = base && same && !recordsReuse ? base : await upload(base);
        if (!habits.keepAlive || job.event !== "schedule") return;
        const [prefix = []] = prefixesOf({ key, job }, "job", [job.ref]);
        const member = { key: prefix, id: latest.id, packs: packIds(latest), follows: base?.id };
        await enlist(store, job, [member], cache.now * 1000);
      },
    };
  };
}

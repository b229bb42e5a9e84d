import { type Job, type Layer, scopeOf } from "@cache-presets/core";
import { cascade, layerKey, level, storeKey } from "../../../packages/core/src/keys/keys.ts";
import { encodeManifest } from "../../../packages/core/src/snapshot/envelope.ts";
import { FORMAT, type Pack } from "../../../packages/core/src/snapshot/manifest.ts";
import { type Content, planPacks } from "../../../packages/core/src/snapshot/packing.ts";
import { candidates } from "../../../packages/core/src/steps/candidates.ts";
import { keepAlive } from "../../../packages/core/src/steps/keep-alive.ts";
import { enlist } from "../../../packages/core/src/steps/roster.ts";
import { budgetOf } from "../../../packages/core/src/steps/save.ts";
import { Random } from "../random.ts";
import { sum } from "../table.ts";
import type { Strategy } from "./archives.ts";
import { type SimulatedCache, unlessRefused } from "./cache.ts";
import { isOwn, MAIN, type Run, type Tree } from "./workload.ts";

/** Core packs by the size before compression. */
const COMPRESSION = 3;
/** That of the first of three layers, as the Rust preset has. */
const BUDGET = budgetOf(0, 3);
const NO_INPUTS = { prefixKey: "", sharedKey: "", key: "", environment: {} };
const SILENT = { debug: (): void => undefined };

interface Snapshot {
  readonly id: string;
  readonly tree: Tree;
  /** The pack that holds each unit. */
  readonly packs: readonly Pack[];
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

/** Uploads the packs that core plans, and returns each unit's. */
function uploadPacks(cache: SimulatedCache, { job, ref, tree }: Run, base: Snapshot | undefined): Pack[] {
  const scope = scopeOf(ref);
  const contents = job.sizes.map((size, unit): Content & { pack?: Pack } => ({
    size: size * COMPRESSION,
    lazy: false,
    onDisk: true,
    volatile: isOwn(unit),
    pack: base?.tree.versions[unit] === tree.versions[unit] ? base?.packs[unit] : undefined,
  }));
  const frozen = (pack: Pack): boolean => ref.type === "pull" && pack.scope !== scope;
  for (const planned of planPacks(contents, { budget: BUDGET, first: !base, frozen })) {
    const size = sum(planned, (content) => content.size);
    const pack = { id: cache.putNew(ref, "cp-pack-", size / COMPRESSION), size, scope };
    for (const content of planned) content.pack = pack;
  }
  return contents.flatMap((content) => content.pack ?? []);
}

const packIds = ({ packs }: Snapshot): string[] => [...new Set(packs.map((pack) => pack.id))];

/** Ours: core's keys, cascade, packing and keep-alive decide, and only the files are left out. */
export function snapshots(cache: SimulatedCache, habits: Habits): Strategy {
  const saved = new Map<string, Snapshot>();
  const random = new Random(0);
  return async (run) => {
    const [job, layer, store] = [jobOf(run), layerOf(run), cache.store(run.ref)];
    const key = layerKey("rust", layer, job, NO_INPUTS);

    async function restore(): Promise<Snapshot | undefined> {
      for await (const { id } of candidates(store, cascade(key, layer, job.readable, []), SILENT)) {
        const snapshot = saved.get(id);
        // All or nothing: one evicted pack spoils the snapshot.
        if (snapshot && (await Promise.all(packIds(snapshot).map(store.hasPack))).every(Boolean)) return snapshot;
      }
      return undefined;
    }

    async function upload(base: Snapshot | undefined): Promise<Snapshot> {
      const now = cache.now * 1000;
      if (habits.keepAlive)
        await keepAlive({ store, job, key, now, random: () => random.between(0, 1) }).catch(unlessRefused);
      const packs = uploadPacks(cache, run, base);
      const origin = { ref: job.ref, commit: "", job: job.name, runUrl: "" };
      const manifest = await encodeManifest({
        format: FORMAT,
        key,
        origin,
        savedAt: now,
        peaks: [],
        users: {},
        packs: [...new Set(packs)],
        entries: [],
      });
      const { id } = await store.putManifest(storeKey(key, job.ref), manifest, []);
      const snapshot = { id, tree: run.tree, packs };
      saved.set(id, snapshot);
      return snapshot;
    }

    const base = await restore();
    return {
      restored: base?.tree,
      async save(): Promise<void> {
        if (!job.onDefaultBranch && !habits.pullRequestsSave) return;
        const same = base?.tree.versions.every((version, unit) => version === run.tree.versions[unit]);
        const latest = base && same ? base : await upload(base);
        if (!habits.keepAlive || job.event !== "schedule") return;
        const [prefix = []] = level("", key, [job.ref], "job").prefixes;
        await enlist(
          store,
          job,
          [{ key: prefix, id: latest.id, packs: packIds(latest), follows: base?.id }],
          cache.now * 1000,
        );
      },
    };
  };
}

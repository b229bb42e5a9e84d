import { existsSync, rmSync } from "node:fs";
import type { Host, JobStatus } from "../job/host.ts";
import { readNotes } from "../job/notes.ts";
import { describeRef } from "../job/refs.ts";
import { objectionToSave } from "../job/scope.ts";
import { prefixesOf } from "../keys/cascade.ts";
import { userOf } from "../keys/keys.ts";
import { savesNow } from "../preset/common-inputs.ts";
import type { Preset } from "../preset/preset.ts";
import { type Counts, FIRST_RUN, type JobReport, type SaveReport } from "../report/report.ts";
import { figuresOf, latestJobs } from "../report/tally.ts";
import type { PastJob } from "../snapshot/manifest.ts";
import { planLayers } from "../step/plan.ts";
import { readState } from "../step/state.ts";
import { type OpenStep, type PresetStep, stepOf, withStores } from "../step/step.ts";
import { signingOf } from "../stores/signing.ts";
import { type Latest, storeAccess } from "../stores/store.ts";
import { messageOf, ReadOnlyError } from "../system/errors.ts";
import { unlessUnreadable } from "../system/files.ts";
import { countLayers } from "./count.ts";
import { budgetOf, objectionToStatus } from "./decide.ts";
import { saveLayer } from "./layer.ts";
import { beginSave, type LayerSave } from "./stages.ts";
import { latestIn } from "./upload.ts";
import { verifyLayer } from "./verify.ts";

async function objectionToJob(
  { host, inputs, job }: PresetStep,
  status: JobStatus | undefined,
): Promise<string | undefined> {
  if (!inputs["save-if"]) return '"save-if" is false';
  if (inputs["lookup-only"]) return '"lookup-only" is set';
  if (!storeAccess(host.env).write) return "this job may not write to the cache";
  const { readOnly } = signingOf(host, inputs);
  return readOnly ?? objectionToStatus(status, inputs["cache-on-failure"]) ?? objectionToSave(host, job);
}

/** For a pull request whose base offers this job nothing, and for no reason that the key shows. */
async function coldStartAdvice({
  job,
  state,
  stores: [store],
  mayRead,
  outages,
}: OpenStep): Promise<string | undefined> {
  const { key, report } = state.layers[0] ?? {};
  if (job.ref.type !== "pull" || !store || !key?.job || !mayRead) return undefined;
  if (!report?.causes.includes(FIRST_RUN)) {
    if (report?.from?.ref !== describeRef(job.ref)) return undefined;
    const inBase = prefixesOf({ key, job }, "job", job.readable.slice(1));
    if (!(await outages.attempt(store, async () => !(await store.find(inBase, { lookupOnly: true })))))
      return undefined;
  }
  const branch = job.readable.at(-1)?.name;
  return `This job has no snapshot on ${branch}, so each new pull request starts cold. If only pull requests run it, run it on pushes to ${branch} too, or give it the "shared-key" of a job that does.`;
}

async function saveLayers({ stores, outages, job }: OpenStep, saves: readonly LayerSave[]): Promise<SaveReport[]> {
  const reports = await Promise.all(saves.map(saveLayer));
  for (const store of stores) {
    const latest = (): Latest[] => saves.flatMap((save) => latestIn(save, store));
    const uploaded = saves.some((save) => save.uploaded.has(store));
    await outages.attempt(store, async () => store.upkeep?.afterSave(job, latest, uploaded));
  }
  return reports;
}

/** Counting and verifying come first, as the save's reading would pass for the job's. */
async function countAndSave(
  step: OpenStep,
  jobFailed: boolean,
  saving: boolean,
  jobsWith: (counts: Counts) => PastJob[],
): Promise<Pick<JobReport, "layers" | "advice" | "used">> {
  const planned = await planLayers(step);
  const saves = planned.flatMap((layer, index) => {
    const restore = step.state.layers.find(({ key }) => key.layer === layer.name);
    const budget = budgetOf(index, planned.length);
    return restore ? beginSave({ ...step, layer, key: restore.key }, restore, jobFailed, budget) : [];
  });
  const { used, counts } = await countLayers(saves);
  for (const save of saves) {
    save.jobs = () => jobsWith(counts);
    save.unused = used === false;
  }
  const verifications = await Promise.all(saves.map(verifyLayer));
  const [reports, coldStart] = saving ? await Promise.all([saveLayers(step, saves), coldStartAdvice(step)]) : [];
  const layers = step.state.layers.map(({ key, report }) => {
    const index = saves.findIndex((save) => save.key === key);
    return { key, restore: report, save: reports?.[index], verification: verifications[index], count: counts[index] };
  });
  return { layers, used, advice: [coldStart, ...planned.map((layer) => layer.advice?.())].filter(Boolean).join(" ") };
}

async function finish(step: PresetStep, status: JobStatus | undefined): Promise<JobReport> {
  const started = performance.now();
  const { preset, state, job, inputs, context } = step;
  const run = { at: Date.now(), user: userOf(job), commit: job.commit.slice(0, 7) };
  const past = state.layers.flatMap(({ jobs = [] }) => jobs).filter(({ user, at }) => user === run.user && at < run.at);
  const jobsWith = (counts: Counts): PastJob[] => {
    const costMs = Math.round(state.restoreSeconds * 1000 + performance.now() - started);
    return latestJobs([...past, { ...run, ...figuresOf(counts), costMs }], run.user);
  };

  await preset.definition.tearDown?.(context);
  const notSaved = await objectionToJob(step, status);
  const results: Pick<JobReport, "layers"> =
    status === "cancelled" || status === "not started" || inputs["lookup-only"]
      ? { layers: state.layers.map(({ key, report }) => ({ key, restore: report })) }
      : await withStores(step, (open) => countAndSave(open, status === "failure", !notSaved, jobsWith));
  const readOnly = Object.entries(state.down).flatMap(([store, cause]) =>
    cause.startsWith(ReadOnlyError.CAUSE) ? { store, cause } : [],
  );
  const jobs = jobsWith(results.layers.map(({ count }) => count));
  return { preset: preset.name, ...results, notSaved, readOnly, jobs };
}

/** Undoes a preset's set-up, and saves what changed. It prints no result, and has none if the restore left no word. */
export async function savePreset(
  preset: Preset,
  host: Host,
  status: JobStatus | undefined,
): Promise<JobReport | undefined> {
  const waiting = savesNow(host) ? readNotes(host, `scratch-${preset.name}`).filter((path) => existsSync(path)) : [];
  const scratch = host.state("scratch") ?? waiting.at(-1);
  if (!scratch) return undefined;
  try {
    const state = readState(scratch);
    return state && (await finish(stepOf(preset, host, "save", scratch, state), status));
  } catch (error) {
    // By now the job's work is done, so not even a mistake in the inputs may fail it.
    throw new Error(`nothing was saved: ${messageOf(error)}`, { cause: error });
  } finally {
    // Windows refuses while a program runs that has a hard link here, such as a server that the job built.
    unlessUnreadable(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 }));
  }
}

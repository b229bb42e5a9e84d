// FAULT_SEED picks a sample of harms, and a request for each. With FAULT_SEED=all each strikes every request in turn.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, describe, expect, vi } from "vitest";
import type { Fault, RunningStep } from "../../src/testing/index.ts";
import { random } from "../fixtures/disk.ts";
import { closeJobs, jobsOn } from "./faults/jobs.ts";
import { createDesk, type Desk, test } from "./fixture.ts";
import { startMinio } from "./minio.ts";
import { startRegistry } from "./registry.ts";
import { everyStore, type Target } from "./targets.ts";

const SEED = process.env.FAULT_SEED || "1";
vi.setConfig({ maxConcurrency: 8 });
const [registry, minio] = await Promise.all([startRegistry(), startMinio()]);
afterAll(() => Promise.all([registry.close(), minio.close(), closeJobs()]));

type Phase = RunningStep["phase"];

interface Harm {
  strike(scene: { target: Target; step: RunningStep; seconds: number }): Promise<Fault | undefined> | Fault | undefined;
  /** Strikes all later requests of the job too. */
  lasting?: boolean;
  /** The job gets a short `timeout`, to spare the wait. */
  slow?: boolean;
  /** One, unless given. */
  mostWarnings?: number;
}

const childrenOf = ({ pid }: RunningStep) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);

const anywhere: Record<string, Harm> = {
  "an outage": { strike: () => 503, lasting: true, slow: true },
  "the packs' eviction": { strike: ({ target }) => void target.evict("packs") },
  "everything's eviction": { strike: ({ target }) => void target.evict("everything") },
  "rot in the stored packs": { strike: ({ target }) => void target.rot() },
  "a kill": { strike: ({ step }) => void step.kill() },
  "a full disk on the runner": {
    // The layer's, and the step's when it cannot set its outputs.
    mostWarnings: 2,
    strike({ step }) {
      for (const pid of [step.pid, ...childrenOf(step)]) execFileSync("prlimit", [`--pid=${pid}`, "--fsize=0"]);
      return undefined;
    },
  },
};
const onDisk: Record<string, Harm> = {
  ...anywhere,
  "an I/O error": { strike: () => 500 },
  "a full store": { strike: () => 507, lasting: true },
  "a stall": { strike: ({ seconds }) => sleep(seconds * 1000 + 500, undefined), slow: true },
};
const onWire: Record<string, Harm> = {
  ...anywhere,
  "a 429": { strike: () => 429 },
  "a 500": { strike: () => 500 },
  "a hang": { strike: () => "hang", slow: true },
  "a cut body": { strike: () => "cut" },
  "a corrupt body": { strike: () => "corrupt" },
};

const stores = everyStore(registry, minio).map((kind) => ({ ...kind, harms: kind.remote ? onWire : onDisk }));

interface Plan {
  harm: Harm;
  phase: Phase;
  request: number;
}

/** In seconds. It grows on a machine so busy that a step runs out of time before the request to be broken. */
let shortTimeout = 2;

/** Saves the build "old", and then runs a job that makes "new" and meets the plan's harm. */
async function troubledJob(desk: Desk, target: Target, plan?: Plan) {
  const seconds = shortTimeout;
  const jobs = jobsOn(desk, target);
  await jobs.quietly("old");
  const requests = { main: 0, post: 0 };
  let struck: string | undefined;
  const job = await jobs.onRunner("new", {
    timeout: plan?.harm.slow ? `${seconds}s` : undefined,
    onStart(step) {
      target.judge = async (request) => {
        const due = ++requests[step.phase] === plan?.request && step.phase === plan.phase;
        if (due) struck = request;
        return due || (struck && plan?.harm.lasting) ? plan?.harm.strike({ target, step, seconds }) : undefined;
      };
    },
  });
  target.judge = undefined;
  return { job, jobs, requests, struck, seconds };
}

/** The requests of the restore, and of the save, of a job that meets no harm. */
async function rehearse(start: (desk: Desk) => Promise<Target>) {
  const desk = createDesk();
  const { job, requests } = await troubledJob(desk, await start(desk)).finally(desk.close);
  expect([job.found, job.warnings, requests.main > 0, requests.post > 0]).toEqual(["old", [], true, true]);
  return (["main", "post"] as const).map((phase) =>
    Array.from({ length: requests[phase] }, (_, index) => ({ phase, request: index + 1 })),
  );
}

const pick = random(SEED);
const rehearsals = await Promise.all(stores.map(({ start }) => rehearse(start)));
const cases = stores.flatMap(({ store, start, harms }, index) =>
  Object.entries(harms).flatMap(([name, harm], order) => {
    // The stores on the wire share most of our code, so a sample gives each a third of the harms.
    const skipped = harms === onWire && (order + index + random(SEED)(3)) % 3 !== 0;
    const half = rehearsals[index][pick(2)];
    const chosen = SEED === "all" ? rehearsals[index].flat() : skipped ? [] : [half[pick(half.length)]];
    return chosen.map((place) => {
      const title = `${store}: ${name} at request ${place.request} of the ${place.phase === "main" ? "restore" : "save"}`;
      return [title, start, { harm, ...place }] as const;
    });
  }),
);

describe.concurrent("the job stays green, restores all or nothing, and the job after next is warm", () => {
  test.for(cases)("%s", async ([, start, plan], { desk }) => {
    let run = await troubledJob(desk, await start(desk), plan);
    while (!run.struck && plan.harm.slow && run.seconds < 60) {
      shortTimeout = Math.max(shortTimeout, run.seconds * 2);
      const another = desk.closing(createDesk());
      run = await troubledJob(another, await start(another), plan);
    }
    const { job, jobs, struck } = run;
    const story = `struck ${struck}\n${job.log}`;

    expect(struck, story).toBeDefined();
    const killed = plan.harm === anywhere["a kill"] ? [job.step("cache", plan.phase)] : [];
    expect(
      job.steps.filter((step) => step.status === "failure"),
      story,
    ).toEqual(killed);
    expect(job.warnings.length, story).toBeLessThanOrEqual(plan.harm.mostWarnings ?? 1);
    expect(plan.phase === "main" ? ["old", "nothing"] : ["old"], story).toContain(job.found);
    const next = await jobs.quietly("new");
    expect(["old", "new", "nothing"], story).toContain(next.found);
    const warm = next.found === "new" ? next : await jobs.quietly("new");
    expect(warm, story).toEqual({ found: "new", hit: true });
  });

  test.for(stores.slice(0, SEED === "all" ? undefined : -1))(
    "$store: eight jobs save at once",
    async ({ start }, { desk }) => {
      const target = await start(desk);
      const jobs = jobsOn(desk, target);
      await jobs.quietly("old");
      const builds = [..."12345678"];
      const allSaving = Promise.withResolvers<undefined>();
      let saving = 0;
      const meet = () => {
        if (++saving === builds.length) allSaving.resolve(undefined);
        return allSaving.promise;
      };

      const results = await Promise.all(builds.map((build) => jobs.onRunner(build, { beforeSave: meet })));

      for (const job of results) expect([job.found, job.warnings, job.errors], job.log).toEqual(["old", [], []]);
      expect(builds).toContain((await jobs.quietly("last")).found);
      expect(await jobs.quietly("last")).toEqual({ found: "last", hit: true });
    },
  );
});

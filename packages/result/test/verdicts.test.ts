import { startCacheService } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { startRegistry } from "../../core/test/stores/registry.ts";
import { project } from "./project.ts";

const bare = { checkout: false };

test("by default a failure is not recorded, and a cancelled job or one of unknown status never is", async () => {
  const { job } = await project();
  const always = { "record-failures": true };

  const jobs = [
    await job({ ...bare, exit: 1 }),
    await job({ ...bare, with: always, cancel: true }),
    // A job that times out is cancelled, and its step is killed.
    await job({ ...bare, with: always, cancel: true, after: [{ run: "sleep 600", onStart: (step) => step.kill() }] }),
    await job({ ...bare, with: { ...always, "job-status": "" } }),
    await job(bare),
  ];

  expect(jobs.map(({ ran }) => ran)).toEqual([true, true, true, true, true]);
  expect(jobs[4].summary).toContain("no earlier verdict");
});

test("a recorded failure fails the step, or is only reported, and a replay records nothing", async () => {
  const { job } = await project({ "record-failures": true });
  const failed = await job({ ...bare, exit: 1 });

  const reported = await job({ ...bare, with: { "replay-failure": false } });
  const replayed = await job(bare);

  const known = { hit: "true", status: "fail", key: failed.known.key, "run-url": failed.runUrl };
  expect(reported).toMatchObject({ status: "success", ran: false, known });
  expect(replayed).toMatchObject({ status: "failure", ran: false, known });
  expect(replayed.errors).toEqual([expect.stringContaining(failed.runUrl)]);
  expect(reported.summary).toContain("Known to fail");
});

test("a later step's failure in a replayed job leaves the pass alone", async () => {
  const { job } = await project({ "record-failures": true });
  const first = await job(bare);

  await job({ ...bare, after: [{ run: "false" }] });

  expect((await job(bare)).known).toMatchObject({ status: "pass", "run-url": first.runUrl });
});

test.each([
  ["workflow_dispatch", { event: "workflow_dispatch" }],
  ["a re-run", { attempt: 2 }],
  ["force", { with: { force: true } }],
])("%s bypasses the lookup, and its verdict replaces the old one", async (_, bypass) => {
  const { job } = await project({ "record-failures": true });
  await job({ ...bare, exit: 1 });

  const again = await job({ ...bare, ...bypass });

  expect(again).toMatchObject({ status: "success", ran: true });
  expect((await job(bare)).known).toMatchObject({ status: "pass", "run-url": again.runUrl });
});

test.each(sweep(["github", "oci"], ["github v1"]))(
  "in %s, a re-run that fails voids the pass, until the next one",
  async (kind) => {
    const service = await startCacheService(kind === "github v1" ? { protocol: "v1", lowerCaseKeys: true } : {});
    const registry = kind === "oci" ? await startRegistry() : undefined;
    onTestFinished(() => Promise.all([service.close(), registry?.close()]));
    const { job } = await project({ store: registry?.newAddress() ?? "github" }, { service });
    await job({ ...bare, attempt: 2 });

    const failed = await job({ ...bare, attempt: 2, exit: 1 });
    const next = await job(bare);
    const last = await job(bare);

    expect(failed.counts.lookups).toBe(0);
    expect(next).toMatchObject({ status: "success", ran: true, warnings: [] });
    expect(next.summary).toContain(`](${failed.runUrl})`);
    expect(last.known).toMatchObject({ status: "pass", "run-url": next.runUrl });
  },
);

test("a cancelled re-run leaves the pass alone", async () => {
  const { job } = await project();
  await job(bare);

  await job({ ...bare, attempt: 2, exit: 1, cancel: true });

  expect((await job(bare)).known.hit).toBe("true");
});

test("a pull request's verdict answers for it alone, and main's for everyone", async () => {
  const { job } = await project({ files: "src/**" });
  const hit = async (where) => (await job({ ...where, cancel: true })).known.hit;
  await job({ ref: "topic", pullRequest: 1 });

  expect(await hit({ ref: "topic", pullRequest: 1 })).toBe("true");
  for (const where of [{}, { ref: "topic" }, { ref: "refs/tags/v1" }, { ref: "topic", pullRequest: 2 }]) {
    expect(await hit(where), JSON.stringify(where)).toBe("false");
  }
  await job();
  expect([await hit({ ref: "refs/tags/v1" }), await hit({ ref: "topic", pullRequest: 2 })]).toEqual(["true", "true"]);
});

test("pull_request_target writes to main's Actions cache, and still does not answer for main", async () => {
  const { repo, job } = await project({ files: "src/**", store: "github" });
  await job({ ref: "topic", pullRequest: 1, event: "pull_request_target" });

  expect(repo.service.entries().map(({ ref }) => ref)).toEqual(["refs/heads/main"]);
  expect((await job({ cancel: true })).known.hit).toBe("false");
});

test("a void on a branch hides main's pass from that branch only; one on main voids a branch's older pass", async () => {
  const { job } = await project();
  const hit = async (ref) => (await job({ ...bare, ref, cancel: true })).known.hit;
  await job({ ...bare, ref: "early" });
  await job(bare);

  await job({ ...bare, ref: "flaky", attempt: 2, exit: 1 });
  expect([await hit("flaky"), await hit("main"), await hit("early")]).toEqual(["false", "true", "true"]);

  await job({ ...bare, attempt: 2, exit: 1 });
  expect(await hit("early")).toBe("false");
});

test("a void that reached only the second store still voids the first one's pass", async () => {
  const { folder, job } = await project();
  const both = { store: `dir:${folder}\ndir:${folder}2` };
  await job({ ...bare, with: both });
  expect((await job({ ...bare, with: { store: `dir:${folder}2` } })).known.hit).toBe("true");

  await job({ ...bare, with: { store: `dir:${folder}2` }, attempt: 2, exit: 1 });

  expect((await job({ ...bare, with: both })).ran).toBe(true);
});

test("of two jobs that miss together, a later failure voids the other's pass", async () => {
  const { job } = await project();

  await job({ ...bare, after: [() => job({ ...bare, slot: "rival" }), { run: "false" }] });

  expect((await job(bare)).log).toContain("took back the verdict");
});

test("a job that may only read hits but writes nothing, and one that may not read misses", async () => {
  const { job } = await project();
  const under = (ACTIONS_CACHE_MODE) => job({ ...bare, env: { ACTIONS_CACHE_MODE } });

  const jobs = [await under("read"), await under("write"), await under("read"), await under("none")];

  expect(jobs.map(({ ran }) => ran)).toEqual([true, true, false, true]);
});

test("an outage is a miss and one warning, even if another store has a pass", async () => {
  const { repo, folder, job } = await project();
  await job(bare);
  repo.service.faults = () => 429;

  const { status, known, warnings, requests } = await job({ ...bare, with: { store: `dir:${folder}\ngithub` } });

  expect([status, known.hit, known.status]).toEqual(["success", "false", ""]);
  expect(warnings).toEqual([expect.stringContaining("429")]);
  expect(requests.filter(({ kind }) => kind !== "lookup")).toEqual([]);
});

test("a damaged void does not bring back the pass below it, and the next pass repairs it", async () => {
  const { repo, job } = await project({ store: "github" });
  await job({ ...bare, attempt: 2 });
  await job({ ...bare, attempt: 2, exit: 1 });
  const newest = repo.service.entries().at(-1);
  repo.service.damage(({ key }) => key === newest.key, "cut");

  const damaged = await job(bare);

  expect(damaged).toMatchObject({ status: "success", ran: true, warnings: [expect.any(String)] });
  expect((await job(bare)).known["run-url"]).toBe(damaged.runUrl);
});

test("a void that cannot be written is a warning that says so", async () => {
  const { repo, job } = await project({ store: "github" });
  repo.service.faults = () => 429;

  const { warnings } = await job({ ...bare, attempt: 2, exit: 1 });

  expect(warnings).toEqual([expect.stringContaining("earlier pass, it may still stand")]);
});

test("a merge queue's job reads its base's verdict, and writes to every store but the Actions cache", async () => {
  const { repo, folder, job } = await project({ files: "src/**" });
  const queue = {
    ref: "gh-readonly-queue/next/pr-7-0a1b",
    event: "merge_group",
    payload: { merge_group: { base_ref: "refs/heads/next" } },
  };
  await job({ ref: "next" });
  expect((await job(queue)).known.hit).toBe("true");
  await repo.commit({ "src/a.c": "b" });

  const alone = await job({ ...queue, with: { store: "github" } });
  const both = await job({ ...queue, with: { store: `github\ndir:${folder}` } });

  expect(alone.log).toContain("No result recorded: no job can read");
  expect([alone.warnings, both.warnings, repo.service.entries()]).toEqual([[], [], []]);
  expect((await job(queue)).known["run-url"]).toBe(both.runUrl);
});

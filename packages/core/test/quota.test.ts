import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { bundleAction } from "../src/bundle/index.ts";
import { deadEntries } from "../src/stores/github/dead-entries.ts";
import { manifestName } from "../src/stores/github/names.ts";
import { deleteDeadEntries } from "../src/stores/github/sweep.ts";
import { uniqueName } from "../src/stores/ids.ts";
import { createRepo, startCacheService } from "../src/testing/index.ts";
import { startCachesApi } from "./fixtures/caches-api.ts";
import { scratch } from "./fixtures/disk.ts";
import { programs } from "./fixtures/programs-preset.ts";

const HOUR = 3_600_000;
const uses = mkdtempSync(join(tmpdir(), "quota-"));
beforeAll(async () => {
  await bundleAction({ action: programs, entry: join(import.meta.dirname, "fixtures/programs-action.ts"), out: uses });
  return () => rmSync(uses, { recursive: true });
});

async function setUp() {
  const clock = { behind: 0 };
  const service = await startCacheService({ now: () => Date.now() - clock.behind, onlyReadsCount: true });
  const repo = await createRepo({ service });
  onTestFinished(async () => {
    await repo.close();
    await service.close();
  });
  const api = await startCachesApi(service);
  const run = async (script, { with: inputs, last = () => {}, ...options } = {}) => {
    const steps = [
      { uses, with: { "github-token": "job-token", ...inputs } },
      { run: `mkdir -p out; ${script}` },
      last,
    ];
    const job = await repo.job({ steps, env: { GITHUB_API_URL: api.url }, ...options });
    expect([job.status, job.warnings], job.log).toEqual(["success", []]);
    return job;
  };
  return { run, repo, service, api, clock };
}

const large = (name, first) => `(echo ${first}; head -c 9000000 /dev/urandom) > out/${name}`;

test("main's job that ends on another commit saves for main", async () => {
  const { run } = await setUp();
  const commit = "git -c user.name=T -c user.email=t@example.com commit -q --allow-empty -m results";

  await run(`echo main > out/tool; git checkout -q --orphan results; ${commit}`);

  expect((await run("cat out/tool", { pullRequest: 1 })).log).toMatch(/^main$/m);
});

test("a pull request does not save what its next push will build again, and so still gets its base's news", async () => {
  const { run } = await setUp();
  await run(`${large("app", "main")}; echo 1 > out/tool`);

  const first = await run(large("app", "push"), { pullRequest: 1 });
  await run("echo 2 > out/tool");
  const second = await run("cat out/tool", { pullRequest: 1 });

  expect(first.counts.bytesUp).toBeLessThan(10_000);
  expect(first.summary).toMatch(/left out 9(\.0)? MB/i);
  expect(second.stdout).toBe("2\n");
});

test("a pull request saves a dependency that it changed, and a program that takes long to build", async () => {
  const { run } = await setUp();
  const slow = { with: { "build-time": "5m" } };
  await run(large("app", "main"), slow);
  await run(`${large("app", "push")}; ${large("dep", "new")}`, { pullRequest: 1, ...slow });

  expect((await run("head -qn1 out/app out/dep", { pullRequest: 1 })).stdout).toBe("push\nnew\n");
});

test("after a long build, the save makes the packs that it keeps recent, and replaces one that has gone", async () => {
  const { run, service } = await setUp();
  const isPack = ({ key }) => key.includes("-pack-");
  const LONG = `sed -Ei 's/"restoredAtMs":[0-9]+/"restoredAtMs":1/' $(find "$RUNNER_TEMP" -name state.json)`;
  await run("echo kept > out/dep");

  const job = await run(`${LONG}; echo 1 > out/app`);
  expect(job.requests.filter(({ kind, bytes }) => kind === "download" && bytes === 1)).toHaveLength(1);

  await run(`${LONG}; echo 2 > out/tool`, { last: () => service.evict(isPack) });
  expect((await run("cat out/*")).stdout).toBe("1\nkept\n2\n");
});

test("every key in GitHub's list names its preset", async () => {
  const { run, service } = await setUp();

  await run("echo built > out/app");

  expect(service.entries().map(({ key }) => key)).toEqual([
    expect.stringMatching(/^cp-programs-out-pack-v2-\w{19}$/),
    expect.stringMatching(/^cp-programs-out-b/),
  ]);
});

test("a merge queue's job reads its base, and writes to every store but the Actions cache", async () => {
  const { run } = await setUp();
  await run("echo main > out/app");
  const queue = { event: "merge_group", ref: "gh-readonly-queue/main/pr-1-0a1b2c" };
  const folder = `dir:${scratch()}`;

  const alone = await run("cat out/app; echo queue > out/app", queue);
  const beside = await run("echo queue > out/app", { ...queue, with: { store: `github\n${folder}` } });

  expect([alone.stdout, alone.counts.uploads, beside.counts.uploads]).toEqual(["main\n", 0, 0]);
  expect(alone.log).toContain("no job can read what a merge queue's job saves");
  expect((await run("cat out/app", { ...queue, with: { store: folder } })).stdout).toBe("queue\n");
});

test("a job that only pull requests run is told why each starts cold, until the default branch runs it", async () => {
  const { run } = await setUp();
  const ADVICE = /each new pull request starts cold.*run it on pushes to main/;

  expect((await run("echo 1 > out/app", { pullRequest: 1 })).summary).toMatch(ADVICE);
  expect((await run("echo 2 > out/app", { pullRequest: 1 })).summary).toMatch(ADVICE);
  expect((await run("echo 3 > out/app")).summary).not.toMatch(ADVICE);
  expect((await run("echo 4 > out/app", { pullRequest: 1 })).summary).not.toMatch(ADVICE);
  expect((await run("echo 5 > out/app", { pullRequest: 2 })).summary).not.toMatch(ADVICE);
});

/** Yesterday's jobs. Pull request 1 is open, and names a pack that the default branch has since dropped. */
async function withLeftovers() {
  const made = await setUp();
  const { run, service, api, clock } = made;
  const added = async (...job) => {
    const before = service.entries().length;
    await run(...job);
    return service
      .entries()
      .slice(before)
      .map(({ key }) => key);
  };
  clock.behind = 20 * HOUR;
  api.mayWrite = false;
  const [, firstManifest] = await added("echo one > out/app");
  await run("echo open > out/tool", { pullRequest: 1 });
  const closed = await added("echo closed > out/tool", { pullRequest: 2 });
  const second = await added("echo two > out/app");
  await run("echo three > out/app");
  api.closed.add(2);
  clock.behind = 0;
  const keys = () => service.entries().map(({ key }) => key);
  return { ...made, keys, dead: [firstManifest, ...closed, ...second] };
}

test("a job on the default branch deletes what no job will read again, if its token may", async () => {
  const { run, api, keys, dead } = await withLeftovers();
  const before = keys();
  const gone = () => before.filter((key) => !keys().includes(key));

  const refused = await run("echo four > out/app");
  expect([gone(), api.requests.filter((method) => method === "DELETE").length > 0]).toEqual([[], true]);
  expect(refused.log + refused.summary).not.toMatch(/delet|403/i);

  api.mayWrite = true;
  await run("echo three > out/tool", { pullRequest: 3 });
  expect(gone()).toEqual([]);

  api.page = 3;
  const job = await run("echo five > out/app");
  expect(gone().sort()).toEqual(dead.sort());
  expect(job.log).toContain("Deleted 5 of our entries");
  expect((await run("cat out/app")).stdout).toBe("five\n");
  expect((await run("cat out/app out/tool", { pullRequest: 1 })).stdout).toBe("one\nopen\n");
});

test("no pack of a branch is deleted by a list that changed between its pages, nor anything by a token that runs low", async () => {
  const { run, api, service } = await withLeftovers();
  Object.assign(api, { mayWrite: true, page: 3, requests: [], remaining: 700 });
  await run("echo four > out/app");
  expect(api.requests).toEqual(["GET"]);

  const newest = service.entries().at(-1);
  const packs = () => service.entries().filter(({ key, ref }) => key.includes("-pack-") && ref.endsWith("main"));
  const before = packs().map(({ key }) => key);
  Object.assign(api, { remaining: 1000, page: 4, onListed: () => service.evict(({ key }) => key === newest.key) });
  await run("echo five > out/app");
  expect(packs().map(({ key }) => key)).toEqual(expect.arrayContaining(before));
});

/** One sweep of a cache that has a pack for each of `refs`, which no manifest names. Gives how many it deleted. */
async function sweepOver(refs, hoursAgo, settings) {
  const createdAt = Date.now() - hoursAgo * HOUR;
  const entries = refs.map((ref, path) => ({
    ref,
    path,
    key: `cp-pack-v2-${uniqueName()}`,
    size: 1,
    createdAt,
    usedAt: createdAt,
  }));
  const api = Object.assign(await startCachesApi({ entries: () => entries, evict: () => [0] }), settings);
  for (const index of refs.keys()) api.closed.add(index);
  const lines = [];
  const log = { info: (line) => lines.push(line), debug: (line) => expect(line).toContain("did not answer") };
  await deleteDeadEntries("octo/app", {
    env: { GITHUB_API_URL: api.url },
    log,
    credentials: { jobToken: "job-token" },
  });
  return Number(/Deleted (\d+)/.exec(lines.join())?.[1] ?? 0);
}

test("ages go by the server's clock", async () => {
  const behind = { now: () => Date.now() - 8 * HOUR };

  expect([await sweepOver(["refs/heads/main"], 9, behind), await sweepOver(["refs/heads/main"], 15, behind)]).toEqual([
    0, 1,
  ]);
});

test("a backlog that is too long for one job to list, or to ask about, still shrinks", async () => {
  const pulls = Array.from({ length: 2000 }, (_, index) => `refs/pull/${index}/merge`);

  expect(await sweepOver(pulls, 9, { delay: 20, page: 5 })).toBeGreaterThan(0);
});

test("others' entries, those of format 1, and those that a running job may have found are never dead", () => {
  const HASH = "0123456789abcdef";
  const [key, pack] = [["cp-rust-target-main-linux-v2", HASH, HASH, HASH, HASH], `cp-pack-v2-${uniqueName()}`];
  const entry = (name, createdHoursAgo, usedHoursAgo = createdHoursAgo) => ({
    key: name,
    ref: "refs/heads/main",
    size: 1,
    createdAt: -createdHoursAgo * HOUR,
    usedAt: -usedHoursAgo * HOUR,
  });
  const [old, successor] = [manifestName(key, HASH, [pack]), manifestName(key, HASH, [])];
  const dead = (...entries) => deadEntries(entries, new Set(["refs/pull/1/merge"]), 0).map((each) => each.key);
  const foreign = ["cp-docs-1", "v0-rust-linux", `cp-pack-${uniqueName()}`, old.replace("-v2.", ".")];

  expect(dead(entry(old, 30), entry(pack, 30), entry(successor, 7))).toEqual([old, pack]);
  expect(dead(entry(old, 30), entry(pack, 30), entry(successor, 5))).toEqual([]);
  expect(dead(entry(old, 30, 5), entry(pack, 30), entry(successor, 7))).toEqual([]);
  // Its manifest may be on its way.
  expect(dead(entry(pack, 5))).toEqual([]);
  expect(dead(...foreign.map((name) => ({ ...entry(name, 100), ref: "refs/pull/1/merge" })))).toEqual([]);
});

import { randomBytes } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { bundleAction } from "../src/bundle/index.ts";
import { createRepo, startCacheService } from "../src/testing/index.ts";
import { write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";
import { unpackedEntries } from "./fixtures/stored.ts";
import { WITH_ZSTD } from "./fixtures/zstd.ts";

const uses = mkdtempSync(join(tmpdir(), "core-action-"));
beforeAll(() =>
  bundleAction({ action: folder, entry: join(import.meta.dirname, "fixtures/folder-action.ts"), out: uses }),
);
afterAll(() => rmSync(uses, { recursive: true }));

async function setUp({ onTestFinished }, options = {}) {
  const service = await startCacheService(options);
  const repo = await createRepo({ service, env: WITH_ZSTD, files: { "README.md": "hello" } });
  onTestFinished(() => repo.close().then(() => service.close()));
  const job = (run, inputs = {}, more = {}) =>
    repo.job({ steps: [{ uses, id: "cache", with: inputs }, { run }], ...more });
  return { service, repo, job };
}

const BUILD = "mkdir -p out ~/downloads; echo built > out/app; echo fetched > ~/downloads/dep";
const SHOW = "cat out/app 2>/dev/null || echo cold";
const isPack = (entry) => entry.key.includes("-pack-");

describe.concurrent("a bundled action on the Actions cache", () => {
  test('on Gitea, whose post steps always read "success", a failed job saves only if asked to', async (context) => {
    const { job } = await setUp(context);
    const onGitea = (run, inputs, more) =>
      job(run, { "job-status": "success", ...inputs }, { env: { GITEA_ACTIONS: "true" }, ...more });
    const always = { "cache-on-failure": true };

    const jobs = [
      await onGitea(`${BUILD}; false`),
      await onGitea(BUILD, always, { cancel: true }),
      await onGitea(`${BUILD}; false`, always),
      await onGitea("echo again > out/app"),
    ];

    expect(jobs.map(({ counts }) => counts.uploads > 0)).toEqual([false, false, true, true]);
  });

  test.for(["v2", "v1"])(
    "%s: a warm job finds the files, and uploads only what it changes",
    async (protocol, context) => {
      const { repo, job } = await setUp(context, { protocol });
      const large = ({ workspace }) => write(workspace, { "out/large": randomBytes(2e6) });
      const cold = await repo.job({ steps: [{ uses, id: "cache" }, { run: BUILD }, large] });
      expect(cold.warnings).toEqual([]);
      expect(cold.outputs.cache).toMatchObject({
        "cache-hit": "false",
        "cache-matched-key": "",
        "restored-bytes": "0",
      });
      expect(cold.summary).toContain("first run of this job");

      const warm = await job("cat out/app ~/downloads/dep");
      expect(warm.stdout).toBe("built\nfetched\n");
      expect(warm.outputs.cache["cache-hit"]).toBe("true");
      expect(warm.outputs.cache["cache-matched-key"]).toMatch(/^cp-folder-out-/);
      expect(warm.counts).toMatchObject({ uploads: 0, downloads: 4 });
      expect(warm.log).toContain(
        `restored 2.0 MB from main at ${cold.commit.slice(0, 7)}, job build (downloaded 2.0 MB in`,
      );
      expect(warm.summary).toMatch(
        /^<p><b>folder\S+ Restored 3 files.<\/b> Cost [^<]*<\/p><pre>.*nothing uploaded.*<\/details>\s*$/s,
      );

      const edit = await job("echo rebuilt > out/app");
      expect(edit.counts.uploads).toBe(2);
      expect(edit.counts.bytesUp).toBeLessThan(5000);
      expect((await job(SHOW)).stdout).toBe("rebuilt\n");
    },
  );

  test("save-now saves once, before the job ends, and gives later steps its outputs", async (context) => {
    const { repo, job } = await setUp(context);
    const now = { uses, id: "now", with: { "save-now": true } };
    const late = { run: "echo late > out/app; echo ${{ steps.now.outputs.cost-seconds }}" };

    const first = await repo.job({ steps: [{ uses }, { run: BUILD }, now, late] });
    const alone = await repo.job({ steps: [now] });

    expect(Number(first.stdout)).toBeGreaterThan(0);
    expect(first.step("now").log).toContain("folder out: saved");
    expect(first.summary).toBe(first.step("now").summary);
    expect(alone).toMatchObject({ status: "success", requests: [], log: expect.stringContaining("nothing to save") });
    expect((await job(SHOW)).stdout).toBe("built\n");
  });

  test.for(["evicted", "cut"])(
    "a job whose pack was %s is cold, says why, and repairs the snapshot",
    async (how, context) => {
      const { service, job } = await setUp(context);
      await job(BUILD);
      if (how === "evicted") service.evict(isPack);
      else service.damage(isPack, "cut");

      const cold = await job(`ls; ${BUILD}`);
      expect(cold.stdout).toBe("README.md\n");
      expect(cold.summary).toContain(how === "evicted" ? "pack evicted" : "pack unreadable");
      expect((await job("cat out/app ~/downloads/dep")).stdout).toBe("built\nfetched\n");
    },
  );

  test.for([
    ["hang", "the service did not answer"],
    [503, "the service answered with an error (503)"],
    [429, "limiting this repository's requests"],
  ])("an outage (%s) is one warning, however many steps use the store", async ([fault, cause], context) => {
    const { service, repo } = await setUp(context, { faults: () => fault });
    const job = await repo.job({ steps: [{ uses }, { uses, with: { key: "second" } }, { run: BUILD }] });
    expect(job.status).toBe("success");
    expect(job.errors).toEqual([]);
    expect(job.warnings).toEqual([expect.stringContaining(cause)]);
    // Two layers, each tried five times at most. The second action and the post steps ask nothing.
    expect(service.requests.length).toBeLessThanOrEqual(10);
  });

  test("timeout ends a slow transfer, and leaves nothing half restored", async (context) => {
    const { service, job } = await setUp(context);
    await job(BUILD);
    service.faults = ({ kind, key }) => (kind === "download" && key.includes("-pack-") ? "hang" : undefined);
    const slow = await job("ls -A", { timeout: "4s" });
    expect(slow.stdout).toBe(".git\nREADME.md\n");
    expect(slow.warnings).toEqual([expect.stringContaining('longer than "timeout" allows (4 s)')]);
  });

  test("a failed v1 upload, which the library reports as saved, gets no manifest", async (context) => {
    const faults = ({ kind, key }) => (kind === "upload" && key.includes("-pack-") ? 400 : undefined);
    const { service, job } = await setUp(context, { protocol: "v1", faults });
    expect((await job(BUILD)).warnings).toHaveLength(1);
    expect(service.requests.filter(({ kind }) => kind === "finalize")).toEqual([]);
  });

  test("jobs that must not save make no request after the restore", async (context) => {
    const { service, job } = await setUp(context);
    const jobs = [
      await job(BUILD, { "save-if": " False " }),
      await job(BUILD, {}, { env: { ACTIONS_CACHE_MODE: "read" } }),
      await job(`${BUILD}; exit 1`),
      await job(BUILD, { "cache-on-failure": true }, { cancel: true }),
    ];
    expect(jobs.map((one) => /not saved: (.*)/.exec(one.log)?.[1])).toEqual([
      '"save-if" is false',
      "this job may not write to the cache",
      'the job failed, and "cache-on-failure" is not set',
      "the job was cancelled",
    ]);
    expect(service.entries()).toEqual([]);
    expect((await job(BUILD, {}, { env: { ACTIONS_CACHE_MODE: "none" } })).requests).toEqual([]);

    await job(`${BUILD}; exit 1`, { "cache-on-failure": true });
    const lookup = await job(SHOW, { "lookup-only": true });
    expect([lookup.stdout, lookup.outputs.cache["cache-hit"], lookup.counts.downloads]).toEqual(["cold\n", "true", 0]);
  });

  test("an action that runs twice in a job saves once", async (context) => {
    const { repo } = await setUp(context);
    const job = await repo.job({ steps: [{ uses }, { uses }, { run: BUILD }] });
    expect(job.counts.uploads).toBe(4);
  });

  test("a wrong input fails the step at once, and names what it takes", async (context) => {
    const { job } = await setUp(context);
    const failed = await job(BUILD, { "max-size": "lots" });
    expect(failed.status).toBe("failure");
    expect(failed.errors).toEqual(['Input "max-size" cannot be "lots". It takes a size such as 500MB or 2 GiB.']);
    expect(failed.requests).toEqual([]);
    expect((await job(BUILD, { store: "bucket" })).errors[0]).toContain("It takes github, dir:PATH, oci://");
  });

  test("a miss names the part that changed, and users' text and secrets stay out of harm's way", async (context) => {
    const { service, repo, job } = await setUp(context);
    const ref = "x/<b>`a`|##(y)&";
    await repo.branch(ref);
    await job(BUILD, { compiler: "1.94.0", "env-vars": "MY_" }, { env: { MY_FLAGS: "hunter2" } });
    const key = "</table>\n::error::forged\n##[error]forged [a](https://example.com)";
    const miss = await job(
      BUILD,
      { compiler: "1.95.0", "env-vars": "MY_", key },
      { env: { MY_FLAGS: "hunter3" }, debug: true },
    );

    expect(miss.log).toContain("compiler 1.94.0 → 1.95.0");
    expect(miss.log).toContain("MY_FLAGS changed");
    expect(miss.log).toContain("required part compiler = 1.95.0");
    expect(miss.log).toContain("Looked in github for any job");
    expect(miss.errors).toEqual([]);
    expect(miss.summary).toContain("x/&#60;b&#62;&#96;a&#96;&#124;");
    expect(miss.log + miss.summary).not.toContain("hunter");
    const stored = unpackedEntries(service).join("");
    expect(stored).toContain("$MY_FLAGS");
    expect(stored).not.toContain("hunter");
  });

  test("the bundle carries the licences of what is in it", () => {
    expect(readFileSync(join(uses, "dist/THIRD-PARTY-LICENSES.txt"), "utf8")).toMatch(/^valibot 1\..* \(MIT\)$/m);
  });
});

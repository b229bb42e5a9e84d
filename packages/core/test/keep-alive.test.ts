import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { bundleAction } from "../src/bundle/index.ts";
import { enlist, readRoster } from "../src/stores/github/roster.ts";
import { createRepo, startCacheService } from "../src/testing/index.ts";
import { folder } from "./fixtures/folder-preset.ts";

test("pull requests that fill the cache push out neither the default branch's snapshot nor a nightly job's", async () => {
  const uses = mkdtempSync(join(tmpdir(), "keep-alive-"));
  await bundleAction({ action: folder, entry: join(import.meta.dirname, "fixtures/folder-action.ts"), out: uses });
  const service = await startCacheService({ capacity: 650e3, onlyReadsCount: true });
  const repo = await createRepo({ service });
  onTestFinished(async () => {
    await repo.close();
    await service.close();
    rmSync(uses, { recursive: true });
  });
  const run = async (job, script, options = {}) => {
    const steps = [{ uses, with: { compiler: job } }, { run: script }];
    const result = await repo.job({ job, steps, ...options });
    expect(result.warnings).toEqual([]);
    return result;
  };
  const build = (bytes) => `mkdir -p out; head -c ${bytes} /dev/urandom > out/app`;
  const SHOW = "wc -c < out/app";

  await run("nightly", build(100e3), { event: "schedule" });
  await run("manual", build(100e3), { event: "workflow_dispatch" });
  await run("test", build(100e3));
  for (let push = 0; push < 3; push++) await run("test", build(200e3), { pullRequest: 1 });

  const nightly = await run("nightly", SHOW, { event: "schedule" });
  expect(nightly.stdout.trim()).toBe("100000");
  expect(nightly.counts.uploads).toBe(0);
  expect((await run("test", SHOW)).stdout.trim()).toBe("100000");
  // Nothing looked this one up.
  expect((await run("manual", SHOW)).status).toBe("failure");
});

test("the roster drops a job that pushes also run, and one that has stopped running", async () => {
  const DAY = 86_400e6;
  const main = { type: "branch", name: "main" };
  const job = { ref: main, readable: [main] };
  let bytes = Buffer.from("not a roster");
  const store = {
    find: async () => ({ read: async () => bytes }),
    putManifest: async (_, roster) => {
      bytes = roster;
    },
  };
  const saved = (name, id, follows) => ({ key: [name], id, packs: [`${id}-pack`], follows });
  const listed = async (now) => (await readRoster(store, job, now)).map(({ id }) => id);

  await enlist(store, job, [saved("a", "a1"), saved("b", "b1"), saved("c", "c1")], 0);
  await enlist(store, job, [saved("a", "a2", "a1"), saved("b", "b3", "saved-by-a-push")], 2 * DAY);

  expect(await listed(2 * DAY)).toEqual(["c1", "a2"]);
  expect(await listed(9 * DAY)).toEqual(["a2"]);
});

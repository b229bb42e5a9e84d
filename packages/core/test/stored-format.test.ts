import * as fs from "node:fs";
import { join } from "node:path";
import { zstdDecompressSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { bundleAction } from "../src/bundle/index.ts";
import { openLazyLayer } from "../src/index.ts";
import { createRepo } from "../src/testing/index.ts";
import { machine, read, scratch } from "./fixtures/disk.ts";
import { stored } from "./fixtures/format-preset.ts";
import { sampled } from "./fixtures/sampled-preset.ts";
import { SAMPLED_STORES } from "./fixtures/samples.ts";

// Never write this store again. A new format gets a store of its own beside it.
test("a store of format 1 is found under the same keys, restores whole, and can be built on", async () => {
  const { store, start, manifests } = machine();
  fs.cpSync(join(import.meta.dirname, "fixtures/format-1"), store, { recursive: true });
  const options = { inputs: { job: "build", ref: "main", matrix: '{"os":"any"}', key: "k" } };
  const [{ sources, packs }] = await manifests();
  expect(sources[0]).toMatchObject({ path: "/tmp/example/work/src/main.c", type: "file" });

  const job = await start(stored, options);
  const out = join(job.workspace, "out");
  expect(job.outputs["cache-hit"]).toBe("true");
  expect(read(out)).toEqual({ app: "program\n", twin: "program\n", nothing: "", läter: "second save\n" });
  expect(read(job.home)).toEqual({ "downloads/dep": "dependency\n" });
  expect(fs.readlinkSync(join(out, "link"))).toBe("app");
  expect(fs.readdirSync(join(out, "empty"))).toEqual([]);
  const app = fs.statSync(join(out, "app"));
  expect([app.mode & 0o777, app.nlink, Math.round(app.mtimeMs)]).toEqual([0o755, 2, 1.7e12]);

  fs.writeFileSync(join(out, "new"), "new");
  await job.finish();
  const [saved] = await manifests();
  expect([saved.format, saved.packs.filter(({ id }) => packs.some((pack) => pack.id === id))]).toEqual([2, []]);
  expect(read(join((await start(stored, options)).workspace, "out"))).toMatchObject({ app: "program\n", new: "new" });
});

async function sampledRepo(name) {
  const uses = scratch();
  await bundleAction({ action: sampled, entry: join(import.meta.dirname, "fixtures/sampled-action.ts"), out: uses });
  const repo = await createRepo();
  onTestFinished(() => repo.close());
  const { store, env } = await SAMPLED_STORES[name](repo);
  async function job(steps, options = {}) {
    const result = await repo.job({ steps: [{ uses, id: "cache", with: { store } }, ...steps], env, ...options });
    expect([result.status, result.warnings], result.log).toEqual(["success", []]);
    return result;
  }
  return { job, service: repo.service };
}

test.for(Object.keys(SAMPLED_STORES))("what %s restores whole, and stays whole", async (name) => {
  const { job, service } = await sampledRepo(name);
  const expectWhole = ({ workspace, home, outputs }) => {
    const out = join(workspace, "out");
    const app = fs.statSync(join(out, "app"));
    expect(outputs.cache["cache-hit"]).toBe("true");
    expect(read(out)).toEqual({
      app: "program\n",
      twin: "program\n",
      nothing: "",
      replaced: "again\n",
      läter: "second save\n",
      // Only the Actions cache kept a large file in another way.
      ...(name.endsWith("the Actions cache") && { large: "x".repeat(300_000) }),
    });
    expect([app.mode & 0o777, app.nlink, Math.round(app.mtimeMs)]).toEqual([0o755, 2, 1.7e12]);
    expect([fs.readlinkSync(join(out, "link")), fs.readdirSync(join(out, "empty"))]).toEqual(["app", []]);
    expect(read(join(home, "downloads"))).toEqual({ dep: "dependency\n" });
    expect(read(join(workspace, "disk"))).toEqual({ "ac/one": "result one\n", "ac/two": "result two\n" });
  };
  const fetches =
    (blobs) =>
    async ({ workspace, home, env }) => {
      const handle = fs.readFileSync(join(home, "handle"), "utf8");
      const lazy = await openLazyLayer(handle, { ...env, ...service.env() }, { ...console, mask() {} });
      for (const blob of Object.keys(blobs)) {
        const path = join(workspace, "disk/cas", blob);
        expect([await lazy.available(path), await lazy.fetch(path)]).toEqual([true, true]);
      }
      await lazy.close();
      expect(read(join(workspace, "disk/cas"))).toEqual(blobs);
    };

  await job([expectWhole, fetches({ two: "blob two\n" })]);
  await job([expectWhole, fetches({ one: "blob one\n", neighbour: "its neighbour\n", two: "blob two\n" })]);
  const last = await job([expectWhole, fetches({ one: "blob one\n", neighbour: "its neighbour\n" })]);
  expect(last.log).not.toContain("saved:");
});

test.for(["915fefd", "94b1930"])("the snapshots on the roster of %s are still kept alive", async (release) => {
  const { job, service } = await sampledRepo(`${release} left in the Actions cache`);
  const entries = service.entries();
  const roster = entries.findLast(({ key }) => key.startsWith("cp-roster-"));
  const members = JSON.parse(
    zstdDecompressSync(fs.readFileSync(roster.path))
      .toString()
      .match(/\[\{.*\}\]/)[0],
  );
  // A roster expires, so the job's clock is set back to the day of the sample.
  const clock = join(scratch(), "clock.cjs");
  fs.writeFileSync(
    clock,
    `const { now } = Date, back = now() - ${members[0].listedAt / 1000}; Date.now = () => now() - back;`,
  );

  const other = await job([{ run: "mkdir -p out; echo other > out/app" }], {
    job: "other",
    env: { NODE_OPTIONS: `--require=${clock}`, GITHUB_REPOSITORY: "octo/shares-nothing" },
  });

  expect(members).toHaveLength(2);
  expect(other.requests.map(({ matched }) => matched)).toEqual(
    expect.arrayContaining(members.flatMap(({ id, packs }) => [id, ...packs])),
  );
});

import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { machine, read } from "./fixtures/disk.ts";
import { stored } from "./fixtures/format-preset.ts";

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
  expect((await manifests())[0].packs).toEqual(expect.arrayContaining(packs));
});

import { join } from "node:path";
import { expect, test } from "vitest";
import { definePreset, input } from "../src/index.ts";
import { machine, read, write } from "./fixtures/disk.ts";

const tool = (more = {}) =>
  definePreset({
    name: "tool",
    description: "",
    ...more,
    layers: ({ resolve, workspace }) => [
      { name: "out", kind: "build", roots: [{ name: "out", path: resolve("~/out") }], sources: { roots: [workspace] } },
    ],
  });

test("verify puts nothing in place, names the file that differs, and leaves a preset's own input of that name alone", async () => {
  const { start } = machine();
  const run = async (preset, outputs, inputs = {}) => {
    const job = await start(preset, { inputs });
    const found = read(join(job.home, "out"));
    write(join(job.home, "out"), outputs);
    return { ...(await job.finish()), found };
  };
  await run(tool(), { same: "1", other: "1" });

  const verified = await run(tool(), { same: "1", other: "2", added: "1" }, { verify: "true" });
  expect([verified.found, verified.outputs["cache-hit"], verified.fail]).toEqual([{}, "false", []]);
  expect(verified.warn).toEqual([expect.stringMatching(/^tool out: other differs/)]);
  expect(verified.info).toContain("tool out: verified: the snapshot differs from this build in 1 of 2 units: other");

  const own = tool({ inputs: { verify: input.flag({ description: "" }) } });
  expect((await run(own, {}, { verify: "true" })).found).toEqual({ same: "1", other: "2", added: "1" });
});

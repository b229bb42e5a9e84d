import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { definePreset, runTool, terminalHost } from "../src/index.ts";
import { Progress } from "../src/report/progress.ts";
import { isAbandoned, ownMark } from "../src/system/leftovers.ts";
import { machine, scratch } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";

vi.mock("../src/snapshot/manifest.ts", async (original) => ({ ...(await original()), MAX_ENTRIES: 50 }));

const many = (count, below) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`${below}/${at}`, ""]));
const oneLayer = (more) =>
  definePreset({
    name: "one",
    description: "",
    layers: ({ resolve }) => [
      { name: "out", kind: "build", roots: [{ name: "out", path: resolve("out") }], ...more(resolve) },
    ],
  });

test("a layer with too many files is refused as the count passes the limit, unless pruning brings it back", async () => {
  const { job } = machine();
  const skip = vi.fn();
  const counted = oneLayer((resolve) => ({ roots: [{ name: "out", path: resolve("out"), skip }] }));
  const pruned = (dropped) =>
    oneLayer(() => ({
      select: ({ files }) => [
        { name: "old", verdict: "dropped", paths: files.slice(0, dropped).map(({ path }) => path) },
      ],
    }));
  const refused = [expect.stringMatching(/cannot have more than \d+ files. Leave some out with "exclude"/)];

  expect((await job(counted, { outputs: many(200, "out") })).warn).toEqual(refused);
  expect(skip).toHaveBeenCalledTimes(51);
  expect((await job(pruned(9), { outputs: many(60, "out") })).warn).toEqual(refused);
  expect((await job(pruned(10), { outputs: many(60, "out") })).warn).toEqual([]);
});

test("too many sources are refused before any is read", async () => {
  const preset = oneLayer((resolve) => ({ sources: { roots: [resolve("src")] } }));

  const { warn } = await machine().job(preset, { files: many(51, "src") });

  expect(warn).toEqual([expect.stringContaining("more than 50 sources")]);
});

test("a store in the checkout is no source, and no layer holds it", async () => {
  const changes = [];
  const preset = oneLayer((resolve) => ({
    sources: {
      roots: [resolve(".")],
      alsoChanged: (facts) => {
        // The build made `out` in the root.
        changes.push(...facts.changes.filter(({ path }) => path !== resolve(".")));
        return [];
      },
    },
  }));
  const { job } = machine();
  const kept = join(scratch(), "kept");
  const options = {
    inputs: { store: "dir:ci/cache/store", "cache-directories": "ci" },
    files: { "src/a": "a" },
    outputs: { "out/a": "built" },
  };
  const cold = await job(preset, options);
  fs.cpSync(join(cold.workspace, "ci"), kept, { recursive: true });

  const warm = await job(preset, {
    ...options,
    before: (workspace) => fs.cpSync(kept, join(workspace, "ci"), { recursive: true }),
  });

  expect([warm.found["out/a"], changes, warm.warn]).toEqual(["built", [], []]);
  expect(warm.debug).toContain("one directories: not saved: it is empty");
});

test("a store that is a plain file, or lies below one, is no first run", async () => {
  for (const store of ["dir:notes", "dir:notes/store"]) {
    const { info, warn } = await machine().job(folder, { inputs: { store }, files: { notes: "" } });

    expect(warn).toEqual([expect.stringMatching(/notes is a file. Set "store" to a folder/)]);
    expect(info.join()).not.toContain("first run");
  }
});

test.for([
  ["2000", 1],
  ["2000B", 0],
  ["2000000000", 0],
])("a max-size of %s gets %i warnings", async ([size, count]) => {
  const { warn } = await machine().job(folder, { inputs: { "max-size": size }, outputs: { "out/a": "built" } });

  expect(warn).toEqual(Array(count).fill(expect.stringContaining("no unit, so it means 2000 bytes. Write 2000MB")));
});

test("a tool's answer counts though a server that it started keeps its output open", async () => {
  const { stdout } = await runTool("sh", ["-c", "sleep 600 & echo $!"], { cwd: scratch(), env: process.env });

  expect(process.kill(Number(stdout))).toBe(true);
});

test("what a live process made is never a leftover, and what another machine made only after a day", () => {
  const [here, pid, start] = ownMark().split("-");
  const [justNow, longAgo] = [Date.now(), Date.now() - 26 * 3_600_000];

  expect(isAbandoned(ownMark(), longAgo)).toBe(false);
  expect(isAbandoned(`${here}-${pid}-${start}1`, justNow)).toBe(true);
  expect([justNow, longAgo].map((time) => isAbandoned("00000000-1-1", time))).toEqual([false, true]);
});

test("off a terminal, a long transfer prints a line every five seconds", () => {
  vi.useFakeTimers();
  const written = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => void [vi.useRealTimers(), written.mockRestore()]);
  const { log } = terminalHost({ inputs: {}, env: {}, workspace: ".", jobFolder: ".", stateFile: "" });
  const progress = new Progress(log, "Saving");

  for (let second = 0; second < 12; second++) {
    progress.advance("layer", 100e6, 2e9);
    vi.advanceTimersByTime(1000);
  }
  progress.stop();

  expect(written.mock.calls.flat()).toEqual([
    "Saving █████░░░░░░░░░░░░░░░ 500 MB of 2.0 GB (5 s)\n",
    "Saving ██████████░░░░░░░░░░ 1.0 GB of 2.0 GB (10 s)\n",
  ]);
});

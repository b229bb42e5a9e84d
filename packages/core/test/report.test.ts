import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { countFiles, definePreset, printRestore, printSave, totalOutputs } from "../src/index.ts";
import { restorePreset } from "../src/restore/restore.ts";
import { savePreset } from "../src/save/save.ts";
import { machine, write } from "./fixtures/disk.ts";

function presetWith(count, name = "tool") {
  return definePreset({
    name,
    description: "A preset for tests",
    layers: ({ resolve }) => [
      { name: "out", kind: "build", times: "aged", roots: [{ name: "out", path: resolve(name) }], count },
    ],
  });
}

/** Several presets in one step, and what they reported. */
function together(...presets) {
  const seen = { reports: [], summaries: [] };
  const hostOf = (host, { name }) => ({
    ...host,
    state: (key) => host.state(name + key),
    setState: (key, value) => host.setState(name + key, value),
  });
  const action = {
    async main(host) {
      printRestore(host, await Promise.all(presets.map((preset) => restorePreset(preset, hostOf(host, preset)))));
    },
    async post(host, status) {
      seen.reports = await Promise.all(presets.map((preset) => savePreset(preset, hostOf(host, preset), status)));
      seen.summaries = [];
      printSave({ ...host, summary: (text) => seen.summaries.push(text) }, seen.reports);
    },
  };
  return { action, seen };
}

const packages = countFiles("package", (relative) => relative.endsWith(".pkg"));

/** A job whose tool reads the packages that are there, and fetches the others. */
async function install({ start }, action, names, options = {}) {
  const job = await start(action, options);
  for (const name of names) {
    if (existsSync(join(job.workspace, name))) readFileSync(join(job.workspace, name));
    else write(job.workspace, { [name]: name });
  }
  return job.finish();
}

test("a job counts what its tool read and wrote, whether or not it saves", async () => {
  const [disk, tool] = [machine(), presetWith(packages)];
  const cold = await install(disk, tool, ["tool/a.pkg", "tool/b.pkg", "tool/c.pkg", "tool/notes"]);
  const reading = await install(disk, tool, ["tool/a.pkg", "tool/b.pkg", "tool/d.pkg"], {
    inputs: { "save-if": "false" },
  });
  const warm = await install(disk, tool, ["tool/a.pkg"]);
  const other = await install(disk, tool, ["tool/z.pkg"]);

  expect(cold.info.slice(1, 3)).toEqual([
    expect.stringMatching(/^tool: Reused 0 of 3 packages\. Cost [\d.]+ m?s\.$/),
    "tool: Built 3 packages: first run of this job.",
  ]);
  expect(reading.info[1]).toContain("Reused 2 of 3 packages. Cost");
  expect(warm.info.slice(1)).toEqual([
    expect.stringContaining("Reused 1 of 1 package."),
    "tool out: unchanged, nothing uploaded",
  ]);
  expect(other.info[2]).toMatch(/The restored packages went unused: .*only a later step sets/);
  expect(await disk.manifests()).toHaveLength(2);
});

test("presets in one step share a summary and outputs, and each knows whether the job used it", async () => {
  const disk = machine();
  const { action, seen } = together(presetWith(packages, "one"), presetWith(packages, "two"));
  const used = async (names, options) => {
    const job = await install(disk, action, names, options);
    return [job.outputs["cache-hit"], ...seen.reports.map((report) => report.used)];
  };

  expect(await used(["one/a.pkg"])).toEqual(["false", true, false]);
  expect(await used(["one/a.pkg", "two/notes"])).toEqual(["false", true, true]);
  expect(await used(["two/notes"])).toEqual(["true", false, true]);
  expect(seen.summaries).toEqual([expect.stringMatching(/<b>one.*The restore went unused.*<b>two/s)]);
  expect(await used(["one/a.pkg", "two/b.pkg"])).toEqual(["true", true, true]);
  expect(totalOutputs(seen.reports)).toMatchObject({ reused: 1, built: 1, "saved-seconds": undefined });
});

test.runIf(process.platform === "linux")(
  "a disk that shows no reads gives no count, and no word of waste",
  async () => {
    const disk = machine();
    const { action, seen } = together(presetWith(packages));
    await install(disk, action, ["tool/a.pkg"]);

    const job = await disk.start(action, { before: (workspace) => execFileSync("chattr", ["+A", workspace]) });
    readFileSync(join(job.workspace, "tool/a.pkg"));
    await job.finish();

    expect(seen.reports[0].used).toBeUndefined();
    expect(job.info.slice(1)).toEqual([
      expect.stringContaining("Restored 1 file. Cost"),
      expect.stringContaining("unchanged"),
    ]);
  },
);

test("time that overlaps is saved once, the dearest cause comes first, and users' text stays text", async () => {
  const name = "</li></pre>\n\n# <img src=x> [a](b)\n::error::c";
  const built = [
    { name: "a", cause: "cheap", ms: 1000 },
    { name: "b", cause: "cheap", ms: 1000 },
    { name, cause: `dear ${name}`, ms: 61_000 },
    { name: "d", cause: "untimed" },
  ];
  const spans = [
    [100_000, 190_000],
    [0, 120_000],
    [10, 20],
  ];
  const { action, seen } = together(presetWith(() => ({ noun: "crate", reused: 3, spans, built })));

  const job = await machine().job(action);

  expect(job.info[1]).toMatch(/^tool: Reused 3 of 7 crates\. Saved about 3 min 10 s, and cost /);
  expect(seen.summaries[0]).toMatch(/Built 1 crate in 1 min 1 s .*Built 2 crates in 2.0 s .*Built 1 crate &#40;d/);
  expect(seen.summaries[0].trim()).not.toMatch(/\n|<img|<\/pre>|\]\(|::/);
});

test("the chart has this job's last runs that saved, and a cache that does not pay says so", async () => {
  const disk = machine();
  const { action, seen } = together(presetWith(() => ({ noun: "crate", reused: 1, spans: [[0, 1]], built: [] })));
  const run = async (text, job = "build") => {
    const { info } = await disk.job(action, {
      inputs: { job, "shared-key": "all" },
      outputs: text ? { "tool/a": text } : {},
    });
    return [seen.summaries[0].match(/█/g)?.length ?? 0, info.some((line) => line.includes("cost more than it saved"))];
  };

  const runs = [await run("1"), await run("2"), await run(), await run("x", "lint"), await run("3"), await run("4")];
  for (const text of "567890") await run(text);

  const rows = seen.summaries[0].split("│").length - 2;
  expect(runs.map(([bars, said]) => [bars > 0, said])).toEqual(
    [false, true, true, false, true, true].map((bars, at) => [bars, at === 5]),
  );
  expect(rows).toBe(8);
  expect(seen.summaries[0]).toMatch(/this run +1 of 1 +[\d.]+ m?s ░+│█+ 1 ms<\/pre>/);
});

test("a count that fails costs only the count", async () => {
  const disk = machine();
  const job = await disk.job(
    presetWith(() => ({ noun: "crate" })),
    { outputs: { "tool/a": "built" } },
  );

  expect(job.info.join("\n")).toMatch(/cannot be counted: .*reused/);
  expect(job.warn).toEqual([]);
  expect(await disk.manifests()).toHaveLength(1);
});

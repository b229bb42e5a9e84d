import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { definePreset, input, openLazyLayer } from "../src/index.ts";
import { budgetOf } from "../src/save/decide.ts";
import { planPacks } from "../src/snapshot/pack-plan.ts";
import { machine, read } from "./fixtures/disk.ts";

/** Each folder in `out/` is a unit. The inputs say which the job used, and which a lock file names. */
const units = (kind, more = {}) =>
  definePreset({
    name: "units",
    description: "",
    inputs: { used: input.words({ description: "" }), locked: input.words({ description: "" }) },
    layers: ({ inputs, resolve }) => [
      {
        name: "out",
        kind,
        roots: [{ name: "out", path: resolve("out") }],
        select: ({ files }) =>
          files
            .filter((file) => file.type === "directory")
            .map(({ relative: name, path }) => ({
              name,
              paths: [path],
              verdict: inputs.locked.includes(name) ? "needed" : inputs.used.includes(name) ? "used" : "idle",
            })),
        ...more,
      },
    ],
  });

function setUp(preset) {
  const m = machine();
  return {
    ...m,
    /** Makes a unit of 100 bytes for each name in `made`. */
    run(made, inputs) {
      const files = [...made].flatMap((name) =>
        [1, 2].map((part) => [`out/${name}/${part}`, `${name}${part}`.repeat(25)]),
      );
      return m.job(preset, { inputs, outputs: Object.fromEntries(files) });
    },
    async stored() {
      const { found } = await m.job(preset, { inputs: { "save-if": "false" } });
      const names = Object.keys(found).map((name) => name.split("/")[1]);
      expect(names.length).toBe(2 * new Set(names).size);
      return [...new Set(names)].sort().join("");
    },
  };
}

test("a build layer keeps what was used, then the most recently used, up to 1.5 times the peak", async () => {
  const { run, stored, manifests } = setUp(units("build"));
  await run("abcd", { used: "a b c d" });
  await run("e", { used: "b c d e" });
  await run("f", { used: "c d e f" });
  expect(await stored()).toBe("abcdef");
  const third = await run("g", { used: "g" });
  expect(third.debug).toContain("units out: dropped a (100 B): not used lately, and the layer is full");
  expect(Object.keys(read(third.workspace))).toContain("out/a/1");
  expect(await stored()).toBe("bcdefg");

  await run("", { used: "b" });
  expect(await manifests()).toHaveLength(4);
});

test("a peak counts for the 14 days up to the previous save, so a quiet month empties nothing", async () => {
  const { run, stored } = setUp(units("build"));
  await run("abcd", { used: "a b c d" });
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 30 * 86_400_000, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  await run("e", { used: "a e" });
  expect(await stored()).toBe("abcde");
  await run("f", { used: "e f" });
  expect(await stored()).toBe("aef");
});

test("max-size drops whole units, and takes effect with nothing else changed", async () => {
  const { run, stored } = setUp(units("build"));
  await run("abc", { used: "a b c" });
  await run("", { used: "b c", "max-size": "0.25 kB" });
  expect(await stored()).toBe("bc");
});

test("a download layer keeps what lock files name, and what each job used on its latest run", async () => {
  const { run, stored } = setUp(units("download"));
  await run("abx", { job: "one", locked: "a", used: "b" });
  await run("c", { job: "two", locked: "a", used: "c" });
  expect(await stored()).toBe("abc");
  await run("de", { job: "one", locked: "e", used: "d" });
  expect(await stored()).toBe("cde");
});

test("through many rewrites a restore never fetches more than a quarter above what it needs", async () => {
  const { job, manifests } = machine();
  const preset = units("build", { select: undefined });
  const text = (seed) => `${seed}`.padEnd(1000, ".");
  await job(preset, { outputs: Object.fromEntries([..."abcdefghij"].map((name) => [`out/${name}`, text(name)])) });
  for (let round = 0; round < 20; round++)
    await job(preset, { outputs: { [`out/${"abcdefghij"[(round * round) % 10]}`]: text(round) } });
  for (const { packs } of await manifests()) {
    expect(packs.reduce((sum, pack) => sum + pack.size, 0)).toBeLessThanOrEqual(12_500);
    expect(packs.length).toBeLessThanOrEqual(12);
  }
});

test("a pull request never rewrites a pack that it inherited", async () => {
  const { job, manifests } = machine();
  const preset = units("build", { select: undefined });
  await job(preset, { outputs: { "out/small": "stays", "out/large": "x".repeat(1000) } });
  await job(preset, { inputs: { ref: "refs/pull/1/merge" }, outputs: { "out/large": "new" } });
  await job(preset, { outputs: { "out/large": "new" } });
  expect((await manifests()).map(({ packs }) => packs.map((pack) => pack.size).sort())).toEqual([
    [8],
    [1005, 3],
    [1005],
  ]);
});

/** So many megabytes. */
const contents = (count, more) =>
  Array.from({ length: count }, () => ({ size: 1e6, lazy: false, volatile: false, onDisk: true, ...more }));

test("a layer that grows by 4% a commit uploads less than twice what is new, within the requests of a job", () => {
  const budget = budgetOf(0, 3);
  const layer = contents(1000);
  const save = (first) => {
    for (const content of layer) content.volatile = !first && !content.pack;
    const planned = planPacks(layer, { budget, first, frozen: () => false });
    for (const held of planned) {
      const pack = { size: held.length * 1e6 };
      for (const content of held) content.pack = pack;
    }
    expect(planned.length).toBeLessThanOrEqual(first ? 6 : 2);
    expect(new Set(layer.map(({ pack }) => pack)).size).toBeLessThanOrEqual(11);
    return planned.flat().length;
  };
  save(true);
  const uploaded = Array.from({ length: 12 }, () => layer.push(...contents(40)) && save(false));
  expect(uploaded.reduce((sum, size) => sum + size)).toBeLessThan(2 * 12 * 40);
});

test("a save takes in the smallest packs when the snapshot is full, or has four and some are small", () => {
  const packed = (size) => contents(size, { pack: { size: size * 1e6 } });
  const plan = (packs, ...sizes) =>
    planPacks([...sizes.flatMap(packed), ...contents(100, { volatile: true })], {
      budget: { uploads: 6, packs },
      first: false,
      frozen: () => false,
    }).map((pack) => pack.length);
  expect(plan(3, 500, 10)).toEqual([100]);
  expect(plan(3, 500, 400, 300)).toEqual([400]);
  expect(plan(11, 500, 20, 10)).toEqual([100]);
  expect(plan(11, 500, 40, 20, 10)).toEqual([30, 100]);
  expect(plan(11, 20, 3, 2, 1)).toEqual([6, 100]);
  const tiny = planPacks([...[500, 400, 30, 2].flatMap(packed), ...contents(1)], {
    budget: { uploads: 6, packs: 11 },
    first: false,
    frozen: () => false,
  });
  expect(tiny.map((pack) => pack.length)).toEqual([3]);
});

test("large saves stay within the upload budget, with volatile content apart", () => {
  const facts = { budget: { uploads: 6, packs: 7 }, first: true, frozen: () => false };
  const packs = planPacks([...contents(4000), ...contents(100, { volatile: true })], facts);
  expect(packs.map((pack) => [...new Set(pack.map((content) => content.volatile))])).toEqual([
    ...Array(5).fill([false]),
    [true],
  ]);
  const later = (list) => planPacks(list, { ...facts, first: false }).map((pack) => pack.length);
  expect(later(contents(30, { volatile: true }))).toEqual([30]);
  expect(later(contents(500, { volatile: true }))).toEqual([250, 250]);
  expect(later([...contents(100), ...contents(400, { volatile: true })])).toEqual([100, 400]);
  expect(planPacks(contents(320, { lazy: true }), facts).map((pack) => pack.length)).toEqual(Array(10).fill(32));
  expect(planPacks(contents(8000, { lazy: true }), facts)).toHaveLength(44);
  const allFetched = (count) => planPacks(contents(count, { lazy: true }), { ...facts, fetchesAll: true });
  expect([allFetched(320).length, allFetched(8000).length]).toEqual([2, 5]);
});

test("lazy files stay in the store until asked for, and are carried into the next snapshot unfetched", async () => {
  let handle = "";
  const afterRestore = ({ lazyHandle }) => {
    handle = lazyHandle;
  };
  const preset = units("build", {
    select: undefined,
    times: "aged",
    lazy: (name) => name.startsWith("blobs/"),
    afterRestore,
  });
  const { job, start } = machine();
  await job(preset, { outputs: { "out/index": "one", "out/blobs/a": "first" } });
  expect((await job(preset, { outputs: { "out/blobs/b": "second" } })).found).toEqual({ "out/index": "one" });

  const { workspace } = await start(preset);
  const lazy = await openLazyLayer(handle, {}, { ...console, mask() {} });
  const path = join(workspace, "out/blobs/a");
  expect([lazy.size(path), await lazy.available(path), await lazy.fetch(`${path}-unknown`)]).toEqual([5, true, false]);
  expect(await Promise.all([lazy.fetch(path), lazy.fetch(path)])).toEqual([true, true]);
  await lazy.close();
  expect(read(workspace)).toEqual({ "out/index": "one", "out/blobs/a": "first" });
});

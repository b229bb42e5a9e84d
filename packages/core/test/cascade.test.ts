import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { machine, read, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";

function setUp() {
  const m = machine();
  const save = (text, inputs) => m.job(folder, { inputs, files: { "out/who": text } });
  const restore = (inputs) => m.job(folder, { inputs: { ...inputs, "save-if": "false" } });
  return { ...m, save, restore, who: async (inputs) => (await restore(inputs)).found["out/who"] };
}

test("the cascade: these lock files, this job, restore-keys, any job", async () => {
  const { save, who, restore } = setUp();
  const me = { job: "test", lock: "new", "restore-keys": "missing\r\n\r\n  warm-up  \n" };
  await save("these lock files", me);
  await save("this job", { job: "test", lock: "old" });
  await save("restore key", { job: "nightly", "shared-key": "warm-up" });
  await save("any job", { job: "lint" });

  expect(await who(me)).toBe("these lock files");
  expect(await who({ ...me, lock: "newer" })).toBe("this job");
  expect(await who({ ...me, job: "docs" })).toBe("restore key");
  expect(await who({ job: "docs" })).toBe("any job");
  expect(await who({ ...me, compiler: "2.0" })).toBeUndefined();
  expect(await who({ ...me, key: "other" })).toBeUndefined();
  expect(await who({ ...me, "prefix-key": "v2" })).toBeUndefined();

  const partial = await restore({ ...me, lock: "newer" });
  expect(partial.outputs["cache-hit"]).toBe("false");
  expect(partial.info[0]).toContain("lock old → newer");
});

test("a job's own snapshot on the default branch beats another job's on this branch", async () => {
  const { save, who } = setUp();
  await save("own, on main", { job: "test", ref: "main" });
  await save("another's, here", { job: "lint", ref: "feature" });
  expect(await who({ job: "test", ref: "feature" })).toBe("own, on main");
});

test("a pull request reads its own ref, then its base, then the default branch, and no branch reads it", async () => {
  const { save, who } = setUp();
  const pull = { ref: "refs/pull/7/merge", "base-ref": "release" };
  await save("main", { ref: "main" });
  expect(await who(pull)).toBe("main");
  await save("base", { ref: "release" });
  expect(await who(pull)).toBe("base");
  await save("pull", pull);
  expect(await who(pull)).toBe("pull");
  expect([await who({ ref: "7" }), await who({ ref: "release" })]).toEqual(["main", "base"]);
});

test("each matrix entry has its own snapshot, however its keys are ordered, until shared-key joins them", async () => {
  const { save, who } = setUp();
  await save("one", { matrix: '{"os":"linux","n":1}' });
  await save("two", { matrix: '{"os":"linux","n":2}' });
  await save("shared", { matrix: '{"n":3}', "shared-key": "all" });
  await save("newest", { job: "other" });
  expect(await who({ matrix: '{ "n": 1,\r\n "os": "linux" }' })).toBe("one");
  expect(await who({ matrix: '{"n":4}', job: "x", "shared-key": "all" })).toBe("shared");
});

test("when this ref's snapshot has lost a pack, the default branch's is used, and the job repairs its own", async () => {
  const { job, store, manifests } = setUp();
  await job(folder, { outputs: { "out/a": "main" } });
  await job(folder, { inputs: { ref: "feature" }, outputs: { "out/b": "feature" } });
  const lost = (await manifests())[0].packs.at(-1).id;
  rmSync(
    join(
      store,
      readdirSync(store, { recursive: true }).find((name) => name.includes(lost)),
    ),
  );

  const fallback = await job(folder, { inputs: { ref: "feature" } });
  expect(fallback.found).toEqual({ "out/a": "main" });
  expect(fallback.info[0]).toContain("pack evicted");
  expect((await job(folder, { inputs: { ref: "feature" } })).info[0]).not.toContain("pack evicted");
});

test("new key parts alone cost a manifest and no pack", async () => {
  const { job, manifests } = setUp();
  await job(folder, { outputs: { "out/a": "text" } });
  await job(folder, { inputs: { lock: "two" } });
  const [second, first] = await manifests();
  expect([second.key.preferred.lock, second.packs]).toEqual(["two", first.packs]);
});

test("jobs that race on a download layer keep each other's files", async () => {
  const { start } = setUp();
  const [one, two] = [
    await start(folder, { slot: "one" }),
    await start(folder, { slot: "two", inputs: { job: "two" } }),
  ];
  write(one.home, { "downloads/a": "a", "downloads/both": "both" });
  write(two.home, { "downloads/b": "b", "downloads/both": "both" });
  await one.finish();
  await two.finish();
  expect(two.info.at(-1)).toContain("5 B reused, 1 B new");
  expect(read((await start(folder)).home)).toEqual({
    "downloads/a": "a",
    "downloads/b": "b",
    "downloads/both": "both",
  });
});

test("a failed job that restored nothing does not displace a fuller snapshot", async () => {
  const { start, job } = setUp();
  const early = await start(folder, { slot: "early", inputs: { "cache-on-failure": "yes" } });
  await job(folder, { outputs: { "out/a": "a whole build" } });
  write(early.workspace, { "out/a": "a stub" });
  await early.finish("failure");
  expect((await job(folder)).found).toEqual({ "out/a": "a whole build" });
});

test("files that are there already are neither overwritten nor removed", async () => {
  const { job } = setUp();
  await job(folder, { outputs: { "out/a": "cached", "out/b/c": "cached", "out/d/e": "cached" } });
  const { found } = await job(folder, { files: { "out/a": "mine", "out/b": "mine", "out/d/f": "mine" } });
  expect(found).toEqual({ "out/a": "mine", "out/b": "mine", "out/d/e": "cached", "out/d/f": "mine" });
});

test.for([
  ["beside the snapshot's", { "out/a": "theirs", "out/b": "mine" }, "out/b"],
  ["in the place of the snapshot's", { "out/a": "mine" }, "out/a"],
])("a file that was there before the restore, %s, is saved by a job that does nothing", async ([, expected, own]) => {
  const { job } = machine();
  await job(folder, { outputs: { "out/a": "theirs" } });
  await job(folder, { files: { [own]: "mine" } });
  expect((await job(folder)).found).toEqual(expected);
});

test("cache-directories takes directories, files and globs, and exclude leaves out what it names", async () => {
  const { job } = setUp();
  const inputs = {
    "cache-directories": "my tools/ \r\n\r\nsingle.txt\npkg/*/gen\n!my tools/skip\nout\nnot-there",
    exclude: "*.log\nout/tmp/\nnested/secret",
  };
  const kept = ["my tools/a", "single.txt", "pkg/x/gen/a", "out/a", "out/nested/a"];
  const left = ["my tools/skip/a", "my tools/deep/a.log", "other.txt", "pkg/x/src/a", "out/tmp/a", "out/nested/secret"];
  const cold = await job(folder, {
    inputs,
    outputs: Object.fromEntries([...kept, ...left].map((name) => [name, name])),
  });
  expect(cold.warn).toEqual([]);
  expect(Object.keys(read(cold.workspace))).toHaveLength(kept.length + left.length);

  const warm = await job(folder, { inputs });
  expect(Object.keys(warm.found).sort()).toEqual(kept.sort());
  expect(warm.info.join("\n")).toMatch(/^folder .*directories: unchanged, nothing uploaded/m);
});

import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { definePreset } from "../src/index.ts";
import { machine, write } from "./fixtures/disk.ts";

const tool = (name, sources = {}) =>
  definePreset({
    name,
    description: "",
    layers: ({ resolve }) => [
      {
        name: "out",
        kind: "build",
        roots: [{ name: "out", path: resolve(`~/${name}`) }],
        occupied: () => fs.existsSync(resolve(`~/${name}`)),
        sources: { roots: [resolve("project")], ...sources },
      },
    ],
  });
const make = tool("make");
const FILES = { "project/a.c": "aaa", "project/b.c": "bbb", "project/dir/c.c": "ccc", outside: "not a source" };
const git = (cwd, ...args) =>
  execFileSync(
    "git",
    ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "protocol.file.allow=always", ...args],
    { cwd, stdio: "pipe" },
  );

const names = (folder) => fs.readdirSync(folder, { recursive: true }).filter((name) => !name.includes(".git"));
const timeOf = (...path) => fs.lstatSync(join(...path), { bigint: true }).mtimeNs;

function setUp() {
  const { start } = machine();
  /** Runs a job whose checkout has times from 2001, and says which sources look newer than each tool's output. */
  return async (
    presets,
    files = {},
    { during = (_) => {}, prepare = (_) => {}, checkedOutAt = 1e9, ...options } = {},
  ) => {
    const before = async (workspace) => {
      await prepare(workspace);
      for (const name of names(workspace)) fs.lutimesSync(join(workspace, name), checkedOutAt, checkedOutAt);
    };
    const job = await start(presets, { files: { ...FILES, ...files }, before, ...options });
    const project = join(job.workspace, "project");
    const newer = {};
    for (const { name } of [presets].flat()) {
      const built = fs.existsSync(join(job.home, name, "output")) ? timeOf(job.home, name, "output") : 0n;
      newer[name] = names(project)
        .filter((source) => timeOf(project, source) > built)
        .sort();
    }
    const times = Object.fromEntries(names(job.workspace).map((name) => [name, timeOf(job.workspace, name)]));
    await during(project);
    for (const { name } of [presets].flat()) write(job.home, { [`${name}/output`]: `${Math.random()}` });
    await job.finish();
    expect(job.warn).toEqual([]);
    return { ...job, newer: newer.make, all: newer, times };
  };
}

test("unchanged sources get their very times back, and an edit of equal size looks new, whatever the checkout did", async () => {
  const run = setUp();
  const cold = await run(make);
  const warm = await run(make);
  expect([warm.newer, warm.times]).toEqual([[], cold.times]);

  const edit = await run(make, { "project/a.c": "AAA" });
  expect(edit.newer).toEqual(["a.c"]);
  expect(edit.times["project/a.c"]).toBeLessThanOrEqual(BigInt(Date.now()) * 1_000_000n);
  expect(edit.times.outside).toBe(10n ** 18n);
  expect((await run(make)).newer).toEqual(["a.c"]);
});

test("an edit from which nothing was built is not saved, and is still new to the next job", async () => {
  const { start, manifests } = machine();
  const cold = await start(make, { files: FILES });
  write(cold.home, { "make/output": "built" });
  await cold.finish();
  const edited = { files: { ...FILES, "project/a.c": "AAA" } };
  await (await start(make, edited)).finish();
  expect(await manifests()).toHaveLength(1);

  const { home, workspace } = await start(make, edited);
  const isNew = (name) => timeOf(workspace, "project", name) > timeOf(home, "make/output");
  expect(["a.c", "b.c"].map(isNew)).toEqual([true, false]);
});

test("a directory gets its time back only if its listing is the same", async () => {
  const run = setUp();
  await run(make, { "project/dir/gone.c": "x" });
  expect((await run(make)).newer).toEqual(["dir"]);
});

test("what a job changed, added or removed itself is new next time, even if it covered its tracks", async () => {
  let changes = [];
  const preset = tool("make", {
    alsoChanged: (facts) =>
      facts.changes.flatMap(({ path, change }) => changes.push(`${change} ${path.split("/").pop()}`) && []),
  });
  const run = setUp();
  await run(
    preset,
    {},
    {
      during(project) {
        fs.writeFileSync(join(project, "a.c"), "for a moment");
        fs.writeFileSync(join(project, "a.c"), "aaa");
        fs.utimesSync(join(project, "a.c"), 1e9, 1e9);
        write(project, { "dir/c.c": null, "dir/generated.c": "x" });
      },
    },
  );
  changes = [];
  expect((await run(preset)).newer).toEqual(["a.c", "dir", "dir/c.c"]);
  expect(changes.sort()).toEqual(["edited a.c", "edited c.c", "edited dir", "removed generated.c"]);
});

test("a link is new when what it leads to is, and what it newly leads to is new", async () => {
  const run = setUp();
  const links = {
    "project/link": { link: "hop" },
    "project/hop": { link: "a.c" },
    "project/out": { link: "../outside" },
  };
  await run(make, links);
  expect((await run(make, links)).newer).toEqual([]);
  const edited = { ...links, "project/a.c": "new", outside: "new" };
  expect((await run(make, edited)).newer).toEqual(["a.c", "hop", "link", "out"]);
  expect((await run(make, { ...edited, "project/hop": { link: "b.c" } })).newer).toEqual(["b.c", "hop", "link"]);
});

test.for([
  ["were another job's", { inputs: { job: "other" } }, "first run of this job"],
  ["were built at another path", { slot: "elsewhere" }, "Check out at the same path in every run"],
])("every source is new when the outputs %s", async ([, options, cause]) => {
  const run = setUp();
  await run(make);
  const { newer, info } = await run(make, {}, options);
  expect(newer).toEqual(["a.c", "b.c", "dir", "dir/c.c"]);
  expect(info[0]).toContain(cause);
});

test("outputs that were there already are left alone with their sources, and saved without a record", async () => {
  const run = setUp();
  await run(make);
  const occupied = await run(make, {}, { prepare: (workspace) => write(workspace, { "../home/make/output": "mine" }) });
  expect(new Set(Object.values(occupied.times))).toEqual(new Set([10n ** 18n]));
  expect((await run(make)).newer).toEqual(["a.c", "b.c", "dir", "dir/c.c"]);
});

test.for([0, 1])(
  "two presets with snapshots from different commits both see what is new to them (order %i)",
  async (order) => {
    const run = setUp();
    const other = tool("other");
    await run(other, { "project/a.c": "old" });
    await run(make, { "project/b.c": "old" });
    const both = order ? [make, other] : [other, make];
    const { all } = await run(both);
    expect(all.make).toContain("b.c");
    expect(all.other).toContain("a.c");
    expect((await run(both)).all).toEqual({ make: [], other: [] });
  },
);

test("in a checkout, submodules and untracked files count, ignored ones do not, and git sees no change", async () => {
  const run = setUp();
  const prepare = (workspace) => {
    for (const folder of [join(workspace, "project/dir"), workspace]) {
      git(folder, "init");
      git(folder, "add", ".");
      git(folder, "commit", "-m", "All");
    }
    write(workspace, { "project/untracked.c": "x", "project/ignored.o": `${Math.random()}` });
  };
  await run(make, { ".gitignore": "*.o" }, { prepare });
  const during = (project) => git(project, "diff-index", "--quiet", "HEAD", "--", ".");
  const warm = await run(make, { ".gitignore": "*.o", "project/dir/c.c": "new" }, { prepare, during });
  expect(warm.newer).toEqual(["dir/c.c"]);
});

test("a layer is skipped when this machine's clock is far behind its snapshot", async () => {
  const run = setUp();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 3_600_000, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  await run(make);
  vi.useRealTimers();
  expect((await run(make)).info[0]).toBe("make out: not restored: this machine's clock is behind the snapshot");
});

test.for([0, 1])("no source is made older beside outputs whose preset names no sources (order %i)", async (order) => {
  const run = setUp();
  const busy = definePreset({
    name: "busy",
    description: "",
    layers: ({ resolve }) => [
      { name: "out", kind: "build", roots: [{ name: "out", path: resolve("~/busy") }], occupied: () => true },
    ],
  });
  await run(make);
  const { times } = await run(order ? [make, busy] : [busy, make], {}, { checkedOutAt: 1.5e9 });
  expect(times["project/a.c"]).toBeGreaterThanOrEqual(15n * 10n ** 17n);
});

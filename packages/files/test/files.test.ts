import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";
import { filesRepo } from "./fixture.ts";

test("each job gets the latest state, uploads only what is new, and prefers its lock files", async () => {
  const repo = await filesRepo({ "a.lock": "1" });
  const inputs = { path: "~/my tool\r\n\r\none-file\r\n!*.tmp", "lock-files": "*.lock" };
  const job = (script, options) => repo.run(inputs, `mkdir -p ~/'my tool'; ls ~/'my tool'; ${script}`, options);

  await job("head -c 1000000 /dev/urandom > ~/'my tool'/big; touch ~/'my tool'/x.tmp; echo 1 > one-file");
  const same = await job("cat one-file");
  await repo.commit({ "a.lock": "2" });
  const near = await job("echo > ~/'my tool'/small");
  await repo.commit({ "a.lock": "1" });
  const back = await job("");
  const other = await job("", { job: "other" });

  expect(same).toMatchObject({ hit: "true", stdout: "big\n1\n", counts: { uploads: 0 } });
  expect(near).toMatchObject({ hit: "false", stdout: "big\n" });
  expect(near.counts.bytesUp).toBeLessThan(10_000);
  expect(back).toMatchObject({ hit: "true", stdout: "big\n" });
  expect(other.stdout).toBe("");
});

test("without a path the step fails, and says why", async () => {
  const repo = await filesRepo({});

  expect((await repo.attempt({ path: "!x" }, "")).errors).toEqual([expect.stringContaining('"path" names nothing')]);
});

describe("pruning", () => {
  const add = (name) =>
    `mkdir -p c/entries/${name}; for f in a b; do head -c 9999 /dev/urandom > c/entries/${name}/$f; done`;

  async function leftAfterJobs(prune, before = "") {
    const repo = await filesRepo({});
    const job = (script) => repo.run({ path: "c", prune }, script);
    await job(`${add("read")}; ${add("old")}; echo > c/index`);
    for (const name of ["new1", "new2"]) await job(`${before} wc c/entries/read/a; ${add(name)}`);
    const { workspace } = await job("");
    return readdirSync(join(workspace, "c"), { recursive: true }).filter((path) => /\/[ab]$|index/.test(path));
  }
  const whole = (...names) =>
    new Set(["index", ...names.flatMap((name) => [`entries/${name}/a`, `entries/${name}/b`])]);

  test("drops whole entries that jobs have stopped reading, and nothing else", async () => {
    expect(new Set(await leftAfterJobs("entries/*"))).toEqual(whole("read", "new1", "new2"));
  });

  test.each([
    ["unless asked", undefined, ""],
    ["where reads leave no trace", "entries/*", "chattr -R +A c;"],
  ])("drops nothing %s", async (_, prune, before) => {
    expect(new Set(await leftAfterJobs(prune, before))).toEqual(whole("read", "old", "new1", "new2"));
  });
});

describe("make", () => {
  const compiled = ({ stdout }) => stdout.match(/(?<=-c .*)\w+\.c/g) ?? [];
  const example = { from: join(ROOT, "examples/files") };

  test.each([
    ["out", "out"],
    ["src/**/*.o", "src"],
    ["src/out", "src/out"],
  ])("compiles only what changed, with %s cached", async (path, out) => {
    const repo = await filesRepo({ ".gitignore": "" }, example);
    const job = (options) => repo.run({ path, sources: "." }, `make OUT=${out} && ${out}/greet`, options);

    await job();
    const same = await job();
    await repo.commit({ "src/name.c": 'const char *name(void) { return "moon"; }\n' });
    const edited = await job();

    expect(compiled(same)).toEqual([]);
    expect(compiled(edited)).toEqual(["name.c"]);
    expect(edited.stdout).toContain("Hello, moon");
  });

  test("outputs that are on disk already are never made to look up to date", async () => {
    const repo = await filesRepo({}, example);
    const inputs = { path: "out", sources: "." };
    await repo.run(inputs, "make");
    const before = [{ run: "sed -i s/world/stale/ src/name.c; make; sleep 0.02; git checkout -q src" }];

    expect((await repo.run(inputs, "make -s; out/greet", { before })).stdout).toContain("Hello, world");
  });
});

import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { weigh } from "../src/snapshot/worth.ts";
import { machine, write } from "./fixtures/disk.ts";
import { programs } from "./fixtures/programs-preset.ts";

const MB = 1e6;
const noise = (seed, size) => createHash("shake256", { outputLength: size }).update(seed).digest();

/** Runs a job that builds those of these programs, `name: [version, size]`, that it does not find. Returns those it found. */
function builder() {
  const { start } = machine();
  const built = new Map();
  let commit = 0;
  return async (wanted) => {
    const env = {
      GITLAB_CI: "true",
      CI_COMMIT_SHA: `${commit++}`,
      CI_COMMIT_BRANCH: "main",
      CI_DEFAULT_BRANCH: "main",
    };
    const job = await start(programs, { env, files: { "out/.keep": null } });
    write(job.workspace, { "out/small": `${commit}` });
    const found = readdirSync(join(job.workspace, "out")).filter((name) => name !== "small");
    for (const [name, [version, size]] of Object.entries(wanted)) {
      if (!found.includes(name) || built.get(name) !== version)
        write(job.workspace, { [`out/${name}`]: noise(`${name}${version}`, size) });
      built.set(name, version);
    }
    await job.finish();
    expect(job.warn).toEqual([]);
    return { found, said: job.info.join("\n") };
  };
}

test("a large program that every commit changes is left out, and is kept again once it rests", async () => {
  const job = builder();
  const commit = (version) => job({ app: [version, 9 * MB], dep: [1, 3 * MB], tool: [version, 1 * MB] });
  await commit(1);
  expect((await commit(2)).found).toEqual(["app", "dep", "tool"]);
  for (const version of [3, 4]) await commit(version);

  expect((await commit(5)).said).toMatch(/left out 9(\.0)? MB .* saved about 9(\.0)? MB and [\d.]+ s: app$/m);
  expect((await commit(5)).found).toEqual(["dep", "tool"]);
  expect((await commit(5)).found).toEqual(["app", "dep", "tool"]);
});

test("what is quicker to build than to move is left out from the first job", async () => {
  const job = builder();
  const wanted = { copy: [1, 9 * MB], app: [1, 3 * MB] };
  await job(wanted);

  expect((await job(wanted)).found).toEqual(["app"]);
});

test("a saving too small to show is not made", async () => {
  const job = builder();
  for (const version of [1, 2, 3, 4, 5]) await job({ app: [version, 4 * MB] });

  expect((await job({})).found).toEqual(["app"]);
});

const output = (name, more) => ({
  name,
  size: 30 * MB,
  stored: 10 * MB,
  volatile: true,
  buildMs: 100,
  built: true,
  mark: () => "new",
  ...more,
});
const leftOut = (outputs, history = []) =>
  weigh(outputs, { history, inherited: false, onDefaultBranch: true })
    .leftOut.map(({ name }) => name)
    .sort();

test("a unit whose build time is unknown goes only after four jobs in a row could not use it", () => {
  const after = (reused) =>
    leftOut([output("app", { buildMs: Infinity })], [{ name: "app", stored: 10 * MB, mark: "old", reused }]);

  expect([after("00"), after("100"), after("000")]).toEqual([[], [], ["app"]]);
});

import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { readInputs } from "@cache-presets/core";
import { expect, test } from "vitest";
import { inputs } from "../src/inputs.ts";
import { needsRetryFlag } from "../src/release.ts";
import { action } from "./fixtures/entries.ts";
import { bazelRepo, flagOf, flagsOf, store, uses } from "./fixtures/jobs.ts";

const read = (name, text) => readInputs(inputs, (asked) => (asked === name ? text : undefined))[name];

const { entries } = action("one", { files: { out: "one" } });
const build = (job) => store(flagOf(job, "disk_cache"), entries);

test.each([
  ["disk-cache", " False ", false],
  ["disk-cache", "Build and test", "Build and test"],
  ["repository-cache", "TRUE", true],
  ["repository-cache", "examples/gem/WORKSPACE", ["examples/gem/WORKSPACE"]],
  ["repository-cache", "- a/MODULE.bazel\r\n- 'b c/WORKSPACE'\r\n", ["a/MODULE.bazel", "b c/WORKSPACE"]],
  ["repository-cache", '[a, "**/*.lock"]', ["a", "**/*.lock"]],
  ["repository-cache", "**/*.lock\n\n!b c", ["**/*.lock", "!b c"]],
  ["external-cache", "", false],
  ["external-cache", "True", { name: "", leftOut: [], files: [] }],
  [
    "external-cache",
    "name: 1.10\r\nmanifest:\r\n  npm: a.json\r\n  pip: [b.txt, 'c/*.txt']\r\n  ruby: False\r\n  go: true",
    { name: "1.10", leftOut: ["ruby"], files: ["a.json", "b.txt", "c/*.txt"] },
  ],
  ["cache-restore-timeout", "120000", 120_000],
])("%s: %j", (name, text, value) => {
  expect(read(name, text)).toEqual(value);
});

test.each([
  ["repository-cache", "[a"],
  ["repository-cache", "- *.lock"],
  ["external-cache", "please"],
  ["external-cache", "manifests: { npm: false }"],
  ["cache-restore-timeout", "2m"],
])("%s refuses %j", (name, text) => {
  expect(() => read(name, text)).toThrow(new RegExp(`^Input "${name}" cannot be .* It takes`));
});

test("only the versions that have eviction retries, and have them off, are given the flag", () => {
  const having = ["6.2.0", "6.5.0rc1", "6.x", "7.4.1", "7.*", "fork/7.0.0", "bazel 7.6.1\n"];
  const others = ["", "4.2.3", "5.7.0", "6.1.2", "8.7.0", "17.0.0", "latest", "bazel no_version\n"];
  expect([...having, ...others].filter(needsRetryFlag)).toEqual(having);
});

test("setup-bazel's inputs keep their meanings", async () => {
  const repo = await bazelRepo();
  const hit = async (inputs) => (await repo.run([], { with: inputs })).outputs.cache["cache-matched-key"] !== "";

  const unsaved = await repo.attempt([build], {
    with: { "cache-save": false, "bazelisk-version": "1.x" },
  });
  expect(unsaved.counts.uploads).toBe(0);
  expect(unsaved.warnings).toEqual([expect.stringContaining("npm install")]);

  repo.service.faults = ({ kind }) => (kind === "lookup" ? "hang" : undefined);
  const slow = await repo.attempt([(job) => expect(flagsOf(job)).toContain("--disk_cache")], {
    with: { "cache-restore-timeout": 1500 },
  });
  expect(slow.status).toBe("success");
  expect(slow.warnings).toHaveLength(1);
  repo.service.faults = undefined;

  expect((await repo.attempt([build, { run: "exit 1" }], { with: { "disk-cache": "lint" } })).status).toBe("failure");
  expect(await hit({ "disk-cache": "lint" })).toBe(true);
  expect(await hit({ "disk-cache": "test" })).toBe(false);
  expect(await hit({ "disk-cache": "lint", "cache-version": 2 })).toBe(false);
});

test("running twice adds no second block, and with every cache off only the user's lines get there", async () => {
  const repo = await bazelRepo();
  const off = {
    "disk-cache": false,
    "repository-cache": false,
    "bazelisk-cache": false,
    bazelrc: "build -k\r\ntest -t-",
  };
  const blocks = ({ home }) => readFileSync(join(home, ".bazelrc"), "utf8").match(/cache-presets: removed/g).length;

  const job = await repo.run([
    { uses, with: off },
    (job) => expect(blocks(job)).toBe(1),
    (job) => expect(flagsOf(job).match(/^[^#\n].*/gm)).toEqual(["build -k", "test -t-"]),
  ]);

  expect(existsSync(join(job.home, ".bazelrc"))).toBe(false);
});

test("a Bazel that can read only ~/.bazelrc gets the workflow's lines, and no secret", async () => {
  const lines = (token) => `build -c opt\nbuild \\\n--remote_header=key=${token}\ntest \\\n-t-`;
  const repo = await bazelRepo({ WORKSPACE: "", ".github/workflows/ci.yml": lines("${{ secrets.KEY }}") });
  const seen = {};
  function look(job) {
    const key = flagOf(job, "google_credentials");
    const rc = readFileSync(join(job.home, ".bazelrc"), "utf8");
    Object.assign(seen, { rc, flags: flagsOf(job), key, json: readFileSync(key, "utf8"), mode: statSync(key).mode });
  }

  const job = await repo.run([look], { with: { bazelrc: lines("hush"), "google-credentials": '{"key": "hush"}' } });

  expect(seen.rc).toMatch(/^build -c opt\ntry-import .*\ntest \\\n-t-$/m);
  expect(seen.flags.replace(/\n+/g, "\n")).toContain(lines("hush"));
  expect(seen.rc + job.log).not.toContain("hush");
  expect([seen.json, seen.mode & 0o777]).toEqual(['{"key": "hush"}\n', 0o600]);
  expect([existsSync(seen.key), existsSync(join(job.home, ".bazelrc"))]).toEqual([false, false]);
});

test("a wrong module-root and inputs that contradict each other fail, and a missing checkout warns", async () => {
  const repo = await bazelRepo();

  const wrong = await repo.attempt([], { with: { "module-root": "api" } });
  expect(wrong.errors).toEqual([
    'No MODULE.bazel or WORKSPACE in "api". Run actions/checkout first, or set "module-root".',
  ]);

  const both = await repo.attempt([], { with: { "remote-cache": true, "disk-cache": false } });
  expect(both.errors).toEqual([expect.stringContaining("Remove one of the two")]);

  const early = await repo.attempt([build], { checkout: false });
  expect(early.status).toBe("success");
  expect(early.warnings).toEqual([expect.stringContaining("Run actions/checkout first")]);
});

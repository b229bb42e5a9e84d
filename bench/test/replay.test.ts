import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { bundleAction } from "@cache-presets/core/bundle";
import { createRepo } from "@cache-presets/core/testing";
import { afterAll, expect, test } from "vitest";
import { ensureDebianPackages } from "../../scripts/debian-packages.ts";
import { workIn } from "../src/replay/units.ts";
import { tree } from "../src/scale/tree-preset.ts";

ensureDebianPackages("zstd");

const SOURCE = join(import.meta.dirname, "../src");
const folder = mkdtempSync(join(tmpdir(), "bench-test-"));
const repo = await createRepo({ files: { a: "1", b: "1" } });
await repo.commit({ b: "2" });
afterAll(() => repo.close().then(() => rmSync(folder, { recursive: true })));

const bench = (...args) => spawnSync(process.execPath, [join(SOURCE, "main.ts"), ...args], { encoding: "utf8" });
const BUILD = 'mkdir -p tree; for f in a b; do cmp -s $f tree/$f || { echo "Compiling $f v1"; cp $f tree; }; done';

test("a replay tells what each contender compiled and moved, and can be drawn", async () => {
  const [uses, out, svg] = ["action", "results.json", "chart.svg"].map((name) => join(folder, name));
  await bundleAction({ action: tree, entry: join(SOURCE, "scale/tree-action.ts"), out: uses });
  const actions = ["--action", `ours=${uses}`, "--action", `<by commit>=${uses}`];
  const input = ["--with", "<by commit>:key=${{ github.sha }}"];

  const run = bench(repo.path, "--run", BUILD, "--commits", "1", ...actions, ...input, "--out", out);

  expect(run.status, run.stderr).toBe(0);
  const { jobs } = JSON.parse(readFileSync(out, "utf8"));
  const warm = jobs.filter((job) => job.index === 1);
  expect(jobs.filter((job) => job.index === 0).map((job) => job.compiled)).toEqual([2, 2, 2]);
  expect(warm.map((job) => [job.contender, job.compiled, job.storeEntries, job.bytesUp > 0])).toEqual([
    ["ours", 1, 4, true],
    ["<by commit>", 2, 4, true],
    ["no-cache", 2, 0, false],
    ["limit", 1, 0, false],
  ]);
  expect(run.stdout).toMatch(/The 1 that follow[\s\S]*\| limit +\| +1 \|[^|]+\| +1\.00 \|/);
  const runs = [9, 1, 4].map((build) => {
    const file = join(folder, `${build}.json`);
    const timed = jobs.map((job) => ({ ...job, restore: 0, build, save: 0 }));
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(out, "utf8")), jobs: timed }));
    return file;
  });
  expect(bench("medians", ...runs).stdout).toMatch(/ ours \| +4\.0 \(1\.0–9\.0\) \| +1\.00 \|/);
  expect(bench("chart", out, "--out", svg).status).toBe(0);
  expect(readFileSync(svg, "utf8")).toContain(">&#60;by commit&#62;</text>");
});

test("each of several runs starts from the cold commit's cache", async () => {
  const [uses, out] = ["again", "runs.json"].map((name) => join(folder, name));
  await bundleAction({ action: tree, entry: join(SOURCE, "scale/tree-action.ts"), out: uses });

  const flags = ["--commits", "1", "--runs", "2", "--only", "limit,ours", "--out", out, "--cold", join(folder, "cold")];
  const run = bench(repo.path, "--run", BUILD, "--action", `ours=${uses}`, ...flags);

  const compiled = JSON.parse(readFileSync(out, "utf8")).map(({ jobs }) => jobs.map((job) => job.compiled));
  expect(compiled).toEqual(Array(2).fill([2, 2, 1, 1]));
  expect(run.stderr.match(/^0\/1 \w+ \w+/gm).map((line) => line.split(" ")[2])).toEqual(["limit", "ours"]);
  expect(bench("medians", out).stdout).toMatch(/ ours \| +[\d.]+ \([\d.]+–[\d.]+\) \|/);

  const later = bench(repo.path, "--run", BUILD, "--action", `ours=${uses}`, ...flags, "--runs", "1", "--link", "20MB");

  expect(later.stderr.match(/^\d\/1|\d compiled/gm)).toEqual(["1/1", "1 compiled", "1/1", "1 compiled"]);
  expect(later.stdout).toContain("at 20 MB/s");
});

test("a floor builds on a kept disk, and unpacks what the action restored", async () => {
  const [uses, out] = ["followed", "floors.json"].map((name) => join(folder, name));
  await bundleAction({ action: tree, entry: join(SOURCE, "scale/tree-action.ts"), out: uses });
  const show =
    'if [ -n "$MOVED" ]; then echo "Moved: $(cat "$RUNNER_TEMP/restore") down, $(cat "$MOVED"/save/*) up"; fi';
  const flags = ["--commits", "1", "--action", `ours=${uses}`, "--out", out, "--logs", join(folder, "logs")];

  const run = bench(repo.path, "--run", `${BUILD}; ${show}`, ...flags, "--floor", "ours");

  expect(run.status, run.stderr).toBe(0);
  const floors = JSON.parse(readFileSync(out, "utf8")).jobs.slice(-2);
  expect(floors.map((job) => `${job.contender} ${job.compiled}`)).toEqual(["floor 1", "floor-early 1"]);
  expect(readFileSync(join(folder, "logs/1-floor.log"), "utf8")).toContain("Moved: 1 down, 2 up");
  expect(bench(repo.path, "--run", BUILD, ...flags, "--floor", "limit").stderr).toContain('kept disk, not "limit"');
});

test("a kept disk's sources keep their times in every run", () => {
  const make = 'for f in a b; do [ $f.o -nt $f ] || { echo "Compiling $f v1"; sleep 1; touch $f.o; }; done';
  const run = bench(repo.path, "--run", make, "--commits", "1", "--runs", "2", "--only", "limit");
  expect(run.stderr.match(/\d compiled/g)).toEqual(["2 compiled", "1 compiled", "1 compiled"]);
});

test("a command that fails, or too short a history, gives no figures", () => {
  const failed = bench(repo.path, "--run", "echo no such target; exit 1", "--commits", "1");
  expect([failed.status, failed.stdout]).toEqual([1, ""]);
  expect(failed.stderr).toContain("no such target");
  expect(bench(repo.path, "--run", "true").stderr).toContain("has 2 commits, and this replay takes 13");
});

test("work is counted from what cargo, go and Bazel print", () => {
  const cargo = "  Downloaded itoa v1.0.1\n  Downloaded 1 crate\n\x1b[1m   Compiling\x1b[0m itoa v1.0.1\n";
  const go = "go: downloading a.b/c v1.0.0\n/go/pkg/tool/linux_amd64/compile -o $WORK/b2/_pkg_.a\n/go/link -o a.out\n";
  const bazel = "INFO: 511 processes: 505 remote cache hit, 1 internal, 3 local, 2 linux-sandbox.\n";
  expect([cargo, go, bazel].map(workIn)).toEqual([
    { compiled: 1, fetched: 1 },
    { compiled: 1, fetched: 1 },
    { compiled: 5, fetched: 0 },
  ]);
});

test.each([
  ["", 5],
  ["rust: Reused 3 of 5 crates.", 2],
  ["mbx[cache]: object cache: 3 hits, 1 misses, 2 bypassed; 0 B downloaded", 3],
  ["mbx[cache]: object cache: 0 hits, 0 misses, 6 not looked up; 0 B downloaded", 5],
])("of five calls of rustc and the summary '%s', %d count", (summary, compiled) => {
  const calls = `${"  Running `rustc --crate-name a`\n".repeat(5)}  Running \`/bin/rustdoc --crate-name a\`\n`;
  expect(workIn(calls + summary).compiled).toBe(compiled);
});

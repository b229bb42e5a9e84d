import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { releasedAction, releasedCommand } from "../../../scripts/actions.ts";

const uses = await releasedAction("cache");
const project = {
  "MODULE.bazel": "",
  "web/package.json": "{}",
  "web/testdata/go.mod": "",
  "vendor/z/CMakeLists.txt": "",
};
const SHOW_BAZEL = { run: "grep -c import ~/.bazelrc || true" };

async function jobIn(files, ...steps) {
  const repo = await createRepo({ files });
  onTestFinished(repo.close);
  return repo.job({ steps });
}

test("it says what it found, and passes over fixtures and vendored projects", async () => {
  const job = await jobIn(project, { uses }, SHOW_BAZEL);

  expect(job.log).toContain("Found bazel (MODULE.bazel), node (web/package.json).");
  expect([job.stdout, job.warnings]).toEqual(["1\n", []]);
});

test.each(["node", "!Bazel", "node, !bazel\r\n"])("presets: %j leaves Bazel alone", async (presets) => {
  const job = await jobIn(project, { uses, with: { presets } }, SHOW_BAZEL);

  expect(job.stdout).toBe("");
  expect(job.log).toMatch(/^node [\w-]+: not restored/m);
});

test("a missing tool stops no other preset", async () => {
  const job = await jobIn({ ...project, "Cargo.toml": "" }, { uses, env: { RUSTC: "no-rustc" } }, SHOW_BAZEL);

  expect(job.log).toContain("rust: going on without the cache");
  expect([job.stdout, job.warnings]).toEqual(["1\n", []]);
});

test.each([
  [{ presets: "rust golang" }, 'Input "presets" cannot be "rust golang"'],
  [{ "max-size": "much" }, 'Input "max-size" cannot be "much"'],
  [{ key: "deps", path: "" }, 'Input "path" names nothing'],
])("%j fails the step with its cause", async (inputs, cause) => {
  expect((await jobIn(project, { uses, with: inputs })).errors).toEqual([expect.stringContaining(cause)]);
});

test("a checkout with no project is a warning", async () => {
  expect((await jobIn({ README: "" }, { uses })).warnings).toEqual([expect.stringContaining("Found no project")]);
});

test("the command finds the presets too, and ends as its command did", async () => {
  const command = `node "${await releasedCommand("cache-presets")}"`;
  const run = `${command} run --verbose --job lint --store dir:$HOME/store -- sh -c '${SHOW_BAZEL.run}; exit 3' || echo $?`;
  const job = await jobIn(project, { run }, SHOW_BAZEL);

  expect(job.stderr).toContain("Found bazel (MODULE.bazel), node (web/package.json).");
  expect(job.stderr).toMatch(/bazel disk: preferred part job = .*lint/);
  expect(job.stdout).toMatch(/^1\n3\n(0\n)?$/);
});

// Runs docs/recipes.md as it stands there. Only the stores' addresses and the secret are replaced.
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { ROOT, releasedAction } from "../../../scripts/actions.ts";
import { sweep } from "../../../scripts/sweep.ts";
import { newKeys } from "../../core/test/fixtures/keys.ts";
import { startRegistry } from "../../core/test/stores/registry.ts";
import { ALL_REUSED, crate, project } from "./project.ts";

const page = readFileSync(join(ROOT, "docs/recipes.md"), "utf8");
const recipe = (title) => new RegExp(`## ${title}\\n[^]*?\`\`\`\\w+\\n([^\`]+)`).exec(page)[1];
const commandIn = (title) => /cache-presets run [^'\n]+/.exec(recipe(title))[0].replace("/mnt/cache", "~/cache");

const SHELL = {
  Jenkins: ["export JENKINS_HOME=/j JOB_NAME=app/main BRANCH_NAME=main STAGE_NAME=Test", commandIn("Jenkins")],
  Buildkite: [
    "export CI=true BUILDKITE_REPO=git@example.com:a/app.git BUILDKITE_STEP_KEY=test BUILDKITE_BRANCH=main",
    commandIn("Buildkite"),
  ],
  "A Dockerfile": ["rm -rf .git; REF=main", commandIn("A Dockerfile")],
};

test.each(sweep(["A Dockerfile"], ["Jenkins", "Buildkite"]))("%s: the second job compiles nothing", async (title) => {
  const { sh } = project();
  const job = ["rm -rf target; touch Cargo.* src/*", ...SHELL[title]].join("\n");

  const [cold, warm] = [await sh(job), await sh(job)];

  expect(cold).toMatchObject({ code: 0, stderr: expect.stringContaining("Compiling app") });
  expect(warm).toMatchObject({ code: 0, stdout: expect.stringContaining("test result: ok") });
  expect(warm.stderr).toMatch(ALL_REUSED);
  expect(warm.stderr).not.toContain("warning");
});

test("GitLab: a branch starts from a protected main, which reads nothing that the branch can write", async () => {
  const { sh } = project();
  const { script, cache, rules } = parse(recipe("GitLab")).build;
  // GitLab's cache, as its manual describes it: folders under keys, each with a suffix unless it is unprotected.
  const job = (branch) => {
    const isProtected = branch === "main";
    const variables = Object.entries(rules[isProtected ? 0 : 1].variables).map((pair) => pair.join("="));
    const at = (entry, key) => `~/${key}${entry.unprotect ? "" : `-${isProtected}`}`;
    const unless = (entry, policy, line) => `[ "${entry.policy}" = ${policy} ] || ${line}`;
    const pull = (entry) => [entry.key, ...(entry.fallback_keys ?? [])].map((key) => `tar xf ${at(entry, key)} 2>&-`);
    return sh(
      [
        "export GITLAB_CI=true CI_JOB_NAME=build CI_JOB_NAME_SLUG=build CI_DEFAULT_BRANCH=main",
        `export CI_COMMIT_BRANCH=${branch} CI_COMMIT_REF_SLUG=${branch}; ${variables.join("; ")}`,
        "rm -rf target .cache-presets",
        ...cache.map((entry) => unless(entry, "push", `${pull(entry).join(" || ")} || true`)),
        ...script,
        `ls .cache-presets; touch .cache-presets/left-by-${branch}`,
        ...cache.map((entry) => unless(entry, "pull", `tar cf ${at(entry, entry.key)} ${entry.paths}`)),
      ].join("\n"),
    );
  };

  const [, branch, main] = [await job("main"), await job("topic"), await job("main")];

  for (const { stderr } of [branch, main]) expect(stderr).toMatch(/rust target: restored .* from main/);
  expect([branch.stdout.includes("left-by-main"), main.stdout.includes("left-by-topic")]).toEqual([true, false]);
});

async function workflow(title, { files = crate, run = "cargo run", inputs = (_) => ({}) } = {}) {
  const env = { RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), ".rustup"), GOTOOLCHAIN: "local" };
  const repo = await createRepo({ files, env });
  onTestFinished(() => repo.close());
  const steps = [];
  for (const step of parse(recipe(title))) {
    const own = Object.entries(inputs(repo)).filter(([name]) => name in step.with);
    steps.push({
      uses: await releasedAction(/(\w+)@/.exec(step.uses)[1]),
      with: { ...step.with, ...Object.fromEntries(own) },
    });
  }
  return { repo, job: (options = {}) => repo.job({ steps: [...steps, { run }], ...options }) };
}

test("a self-hosted runner needs no cache service", async () => {
  const inputs = (repo) => ({ store: `dir:${join(dirname(repo.path), "cache")}` });
  const { job } = await workflow("A self-hosted runner", { inputs });
  await job();

  const warm = await job();

  expect([warm.stdout, warm.requests, !ALL_REUSED.test(warm.log)]).toEqual(["hello\n", [], false]);
});

test("Rust and Go in one repository both stay built", async () => {
  const files = { ...crate, "go.mod": "module app\n\ngo 1.21\n", "sum/sum.go": "package sum\n" };
  const { job } = await workflow("Rust and Go in one repository", { files, run: "cargo run; go build -v ./sum 2>&1" });

  const [cold, warm] = [await job(), await job()];

  expect([cold.stdout, warm.stdout, !ALL_REUSED.test(warm.log)]).toEqual(["hello\napp/sum\n", "hello\n", false]);
});

test("a signed release starts from the one before", async () => {
  const registry = await startRegistry();
  onTestFinished(() => registry.close());
  const given = { store: registry.newAddress(), "signing-key": newKeys().privateKey };
  const { repo, job } = await workflow("A signed release", { inputs: () => given });
  const release = (tag) => repo.tag(tag).then(() => job({ ref: `refs/tags/${tag}` }));
  await release("v1");

  const next = await release("v2");

  expect([next.stdout, next.warnings]).toEqual(["hello\n", []]);
  expect(next.log).toMatch(/rust target: restored .* from .*v1/);
});

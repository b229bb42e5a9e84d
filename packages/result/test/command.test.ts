import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { sweep } from "../../../scripts/sweep.ts";

const command = await releasedCommand("cache-presets");

async function laptop() {
  const repo = await createRepo({ files: { "src/a.c": "a", "lib/b.c": "b", "notes.md": "", ".gitignore": "*.o\n" } });
  onTestFinished(() => repo.close());
  const home = join(dirname(repo.path), "home");
  mkdirSync(home);
  const env = { PATH: process.env.PATH, HOME: home, NODE_COMPILE_CACHE: process.env.NODE_COMPILE_CACHE };
  function start(verb, flags, script, cwd) {
    const args = [command, verb, "result", ...flags, "--", "sh", "-c", `echo ran; ${script}`];
    return spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
  }
  return {
    repo,
    home,
    write: (name, text) => writeFileSync(join(repo.path, name), text),
    env,
    run(flags = [], script = "", cwd = repo.path) {
      const { status, stdout, stderr } = start("run", flags, script, cwd);
      return { code: status, ran: stdout === "ran\n", stderr };
    },
    explain: (flags = []) => start("explain", flags, "", repo.path).stdout,
  };
}

test("a command that passed is skipped until one of its files, or the command, changes", async () => {
  const { write, run } = await laptop();
  const files = ["--files", "src/**", "lib/**"];

  expect(run(files)).toMatchObject({ code: 0, ran: true });
  write("notes.md", "more");
  expect(run(files)).toMatchObject({ code: 0, ran: false });
  expect(run(files, "true")).toMatchObject({ ran: true, stderr: expect.stringContaining("command changed") });
  write("lib/b.c", "c");
  expect(run(files, "true")).toMatchObject({ ran: true, stderr: expect.stringContaining("files lib/** changed") });
});

test("a failure keeps its exit code, and is replayed only if recorded", async () => {
  const { run } = await laptop();

  expect(run([], "exit 7")).toMatchObject({ code: 7, ran: true });
  expect(run(["--record-failures"], "exit 7")).toMatchObject({ code: 7, ran: true });
  expect(run([], "exit 7")).toMatchObject({ code: 1, ran: false, stderr: expect.stringContaining("--force") });
  expect(run(["--force"], "exit 7")).toMatchObject({ code: 7, ran: true });
});

test("by default uncommitted work counts, and the folder, but not ignored files or the store", async () => {
  const { repo, write, run } = await laptop();
  const ran = (cwd) => run(["--store", `dir:${join(repo.path, "verdicts")}`], "", cwd).ran;
  ran();

  write("a.o", "built");
  expect(ran()).toBe(false);
  expect(ran(join(repo.path, "lib"))).toBe(true);
  write("src/a.c", "edited");
  expect(ran()).toBe(true);
  write("src/a.c", "edited again");
  expect(ran()).toBe(true);
  write("new file.c", "");
  expect([ran(), ran()]).toEqual([true, false]);
  rmSync(join(repo.path, "lib/b.c"));
  expect(ran()).toBe(true);
});

test("a .env file counts, though git ignores it", async () => {
  const { write, run } = await laptop();
  write(".gitignore", ".env*\n");
  write(".env.local", "A=1");
  run();

  write(".env.local", "A=2");

  expect(run().stderr).toContain("ignored files changed");
});

test("an edit inside a submodule counts", async () => {
  const [{ repo, write, run }, library] = [await laptop(), await laptop()];
  await repo.git("submodule", "add", library.repo.path, "vendor");
  await repo.commit();
  write("vendor/src/a.c", "one");
  expect([run().ran, run().ran]).toEqual([true, false]);

  write("vendor/src/a.c", "two");

  expect(run().ran).toBe(true);
});

test("a file edited while the command runs leaves no verdict, but new output does no harm", async () => {
  const { repo, write, run } = await laptop();

  expect(run([], "echo fixed > src/a.c").stderr).toContain("files changed while the command ran");
  write("src/a.c", "a");
  expect(run([], "echo fixed > src/a.c").ran).toBe(true);

  run([], "touch src/output");
  rmSync(join(repo.path, "src/output"));
  expect(run([], "touch src/output").ran).toBe(false);
});

test("outside git the command runs, with a warning that asks for --files, and with them it is skipped", async () => {
  const { home, run } = await laptop();
  writeFileSync(join(home, "a.c"), "");

  expect(run([], "", home)).toMatchObject({ code: 0, ran: true, stderr: expect.stringMatching(/warning: .*--files/) });
  expect([run(["--files", "*.c"], "", home).ran, run(["--files", "*.c"], "", home).ran]).toEqual([true, false]);
});

test("two projects without git each have their own verdicts, unless they are given one name", async () => {
  const { home, run } = await laptop();
  const folders = ["one", "two"].map((name) => join(home, name));
  for (const folder of folders) {
    mkdirSync(folder);
    writeFileSync(join(folder, "a.c"), "");
  }
  const ran = (...flags) => folders.map((folder) => run([...flags, "--files", "*.c"], "", folder).ran);

  expect(ran()).toEqual([true, true]);
  expect(ran("--repository", "org/app")).toEqual([true, false]);
});

test("a folder that the repository around it ignores gets no verdict from that repository's commit", async () => {
  const { repo, run } = await laptop();
  mkdirSync(join(repo.path, "project.o"));

  expect(run([], "", join(repo.path, "project.o")).stderr).toMatch(/ignores this folder.*Nothing will be recorded/);
});

test("--files sees links that lead nowhere or in a circle, and names that are not UTF-8", async () => {
  const { repo, run } = await laptop();
  const ran = () => run(["--files", "src/**"]).ran;
  const odd = (name) => Buffer.concat([Buffer.from(join(repo.path, "src/")), Buffer.from(name, "latin1")]);
  mkdirSync(odd("\xe9"));
  writeFileSync(odd("\xe9/\xff.c"), "a");
  symlinkSync(".", odd("circle"));
  expect([ran(), ran()]).toEqual([true, false]);

  writeFileSync(odd("\xe9/\xff.c"), "b");
  expect([ran(), run().ran, run().ran]).toEqual([true, true, false]);
  symlinkSync("nowhere", odd("link"));
  expect(ran()).toBe(true);
});

test.for(["--skip-worktree", "--assume-unchanged"])("an edit to a file marked %s counts", async (mark) => {
  const { repo, write, run } = await laptop();
  await repo.git("update-index", mark, "src/a.c");
  run();

  write("src/a.c", "edited");

  expect([run().ran, run().ran]).toEqual([true, false]);
});

test("a variable counts, unless it is the terminal's, a secret's value or ignored, and explain names it", async () => {
  const { env, run, explain } = await laptop();
  const flags = ["--ignore-variables", "DEPLOY_*"];
  Object.assign(env, { MODE: "lax", API_TOKEN: "1" });
  expect(explain(flags)).toContain("the command would run (this job has no earlier verdict)");
  expect(run(flags).ran).toBe(true);

  Object.assign(env, { SSH_TTY: "/dev/pts/2", API_TOKEN: "2", DEPLOY_ID: "2" });
  expect(JSON.parse(explain([...flags, "--json"]))).toMatchObject({ outcome: "pass", verdict: { ref: "main" } });
  env.MODE = "strict";

  expect(explain(flags)).toMatch(/would run \(.*\$MODE.* changed/);
  expect(run(flags).ran).toBe(true);
});

/** A job of main on a CI system, after a commit. Each has another number. */
async function pipeline(variables, commitVariable) {
  const { repo, env, run } = await laptop();
  let number = 0;
  return async (files, flags = [], more = {}) => {
    const commit = await repo.commit(files);
    Object.assign(env, { CI: "true", BUILD_NUMBER: `${++number}`, [commitVariable]: commit }, variables, more);
    return run(["--files", "src/**", "--ref", "main", ...flags]);
  };
}

test.for(
  sweep(
    [
      [".woodpecker/test.yaml", { CI: "woodpecker" }, "CI_COMMIT_SHA"],
      ["Jenkinsfile", { JENKINS_URL: "http://localhost/", BRANCH_NAME: "main" }, "GIT_COMMIT"],
    ],
    [
      [".circleci/config.yml", { CIRCLECI: "true" }, "CIRCLE_SHA1"],
      [".buildkite/pipeline.yml", { BUILDKITE: "true" }, "BUILDKITE_COMMIT"],
      ["azure-pipelines.yml", { TF_BUILD: "True" }, "BUILD_SOURCEVERSION"],
    ],
  ),
)("%s counts on its system, and so does any other file that may be the pipeline", async ([file, ...system]) => {
  const job = await pipeline(...system);
  await job({ [file]: "image: a" });

  expect((await job({ "notes.md": "more" })).ran).toBe(false);
  expect((await job({ [file]: "image: b" })).stderr).toContain("pipeline file changed");
  expect((await job({ "ci/nightly.yml": "steps: []" })).ran).toBe(true);
});

test("on GitLab the pipeline's file counts, with its includes, its image and its source", async () => {
  const job = await pipeline({ GITLAB_CI: "true", CI_PIPELINE_SOURCE: "push", CI_JOB_IMAGE: "a" }, "CI_COMMIT_SHA");
  const text = "spec:\n  inputs: {}\n---\ninclude: /ci/**.yml\ntest:\n  script: !reference [.a, script]\n";
  await job({ ".gitlab-ci.yml": text, "ci/deep/a.yml": "image: a" });

  expect((await job({ ".gitlab-ci.yml": `\ufeff${text.replaceAll("\n", "\r\n")}` })).ran).toBe(false);
  expect((await job({ "ci/deep/a.yml": "image: b" })).stderr).toContain("pipeline file changed");
  expect((await job({}, [], { CI_JOB_IMAGE: "b" })).stderr).toContain("$CI_JOB_IMAGE changed");
  expect((await job({}, [], { CI_PIPELINE_SOURCE: "schedule" })).ran).toBe(true);
  expect((await job({ "ci/deep/a.yml": "include: {project: org/ci, file: a.yml}" })).stderr).toMatch(
    /includes org\/ci, which is not pinned.*Nothing will be recorded/,
  );
});

test("on GitLab the branch counts if a script reads it", async () => {
  const job = await pipeline({ GITLAB_CI: "true", CI_COMMIT_BRANCH: "a" }, "CI_COMMIT_SHA");
  await job({ ".gitlab-ci.yml": "test: {}", "src/test.sh": "echo $CI_COMMIT_BRANCH" });

  expect((await job({}, [], { CI_COMMIT_BRANCH: "b" })).stderr).toContain("$CI_COMMIT_BRANCH changed");
});

test.for(
  sweep(
    [
      [{}, "does not say where it is"],
      [{ GITLAB_CI: "true", CI_CONFIG_PATH: "ci.yml@org/ci" }, "is not in the commit"],
    ],
    [[{ JENKINS_URL: "http://localhost/" }, "need not keep it in git"]],
  ),
)("with %j there is no verdict until the pipeline's files are named", async ([variables, why]) => {
  const job = await pipeline(variables, "GIT_COMMIT");
  const named = ["--pipeline-files", "Jenkinsfile", "--ignore-variables", "GIT_COMMIT"];
  await job({ Jenkinsfile: "a" });

  expect(await job({})).toMatchObject({ ran: true, stderr: expect.stringContaining(why) });
  expect([(await job({}, named)).ran, (await job({}, named)).ran]).toEqual([true, false]);
  expect((await job({ Jenkinsfile: "b" }, named)).ran).toBe(true);
});

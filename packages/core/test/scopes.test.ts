import { execFileSync } from "node:child_process";
import { chmodSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { objectionToSave, readJob, scopeOf, terminalHost } from "../src/index.ts";
import { machine, read, scratch, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";

const GIT = { GIT_AUTHOR_NAME: "T", GIT_COMMITTER_NAME: "T", EMAIL: "t@example.com", PATH: process.env.PATH };
const sh = (cwd, line) => execFileSync("sh", ["-ec", line], { cwd, env: GIT, encoding: "utf8", stdio: "pipe" }).trim();

/** A repository with `main` and a `change` on top of it. A job tells what it found in the cache, and builds `name`. */
function repository() {
  const origin = scratch();
  const main = sh(
    origin,
    `git init -qb main; echo 1 > code; git add code; git commit -qm main
     git switch -qc change; echo 2 > code; git commit -qam change; git switch -q main; git rev-parse HEAD`,
  );
  const { start, store } = machine();
  async function job(name, env, { first = "", then = "", inputs = {}, into = "." } = {}) {
    const before = (workspace) => sh(workspace, `git clone -q ${origin} ${into}; cd ${into}; ${first}`);
    const started = await start(folder, { env, before, inputs: { repository: "org/app", ...inputs } });
    const found = read(join(started.workspace, "out")).file ?? "nothing";
    sh(started.workspace, then);
    write(started.workspace, { "out/file": name });
    const { info, warn } = await started.finish();
    return { found, said: [...info, ...warn].join("\n") };
  }
  const push = { GITLAB_CI: "true", CI_COMMIT_BRANCH: "main", CI_COMMIT_SHA: main };
  return { job, push, store, origin };
}

const MERGE = "git merge -q --no-ff -m merge origin/change";
const DETACH = "git checkout -q --detach origin/change";

test.for(
  sweep(
    [
      ["an unknown system merges it into main", { CI: "true" }, MERGE],
      ["an unknown system merges it and makes no commit", { CI: "true" }, "git merge -q --squash origin/change"],
      ["a system that sets no CI merges it", { TEAMCITY_VERSION: "2026.1" }, MERGE],
      [
        "Woodpecker names only its target",
        { CI_PIPELINE_EVENT: "pull_request_closed", CI_COMMIT_BRANCH: "main" },
        MERGE,
      ],
    ],
    [["an unknown system detaches it", { CI: "1" }, DETACH]],
  ),
)("main does not restore a change when %s", async ([, env, first]) => {
  const { job, push } = repository();
  await job("main", push);

  const change = await job("change", env, { first });

  expect(change).toEqual({ found: "main", said: expect.stringContaining("give --ref") });
  expect((await job("main", env)).found).toBe("main");
  expect((await job("main", env, { first: "git checkout -q --detach" })).found).toBe("main");
  expect((await job("main", push)).found).toBe("main");
});

test("an unknown system saves for the ref that it is given, and with no commit saves nothing", async () => {
  const { job, push } = repository();

  expect((await job("lost", { CI: "true" }, { first: "rm -rf .git" })).said).toContain("not saved: nothing says");
  expect((await job("flag", { CI: "true" }, { inputs: { ref: "main" } })).found).toBe("nothing");
  expect((await job("variable", { CI: "true", CACHE_PRESETS_REF: "main" })).found).toBe("flag");
  expect((await job("main", push)).found).toBe("variable");
});

test.for([".", "folder"])("main's job that checks out a change in %s stays warm, and feeds no branch", async (into) => {
  const { job, push } = repository();
  await job("main", push, { into });

  const change = await job("change", push, { first: DETACH, into });
  const next = await job("next", push, { first: `${DETACH}; git commit -q --allow-empty -m next`, into });

  expect([change.found, next.found, (await job("main", push, { into })).found]).toEqual(["main", "change", "main"]);
  expect(change.said).toContain("is not the commit of main");
});

test.for([
  ["git commit -q --allow-empty -m bump; git switch -qc release; git commit -q --allow-empty --amend -m v2", "second"],
  [`${DETACH}; git switch -q main`, "second"],
  ["git switch -q --orphan gh-pages; git commit -q --allow-empty -m pages", "second"],
  [DETACH, "first"],
  ["git merge -q --no-ff --no-commit origin/change", "first"],
  [`${MERGE}; git commit -q --allow-empty -m bump`, "first"],
])("after main's job ran `%s` before its save, main restores the %s", async ([then, found]) => {
  const { job, push } = repository();
  await job("first", push);

  await job("second", push, { then });

  expect((await job("third", push)).found).toBe(found);
});

test("a run that is started by hand, and checks out a change beside main, feeds no branch", async () => {
  const { job, push } = repository();
  const env = { GITHUB_ACTIONS: "true", GITHUB_REF: "refs/heads/main", GITHUB_SHA: push.CI_COMMIT_SHA };
  const byHand = { ...env, GITHUB_EVENT_NAME: "workflow_dispatch" };
  await job("main", byHand);

  await job("change", byHand, { first: "git worktree add -q --detach beside origin/change" });

  expect((await job("main", env)).found).toBe("main");
});

test("a Buildkite trigger step that passes on a change's commit, and no branch, does not feed main", async () => {
  const { job, origin } = repository();
  const env = { BUILDKITE: "true", BUILDKITE_BRANCH: "main", BUILDKITE_SOURCE: "trigger_job" };
  const at = (branch) => ({ ...env, BUILDKITE_COMMIT: sh(origin, `git rev-parse ${branch}`) });
  await job("main", at("main"));

  await job("change", at("change"), { first: DETACH });

  expect((await job("next", { ...at("main"), BUILDKITE_SOURCE: "webhook" })).found).toBe("main");
});

/** A runner's job for main, in a fresh clone. Each `action` reads it as one of the job's actions would. */
function runnerJob({ origin, push }, event, payload = {}) {
  const [workspace, jobFolder] = [scratch(), scratch()];
  sh(workspace, `git clone -q ${origin} .`);
  write(jobFolder, { event: JSON.stringify(payload) });
  const env = {
    PATH: process.env.PATH,
    GITHUB_REF: "refs/heads/main",
    GITHUB_SHA: push.CI_COMMIT_SHA,
    GITHUB_EVENT_NAME: event,
    GITHUB_EVENT_PATH: join(jobFolder, "event"),
  };
  const terminal = terminalHost({ inputs: {}, env, workspace, jobFolder, stateFile: join(jobFolder, "state") });
  const host = { ...terminal, kind: "runner" as const, log: { ...terminal.log, info: () => {} } };
  return { host, run: (line) => sh(workspace, line), action: (onGitHub) => readJob(host, "", onGitHub) };
}

test("an action that only saves, after the job's own commit, saves where the first one restored", async () => {
  const { run, action } = runnerJob(repository(), "push");
  await action(false);

  run("git commit -q --allow-empty -m bump");
  expect((await action(false)).onDefaultBranch).toBe(true);
  run(MERGE);
  expect((await action(false)).onDefaultBranch).toBe(false);
});

test.for([
  ["push", true],
  ["schedule", true],
  ["workflow_dispatch", false],
])("on the Actions cache, a %s saves wherever it ends. From another commit it feeds main: %s", async ([event, fed]) => {
  const { host, run, action } = runnerJob(repository(), event);
  const first = await action(true);

  run(DETACH);

  expect(await objectionToSave(host, first)).toBeUndefined();
  expect((await action(true)).onDefaultBranch).toBe(fed);
});

test("on the Actions cache, runs that follow releases share a scope, and not main's", async () => {
  const repo = repository();
  const after = async (head_branch, onGitHub) => {
    const { action } = runnerJob(repo, "workflow_run", { workflow_run: { event: "release", head_branch } });
    return scopeOf((await action(onGitHub)).ref);
  };

  expect(await after("v2", true)).toBe(await after("v1", true));
  expect(await after("v2", true)).not.toBe(await after("main", true));
  expect(await after("v2", false)).not.toBe(await after("v1", false));
});

test("a pull request stays warm whichever of its commits it checks out", async () => {
  const { job, push } = repository();
  const pull = { ...push, CI_MERGE_REQUEST_IID: "7" };
  await job("merged", pull, { first: MERGE });

  expect((await job("head", pull, { first: DETACH })).found).toBe("merged");
});

test("unprotected tags feed each other, and no protected one", async () => {
  const { job, push } = repository();
  const tag = (name, on) => ({ ...push, CI_COMMIT_BRANCH: "", CI_COMMIT_TAG: name, CI_COMMIT_REF_PROTECTED: `${on}` });
  const found = [];

  for (const [name, on] of Object.entries({ v1: true, try1: false, try2: false, v2: true }))
    found.push((await job(name, tag(name, on))).found);

  expect(found).toEqual(["nothing", "v1", "try1", "v1"]);
});

test("a laptop writes main in its own store, and in a shared one only what origin has", async () => {
  const [own, shared] = [repository(), repository()];
  mkdirSync(shared.store);
  chmodSync(shared.store, 0o2770);

  for (const { job } of [own, shared]) await job("laptop", {}, { first: MERGE });

  expect((await own.job("main", own.push)).found).toBe("laptop");
  expect((await shared.job("branch", {}, { first: "git switch -qc new" })).found).toBe("laptop");
  expect((await shared.job("main", shared.push)).found).toBe("nothing");
});

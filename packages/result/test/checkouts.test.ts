import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { project } from "./project.ts";

/** Jobs of main's commit that check out `topic` by a script, in which $ORIGIN is the repository. */
async function checkingOut(script, options = {}) {
  const { repo, job } = await project();
  await repo.branch("topic");
  await repo.commit({ "src/a.c": "good" });
  const steps = [{ run: script, env: { ORIGIN: repo.path, PATH: process.env.PATH } }];
  const run = (more = {}) => job({ ref: "main", checkout: false, before: steps, ...options, ...more });
  return { repo, steps, run };
}

test.for(
  sweep(
    [
      ["a subfolder", 'git clone -q "$ORIGIN" work/app', {}],
      ["a worktree", "git fetch -q origin topic:t && git worktree add -q other t", { checkout: true }],
      ["a job without git", 'git clone -q "$ORIGIN" . && git pack-refs --all', { without: "git" }],
    ],
    [
      ["a folder inside the run's own checkout", 'git clone -q "$ORIGIN" other', { checkout: true }],
      ["a folder that git refuses", 'git clone -q "$ORIGIN" . && echo "[broken" >> .git/config', {}],
    ],
  ),
)("another commit in %s is in the key", async ([, script, { without, ...options }]) => {
  // Only a script's own step may find programs, and the action's Node is started by its path.
  const hide = 'mkdir ~/bin && ln -s "$(command -v bash)" ~/bin && echo "PATH=$HOME/bin" >> "$GITHUB_ENV"';
  const { repo, run } = await checkingOut(without ? `${script} && ${hide}` : script, options);
  await run();
  expect((await run()).known.hit).toBe("true");

  await repo.commit({ "src/a.c": "bad" });

  expect(await run()).toMatchObject({ ran: true, summary: expect.stringMatching(/checked-out commit.* changed/) });
});

test("the run's own commit, in any folder and with its submodules, adds nothing to the key", async () => {
  const [{ repo, job }, library] = [await project(), await project()];
  await repo.git("submodule", "add", library.repo.path, "vendor");
  await repo.commit();
  await job({ checkout: false });
  await job({ before: [{ run: "rm -r vendor/.git" }] });

  const inSubfolder = await job({ checkout: false, before: [{ run: `git clone -q "${repo.path}" app` }] });
  const withSubmodule = await job();

  expect([inSubfolder.ran, withSubmodule.ran]).toEqual([false, false]);
});

test.for([
  ['git -C "$ORIGIN" archive topic | tar -x', "has files and no .git"],
  ["git init -q app", 'cannot tell which commit is checked out in "app"'],
])("after %s it is a miss that says why, and nothing is recorded", async ([script, why]) => {
  const { run } = await checkingOut(script);
  await run({ before: [] });

  const { ran, known, warnings } = await run();

  expect([ran, known.key, warnings]).toEqual([true, "", [expect.stringContaining(why)]]);
});

test("a commit that is checked out after the action earns the run's own commit no pass", async () => {
  const { steps, run } = await checkingOut('git clone -q "$ORIGIN" app');

  expect((await run({ before: [], after: steps })).log).toContain('another commit was checked out in "app"');

  // A repository that a test makes for itself is an output.
  expect((await run({ before: [], after: [{ run: "git init -q made" }], checkout: true })).log).toContain(
    "Result recorded: pass",
  );
});

const FETCH = "git fetch -q origin topic &&";

test.for(
  sweep(
    [
      [`${FETCH} git checkout -q FETCH_HEAD`, { files: "src/**", key: "2" }, 'checked out in "."'],
      [`${FETCH} git checkout -q FETCH_HEAD && git checkout -q main`, { files: "src/**" }, 'checked out in "."'],
      [`${FETCH} git archive FETCH_HEAD | tar -x`, { files: "src/**" }, 'such as "src/a.c"'],
      ['git clone -q "$ORIGIN" deps/lib', {}, 'checked out in "deps/lib"'],
    ],
    [
      [`${FETCH} git restore --source FETCH_HEAD .`, {}, 'such as "src/a.c"'],
      ['git clone -q "$ORIGIN" "$RUNNER_TEMP/lib"', { probes: "echo 1" }, "_temp/lib"],
    ],
  ),
)("a job that passes after `%s` records nothing", async ([script, inputs, why]) => {
  const { steps, run } = await checkingOut(script);

  const { status, log } = await run({ before: [], after: steps, checkout: true, with: inputs });

  expect(status).toBe("success");
  expect(/No result recorded: .*/.exec(log)?.[0]).toContain(why);
});

test("a later clone is recorded if a probe gave its commit, or the user vouches", async () => {
  const { steps, run } = await checkingOut('git clone -q "$ORIGIN" lib && echo patched >> lib/notes.md');
  const log = async (inputs) => (await run({ before: [], after: steps, checkout: true, with: inputs })).log;

  expect(await log({ probes: "git ls-remote origin topic | cut -c 1-12" })).toContain("Result recorded: pass");
  expect(await log({ "trust-later-changes": true })).toContain("Result recorded: pass");
});

test("what an earlier step put in the checkout counts", async () => {
  const { job } = await project();
  await job();

  for (const run of ["echo b > src/a.c", "git update-index --skip-worktree src/a.c; echo c > src/a.c", "touch new"]) {
    expect((await job({ before: [{ run }], cancel: true })).ran, run).toBe(true);
  }
});

test("so does a file that git ignores, though the work may replace it, but not an ignored folder", async () => {
  const { job } = await project({}, { files: { ".gitignore": "local.json\ncache/\n" } });
  const write = (text) => [{ run: `echo ${text} > local.json; mkdir -p cache; date +%N > cache/a` }];
  await job({ before: write("a"), after: write("c") });

  expect((await job({ before: write("a") })).ran).toBe(false);
  expect((await job({ before: write("b") })).log).toContain("ignored files changed");
});

test("with `files`, what a later step may check out counts: a submodule's commit, and a sparse file", async () => {
  const [{ repo, job }, library] = [await project({ files: "src/**" }), await project()];
  await repo.git("submodule", "add", library.repo.path, "src/vendor");
  await repo.commit({ "src/far/b.c": "b" });
  const before = [{ run: "git submodule deinit -q --all && git sparse-checkout set --no-cone /src/a.c" }];
  const ran = async () => (await job({ before })).ran;
  expect([await ran(), await ran()]).toEqual([true, false]);

  await repo.commit({ "src/far/b.c": "c" });
  expect(await ran()).toBe(true);
  await library.repo.commit();
  await repo.git("-C", "src/vendor", "pull", "-q");
  await repo.commit();
  expect(await ran()).toBe(true);
});

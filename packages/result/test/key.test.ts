import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { project, WORKFLOW } from "./project.ts";

test("with no inputs and no checkout, a commit that passed is skipped, and the next one runs", async () => {
  const { repo, job } = await project({ store: undefined });

  const first = await job({ checkout: false });
  const second = await job({ checkout: false });
  await repo.commit({ "notes.md": "more" });
  const third = await job({ checkout: false, cancel: true });

  expect(first.known).toEqual({ hit: "false", status: "", key: expect.stringMatching(/^r1-/), "run-url": "" });
  expect(second.known).toEqual({ hit: "true", status: "pass", key: first.known.key, "run-url": first.runUrl });
  expect([first, second, third].map(({ ran, counts }) => [ran, counts.uploads])).toEqual([
    [true, 1],
    [false, 0],
    [true, 0],
  ]);
  expect(first.summary).toContain("no earlier verdict");
  expect(second.summary).toContain(`](${first.runUrl})`);
  expect(second.log).toMatch(/Known to pass: .* Saved about [\d.]+ m?s, and cost /);
  expect(third.summary).toContain("commit changed");
  expect([first, second, third].flatMap(({ warnings }) => warnings)).toEqual([]);
});

test("only `files` and the workflow's text count, and the summary names the one that changed", async () => {
  const { repo, job } = await project({ files: "src/**\n!src/*.txt\npatches/series" });
  const after = async (files) => {
    await repo.commit(files);
    const { ran, log } = await job();
    return ran ? /No known result: (.*) since/.exec(log)?.[1] : "hit";
  };
  await repo.commit({ "patches/series": "one" });
  await job();

  expect(await after({ "notes.md": "b", "src/a.txt": "b", [WORKFLOW]: "\ufeffon: push\r\n" })).toBe("hit");
  expect(await after({ "patches/series": "two" })).toBe("files patches/series changed");
  expect(await after({ "src/a.c": null, "src/b.c": "a" })).toBe("files src/** changed");
  expect(await after({ "src/b.c": { text: "a", mode: 0o755 }, [WORKFLOW]: "on: [push]" })).toBe(
    "workflow file and files src/** changed",
  );
  // A revert finds the older verdict.
  expect(await after({ "src/a.c": "a", "src/b.c": null, [WORKFLOW]: "on: push\n" })).toBe("hit");
});

test("the key matches exactly: no other job, matrix entry, workflow, repository or `key` answers", async () => {
  const { job } = await project();
  const base = { checkout: false, matrix: { cc: "clang", arch: "arm" } };
  const hit = async (change) => (await job({ ...base, ...change, cancel: true })).known.hit;
  await job(base);

  expect(await hit({ matrix: { arch: "arm", cc: "clang" }, slot: "moved and spaced" })).toBe("true");
  expect(await hit({ matrix: { cc: "gcc", arch: "arm" } })).toBe("false");
  expect(await hit({ job: "lint" })).toBe("false");
  expect(await hit({ workflow: ".github/workflows/nightly.yml" })).toBe("false");
  expect(await hit({ env: { GITHUB_REPOSITORY: "octo/other" } })).toBe("false");
  expect(await hit({ with: { key: "2" } })).toBe("false");
});

test("`**` leaves out .git, and inputs are read as people type them", async () => {
  const { repo, job } = await project();
  await job({ with: { files: "**\nsrc", probes: "echo a" } });
  await repo.commit();

  const typed = { files: "\ufeff\r\nsrc  \r\n# all\r\n**\r\n", probes: " echo a \r\n", mode: "Auto", force: "False" };

  expect((await job({ with: typed })).known.hit).toBe("true");
});

test("a probe's output counts, on either stream, and neither it nor the probe's text is shown or stored", async () => {
  const probes =
    'echo "$OUT" s3cret-text\nPASSWORD=s3cret-text printenv ERR >&2\ntest -z "$ACTIONS_RUNTIME_TOKEN$INPUT_KEY"';
  const { folder, job } = await project({ probes, key: "s3cret-key", "ignore-variables": "OUT ERR" });
  const run = (OUT, ERR) => job({ checkout: false, debug: true, matrix: { a: "s3cret-matrix" }, env: { OUT, ERR } });

  const jobs = [
    await run("s3cret-1", "a"),
    await run("s3cret-1", "a"),
    await run("s3cret-2", "a"),
    await run("s3cret-2", "b"),
  ];

  expect(jobs.map(({ ran }) => ran)).toEqual([true, false, true, true]);
  expect(jobs[2].log).toContain("probe 1 (echo) changed");
  expect(jobs[3].summary).toContain("probe 2 changed");
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const stored = files.map(({ parentPath, name }) => name + readFileSync(join(parentPath, name), "utf8"));
  expect(stored).toHaveLength(3);
  expect(JSON.stringify([stored, jobs.map(({ steps }) => steps)])).not.toContain("s3cret");
});

test.each([
  [{ probes: "echo s3cret; exit 3" }, "probe 1 (echo) failed with exit code 3"],
  [{ probes: "true\nno-such-program | cut -f1" }, "probe 2 (no-such-program) failed with exit code 127"],
  [{ probes: "sleep 600", timeout: "1s" }, 'probe 1 (sleep) took longer than "timeout" allows'],
  [{ files: "src/**\nscr/**" }, '"scr/**" in "files" matches no file'],
  [{ files: "!docs" }, '"files" only excludes'],
])("%j is a warning and a miss, and records nothing", async (inputs, warning) => {
  const { job } = await project({ store: "github" });

  const { status, ran, known, warnings, requests, log } = await job({ with: inputs });

  expect({ status, ran, requests }).toEqual({ status: "success", ran: true, requests: [] });
  expect(known).toMatchObject({ hit: "false", key: "" });
  expect(warnings).toEqual([expect.stringContaining(warning)]);
  expect(log).not.toContain("s3cret");
});

test("a glob's text stays text in the summary and the log", async () => {
  const { job } = await project();

  const { summary, errors } = await job({ with: { files: "<img src=x>[a](b) ##[error]forged" } });

  expect(summary).toContain("forged");
  expect(summary).not.toMatch(/<img|\]\(/);
  expect(errors).toEqual([]);
});

test("when the code under test is not the run's own commit, it still counts", async () => {
  const { repo, job } = await project();
  await repo.branch("topic");
  await repo.commit({ "src/a.c": "good" });
  const target = { pullRequest: 1, event: "pull_request_target", checkout: false };
  const other = { ref: "main", before: [{ run: "git fetch -q origin topic && git checkout -q FETCH_HEAD" }] };
  await job(target);
  await job(other);
  expect([(await job(target)).ran, (await job(other)).ran]).toEqual([false, false]);

  await repo.commit({ "src/a.c": "bad" });

  expect((await job(target)).summary).toContain("head commit changed");
  expect((await job(other)).summary).toContain("checked-out commit changed");
});

test.each([
  [{ mode: "save" }, 'Input "mode" cannot be "save". It takes one of: auto, check, record.'],
  [{ status: "pass" }, 'Input "status" is for "mode: record"'],
  [{ store: "variable", force: true }, 'can also go to "variables"'],
])("%j fails the step, naming the input", async (inputs, message) => {
  const { job } = await project();

  const { status, errors, known } = await job({ with: inputs, checkout: false });

  expect([status, known.hit]).toEqual(["failure", "false"]);
  expect(errors).toEqual([expect.stringContaining(message)]);
});

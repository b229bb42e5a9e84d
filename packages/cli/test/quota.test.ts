import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { startCachesApi } from "../../core/test/fixtures/caches-api.ts";
import { project } from "./project.ts";

const uses = await releasedAction("files");
const fill = (name, bytes) => `mkdir -p out; test -e out/${name} || head -c ${bytes} /dev/urandom > out/${name}`;

/** The rows of one of the tables that end the list, as `NAME STORED`. */
function table(text, title) {
  const rows = text.split(new RegExp(`^${title} +STORED\n`, "m"))[1].split("\n\n")[0];
  return rows
    .trim()
    .split("\n")
    .map((row) =>
      row
        .split(/ {2,}/)
        .slice(0, 2)
        .join(" ")
        .replace(/\d kB$/, "x kB"),
    );
}

test("on the Actions cache, ls counts a shared pack once, and prune takes its names and spares what others need", async () => {
  const workflows = { ".github/workflows/ci.yml": "\ufeffjobs:\r\n  build:\r\n    runs-on: ubuntu-latest\r\n" };
  const repo = await createRepo({ files: workflows });
  onTestFinished(() => repo.close());
  const api = await startCachesApi(repo.service);
  api.page = 3;
  const job = (run, options = {}) => repo.job({ steps: [{ uses, with: { path: "out" } }, { run }], ...options });
  await job(fill("a", 400_000));
  await job(fill("b", 100_000), { pullRequest: 7 });
  await job(fill("c", 200_000), { job: "unnamed" });
  const { sh } = project(workflows);
  const ask = (line, token = "job-token") =>
    sh(`GITHUB_API_URL=${api.url} GH_TOKEN=${token} cache-presets ${line} --store github --repository octo/app`);
  const stored = () => repo.service.entries().reduce((sum, { size }) => sum + size, 0);

  const { stdout } = await ask("ls");
  const listed = JSON.parse((await ask("ls --json")).stdout);

  expect(table(stdout, "PRESET")).toEqual(["files 70x kB"]);
  expect(table(stdout, "JOB")).toEqual(["build 50x kB", expect.stringMatching(/^#\w{7} 20x kB/)]);
  expect(table(stdout, "REF")).toEqual(["main 60x kB", "pull request #7 10x kB"]);
  expect(listed.reduce((sum, entry) => sum + entry.stored, 0)).toBe(stored());
  expect(await ask("ls", "")).toMatchObject({ code: 1, stderr: expect.stringContaining("Set GH_TOKEN") });
  expect(await ask("ls", "wrong")).toMatchObject({ code: 1, stderr: expect.stringContaining('"actions: read"') });

  const pull = "clear --preset files --job build --ref 'pull request #7'";
  expect((await ask(`${pull} --dry-run`)).stdout).toMatch(/files paths +pull request #7 +build .*\nWould remove 1 /);
  api.mayWrite = false;
  expect(await ask(pull)).toMatchObject({ code: 1, stderr: expect.stringContaining('"actions: write"') });
  api.mayWrite = true;
  api.onListed = () => repo.service.evict(({ key }) => key === listed[0].id);
  expect((await ask(pull)).stderr).toContain("changed while it was listed");
  api.onListed = () => undefined;
  expect((await ask(pull)).stdout).toMatch(/Removed 1 snapshot \(10\d kB\)/);
  expect(table((await ask("ls")).stdout, "JOB")).toEqual(["build 40x kB", "(no snapshot) 20x kB"]);
  expect((await job("ls out")).stdout).toBe("a\n");
});

test("variables stand for the flags that a team sets once, a flag outranks them, and the save writes a report", async () => {
  const { sh, json } = project({ "README.md": "", ".gitignore": "out\n" });
  const team = "export CACHE_PRESETS_STORE=dir:~/team CACHE_PRESETS_REPOSITORY=org/app CACHE_PRESETS_TIMEOUT=";
  const files = "files --path out --prune 'out/*'";
  await sh(`${team}; cache-presets run ${files} -- sh -c '${fill("a", 10)}; ${fill("b", 10)}'; rm -r out`);

  const report = await json(`${team}; eval "$(cache-presets restore ${files} --report-file 'a b/report.json')"
    cat out/a > out/c; CACHE_PRESETS_SAVE_IF=false cache-presets save files; cat 'a b/report.json'; rm -r out`);
  await sh(`${team}; cache-presets restore ${files} --store dir:~/own; ${fill("a", 10)}; cache-presets save files`);
  const wrong = await sh(`CACHE_PRESETS_SAVE_IF=perhaps cache-presets run ${files} -- echo ran`);
  const unwritable = await sh(`cache-presets run ${files} --report-file README.md/report -- echo ran`);

  expect(report).toMatchObject({ reused: 1, built: 1, "cost-seconds": expect.any(Number) });
  expect(report).not.toHaveProperty("saved-seconds");
  expect(report.presets).toMatchObject([
    { preset: "files", used: true, layers: [{ restore: "hit", save: "skipped" }] },
  ]);
  expect(await json(`${team}; cache-presets ls --json`)).toMatchObject([{ repository: "org/app", files: 2 }]);
  expect(await json("cache-presets ls --json --store dir:~/own")).toMatchObject([{ files: 1 }]);
  expect((await sh(`${team}; cache-presets clear`)).stdout).toContain("Removed 1 snapshot");
  expect(wrong).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("save-if") });
  expect(unwritable).toMatchObject({ code: 0, stdout: "ran\n", stderr: expect.stringContaining("was not written") });
});

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { ACTIONS, folderOf, ROOT, ROOT_ACTIONS } from "../actions.ts";
import { ensureCondaPackages } from "../conda-packages.ts";
import { PROJECTS } from "../runners/projects.ts";
import { attempt, scratchFolder, sh } from "./shell.ts";

const ACTIONLINT = join(ensureCondaPackages("actionlint=1.7.12"), "bin/actionlint");
const scratch = scratchFolder();
const project = join(scratch, "project");
const read = (file: string) => readFileSync(join(ROOT, file), "utf8");

const yamlFiles = (await sh("git ls-files --cached --others --exclude-standard '*.yml' '*.yaml'", ROOT)).split("\n");
const ours = yamlFiles.filter((file) => file.startsWith(".github/workflows/"));
const examples = yamlFiles.filter((file) => file.startsWith("examples/") && /^jobs:/m.test(read(file)));

function write(file: string, text: string) {
  mkdirSync(dirname(join(project, file)), { recursive: true });
  writeFileSync(join(project, file), text);
}

/** actionlint knows the inputs and outputs of local actions only, so ours are made local. */
function lint(workflows: Record<string, string>) {
  for (const [file, text] of Object.entries(workflows)) {
    write(file, text.replace(new RegExp(`[\\w.-]+/[\\w.-]+/(${ACTIONS.join("|")})@\\S+`, "g"), "./.release/$1"));
  }
  const env = { ACTIONLINT };
  return attempt(`"$ACTIONLINT" -oneline -shellcheck= -pyflakes= ${Object.keys(workflows).join(" ")}`, project, env);
}

beforeAll(async () => {
  for (const name of [...ACTIONS, ...ROOT_ACTIONS].map(folderOf)) {
    write(`.release/${name}/action.yml`, read(`${name}/action.yml`));
    write(`.release/${name}/dist/index.js`, "");
  }
  await sh("git init -q && mkdir -p .github/workflows", project);
});

test("actionlint accepts our workflows and every example", async () => {
  expect(ours).not.toEqual([]);
  expect(examples).not.toEqual([]);

  const workflows = Object.fromEntries([...ours, ...examples].map((file) => [file, read(file)]));

  expect(await lint(workflows)).toEqual({ code: 0, stdout: "", stderr: "" });
});

test("it would notice an input or an output that our actions lack", async () => {
  const { stdout } = await lint({
    "examples/wrong.yml": `
on: push
jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - id: cache
        uses: org/cache/rust@v1
        with: { shared_key: a }
      - run: echo \${{ steps.cache.outputs.hit }}
`,
  });

  expect(stdout).toContain('input "shared_key" is not defined');
  expect(stdout).toContain('property "hit" is not defined');
});

test("our workflows pin others' actions to commits, and only the release may write", () => {
  const writers = [];
  for (const file of ours) {
    const { permissions, jobs } = parse(read(file));
    expect(permissions, file).toEqual({ contents: "read" });
    for (const [, action] of read(file).matchAll(/uses: (\S+)/g)) expect(action).toMatch(/^\.\/|@[0-9a-f]{40}$/);
    writers.push(...Object.keys(jobs).filter((name) => jobs[name].permissions));
  }
  expect(writers).toEqual(["release", "executable", "announce"]);
});

test("the run before a release uses every action, and builds every project", () => {
  const text = read(".github/workflows/runners.yml") + read(".github/workflows/use-actions.yml");
  const { presets } = parse(read(".github/workflows/runners.yml")).jobs.bundle.outputs;
  const used = Array.from(text.matchAll(/uses: \.\/\.release\/?(\w*)/g), ([, name]) => name || "cache");

  expect(used.sort()).toEqual([...ACTIONS, ...ROOT_ACTIONS, "cache"].sort());
  expect(JSON.parse(/\[.*?\]/.exec(presets)[0])).toEqual(Object.keys(PROJECTS));
});

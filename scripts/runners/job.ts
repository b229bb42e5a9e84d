// The steps of a job of .github/workflows/runners.yml. It runs with nothing installed, in the folder of the project.
//
//   node job.ts write PRESET STAGE               writes the project into an empty folder, and commits it
//   node job.ts build PRESET STAGE [WORD...]     builds it, after these words, and checks what was compiled
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { PROJECTS, type Project, type Stage } from "./projects.ts";

const IGNORED = ".release target build out node_modules .gradle bazel-* *.log".replaceAll(" ", "\n");
const COMMIT = "git init -q && git add -A && git -c user.name=CI -c user.email=ci@example.com commit -qm project";

function run(command: string, env: NodeJS.ProcessEnv = {}): string {
  const { status, stdout } = spawnSync(`(${command}) 2>&1`, {
    shell: true,
    encoding: "utf8",
    env: { ...process.env, PWD: process.cwd(), CARGO_TERM_COLOR: "never", ...env },
  });
  console.log(stdout);
  assert.equal(status, 0, `This failed: ${command}`);
  return stdout.replaceAll("\r", "");
}

/** A hosted job has an empty home, and the same folder as the last one. Under act it has neither. */
function imitateHostedRunner(preset: string, variablesFile: string): void {
  const [given, disk] = [process.cwd(), resolve("../..", `runner-${preset}`)];
  const [home, workspace] = [join(disk, "home"), join(disk, "workspace")];
  // Go and Bazel leave folders that cannot be written.
  if (existsSync(disk)) spawnSync("chmod", ["-R", "u+w", disk]);
  rmSync(disk, { recursive: true, force: true });
  mkdirSync(home, { recursive: true });
  renameSync(given, workspace);
  symlinkSync(workspace, given);
  process.chdir(workspace);
  // Some keys hold this variable, which act lets no step set.
  const preload = join(disk, "workspace.cjs");
  writeFileSync(preload, `process.env.GITHUB_WORKSPACE = ${JSON.stringify(workspace)};\n`);
  const variables = {
    NODE_OPTIONS: `--require ${JSON.stringify(preload)}`,
    HOME: home,
    XDG_CACHE_HOME: join(home, ".cache"),
    CARGO_HOME: join(home, ".cargo"),
    RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(process.env.HOME ?? "", ".rustup"),
    GOPATH: join(home, "go"),
    // Java takes its home from the system's list of users.
    JAVA_TOOL_OPTIONS: `-Duser.home=${home}`,
  };
  Object.assign(process.env, variables);
  for (const [name, value] of Object.entries(variables)) appendFileSync(variablesFile, `${name}=${value}\n`);
}

function write(project: Project, edition: number): void {
  for (const [path, text] of Object.entries({ ...project.files(edition), ".gitignore": IGNORED })) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  if (project.lock) run(project.lock, { CARGO_HOME: resolve("build/cargo") });
  rmSync("build", { recursive: true, force: true });
  run(COMMIT);
}

function build(project: Project, stage: Stage, edition: number, before: readonly string[]): void {
  const log = run([...before, project.build].join(" "), project.env);
  const work = [...new Set(project.work(log))].sort();
  assert.match(log, new RegExp(`^edition ${edition}$`, "m"));
  assert.deepEqual(work, [...project.expected[stage]].sort());
  console.log(`The ${stage} job's work was as it should be: ${work.join(", ") || "none"}.`);
}

const [verb, preset = "", stage = "", ...before] = process.argv.slice(2);
const project = PROJECTS[preset];
assert(project && stage in project.expected, "Usage: node job.ts write|build PRESET cold|warm|edited");
const edition = stage === "edited" ? 2 : 1;

if (verb === "write") {
  assert(!existsSync(".git"), "This folder is a checkout. Run this in an empty one.");
  if (process.env.ACT && process.env.GITHUB_ENV) imitateHostedRunner(preset, process.env.GITHUB_ENV);
  write(project, edition);
} else build(project, stage as Stage, edition, before);

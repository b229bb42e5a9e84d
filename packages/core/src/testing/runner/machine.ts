import { execFile } from "node:child_process";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { promisify } from "node:util";
import type { Environment } from "../../system/environment.ts";
import { removeTree } from "../scratch.ts";
import type { CacheService } from "../service/types.ts";
import { inheritedEnvironment } from "./environment.ts";
import { checkOut, type Revision, resolveRevision, shortName } from "./git.ts";
import type { JobOptions } from "./types.ts";

const SYSTEMS: Readonly<Record<string, string>> = { linux: "Linux", darwin: "macOS", win32: "Windows" };

export interface Source {
  readonly path: string;
  readonly name: string;
  readonly defaultBranch: string;
  readonly service: CacheService;
}

/** A runner that is ready for a job's first step. */
export interface Machine {
  readonly workspace: string;
  readonly home: string;
  readonly temp: string;
  readonly commit: string;
  readonly runUrl: string;
  readonly payload: unknown;
  /** For all steps. */
  readonly env: Environment;
  /** For actions only. */
  readonly serviceEnv: Readonly<Record<string, string>>;
}

export async function prepareMachine(source: Source, disk: string, run: number, options: JobOptions): Promise<Machine> {
  const drives = options.emulator?.drives(disk) ?? { work: disk, home: disk };
  const workspace = join(drives.work, "work", basename(source.name), basename(source.name));
  const temp = join(drives.work, "work", "_temp");
  const home = join(drives.home, options.home ?? "home");
  const tools = join(drives.home, "tools");
  const eventPath = join(temp, "_github_workflow", "event.json");
  for (const folder of options.keepDisk ? [temp] : Object.values(drives)) removeTree(folder);
  for (const folder of [workspace, home, tools, dirname(eventPath)]) mkdirSync(folder, { recursive: true });

  const revision = await resolveRevision(source.path, source.defaultBranch, options);
  const { ref, commit, pull } = revision;
  if (options.checkout !== false) await checkOut(source.path, workspace, revision);
  const payload = { ...payloadOf(source, revision), ...options.payload };
  writeFileSync(eventPath, JSON.stringify(payload));
  if (options.uid !== undefined) {
    chmodSync(dirname(disk), 0o755);
    await promisify(execFile)("chown", ["-R", `${options.uid}:${options.uid}`, disk]);
  }

  const workflow = options.workflow ?? ".github/workflows/ci.yml";
  const env = {
    ...inheritedEnvironment(),
    CI: "true",
    HOME: home,
    USERPROFILE: process.platform === "win32" ? home : undefined,
    GITHUB_ACTIONS: "true",
    GITHUB_ACTOR: "octo",
    // On loopback, so that no action under test calls the real API.
    GITHUB_API_URL: `${source.service.url}api`,
    GITHUB_BASE_REF: pull?.base.ref ?? "",
    GITHUB_EVENT_NAME: options.event ?? (pull ? "pull_request" : "push"),
    GITHUB_EVENT_PATH: eventPath,
    GITHUB_HEAD_REF: pull?.head.ref ?? "",
    GITHUB_JOB: options.job ?? "build",
    GITHUB_REF: ref,
    GITHUB_REF_NAME: shortName(ref),
    GITHUB_REF_TYPE: ref.startsWith("refs/tags/") ? "tag" : "branch",
    GITHUB_REPOSITORY: source.name,
    GITHUB_REPOSITORY_OWNER: dirname(source.name),
    GITHUB_RUN_ATTEMPT: `${options.attempt ?? 1}`,
    GITHUB_RUN_ID: `${1000 + run}`,
    GITHUB_RUN_NUMBER: `${run}`,
    GITHUB_SERVER_URL: "https://github.com",
    GITHUB_SHA: commit,
    GITHUB_WORKFLOW: workflow,
    GITHUB_WORKFLOW_REF: `${source.name}/${workflow}@${ref}`,
    GITHUB_WORKFLOW_SHA: commit,
    GITHUB_WORKSPACE: workspace,
    RUNNER_ARCH: process.arch.toUpperCase(),
    RUNNER_DEBUG: options.debug ? "1" : undefined,
    RUNNER_ENVIRONMENT: options.keepDisk ? "self-hosted" : "github-hosted",
    RUNNER_OS: SYSTEMS[process.platform],
    RUNNER_TEMP: temp,
    RUNNER_TOOL_CACHE: tools,
    RUNNER_WORKSPACE: dirname(workspace),
  };
  const runUrl = `${env.GITHUB_SERVER_URL}/${source.name}/actions/runs/${env.GITHUB_RUN_ID}`;
  const serviceEnv = source.service.env(ref, pull?.base.ref);
  return { workspace, home, temp, commit, runUrl, payload, env: options.emulator?.variables(env) ?? env, serviceEnv };
}

function payloadOf(source: Source, { ref, commit, pull }: Revision): object {
  const repository = { full_name: source.name, name: basename(source.name), default_branch: source.defaultBranch };
  if (!pull) return { repository, ref, after: commit };
  const repo = { full_name: source.name };
  const sides = { head: { ...pull.head, repo }, base: { ...pull.base, repo } };
  return { repository, number: pull.number, pull_request: { number: pull.number, ...sides } };
}

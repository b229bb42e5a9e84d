import type { JobStatus } from "../../job/host.ts";
import type { Environment } from "../../system/environment.ts";
import type { CacheService, Counts, LoggedRequest } from "../service/types.ts";

/** Files by path: content, `null` to delete a file or folder, a symbolic link, or content with a mode. */
export type Files = Readonly<
  Record<string, string | Uint8Array | null | { link: string } | { text: string; mode: number }>
>;

export interface RepoOptions {
  /** A new folder for the repository and its runners, in place of a temporary one. It goes when the repository closes. */
  folder?: string;
  /** The first commit. */
  files?: Files;
  /** A folder to copy into the first commit, under `files`. */
  from?: string;
  /** Unless one is given, the repository starts a service of its own, and closes it. */
  service?: CacheService;
  /** `octo/app` unless given. */
  name?: string;
  /** `main` unless given. */
  defaultBranch?: string;
  /** Variables for every job. */
  env?: Environment;
  /** The Node that runs actions. Needed only when this process is older than Node 24. */
  node?: string;
}

export interface Repo {
  /** The repository itself. Jobs work in clones of it. */
  readonly path: string;
  readonly service: CacheService;
  /** Commits on the current branch, and returns the commit's hash. */
  commit(files?: Files, message?: string): Promise<string>;
  /** Makes this branch the current one. If it is new, it starts at the current commit. */
  branch(name: string): Promise<void>;
  /** Tags the current commit. */
  tag(name: string): Promise<void>;
  /** Runs git in the repository, and returns its trimmed output. */
  git(...args: string[]): Promise<string>;
  /** Runs a job. A step that fails gives a failed job, not an exception. */
  job(options: JobOptions): Promise<JobResult>;
  /** Removes the repository and the disks of its jobs. */
  close(): Promise<void>;
}

export interface JobOptions {
  steps: readonly Step[];
  /** A branch, a tag or a full ref; the current branch unless given. One that does not exist is at the current commit. */
  ref?: string;
  /** Runs as the pull request with this number, from `ref` into `baseRef`, on the merge of the two. */
  pullRequest?: number;
  /** The pull request's base, the default branch unless given. Alone, it means pull request 1. */
  baseRef?: string;
  /** `push` or `pull_request` unless given. */
  event?: string;
  /** Fields that replace those of the event's payload. */
  payload?: Readonly<Record<string, unknown>>;
  /** The job's id, `build` unless given. */
  job?: string;
  /** The workflow's path, `.github/workflows/ci.yml` unless given. */
  workflow?: string;
  matrix?: Readonly<Record<string, unknown>>;
  /** Added last, so it can replace any variable of the runner's, or remove it with `undefined`. */
  env?: Environment;
  /** 2 or more is a re-run. */
  attempt?: number;
  /** Cancels the job after its last step, before the post steps. */
  cancel?: boolean;
  /** `false` leaves the workspace empty. */
  checkout?: boolean;
  /** Turns on the runner's debug logging. */
  debug?: boolean;
  /** Names another disk, at another path: for jobs that run at once, a moved workspace, or a space in every path. */
  slot?: string;
  /** The home folder's name on the disk, such as `my home`. */
  home?: string;
  /** Keeps the slot's home and workspace, untracked files too, from its last job: a self-hosted runner. */
  keepDisk?: boolean;
  /** Runs steps as this user, who is given the disk. This process must be root, and the user able to read the actions. */
  uid?: number;
  /** Runs the steps under an emulator of another system. Function steps and results still get this system's paths. */
  emulator?: Emulator;
}

export interface Command {
  readonly command: string;
  readonly args: string[];
  readonly cwd: string;
  readonly env: Environment;
}

export interface Emulator {
  /** The folders that hold the runner's work folder and the home, in place of this disk. */
  drives(disk: string): { work: string; home: string };
  /** The runner's own variables, as that system has them. */
  variables(env: Environment): Environment;
  /** What to start in place of a step's process. Its last argument is the action's file, or the script. */
  wrap(step: Command, kind: "action" | "run" | "post"): Command;
}

export interface JobContext {
  readonly workspace: string;
  readonly home: string;
  readonly temp: string;
  /** What a `run` step would get now. */
  readonly env: Readonly<Record<string, string>>;
  readonly status: JobStatus;
  /** The outputs so far, by step id. */
  readonly outputs: Readonly<Record<string, Readonly<Record<string, string>>>>;
}

export interface RunningStep {
  readonly phase: "main" | "post";
  readonly pid: number;
  /** Signals the step's process group, with SIGKILL unless told. */
  kill(signal?: NodeJS.Signals): void;
}

interface ProcessStep {
  id?: string;
  env?: Environment;
  /**
   * A condition as in a workflow, such as `steps.known.outputs.hit != 'true'` or `always()`. A function decides alone,
   * even after a failure. Without either, the step runs if all has gone well.
   */
  if?: string | ((job: JobContext) => boolean);
  continueOnError?: boolean;
  /** Called as the step's process starts; for an action, again as its post step does. */
  onStart?(step: RunningStep): void;
}

export interface ActionStep extends ProcessStep {
  /** The folder that holds `action.yml`. */
  uses: string;
  /** `${{ }}` expressions are filled in. */
  with?: Readonly<Record<string, string | number | boolean | undefined>>;
}

export interface RunStep extends ProcessStep {
  /** A script for `bash -eo pipefail`. `${{ }}` expressions are filled in. */
  run: string;
  /** Relative to the workspace. */
  cwd?: string;
}

/** Runs in the test's own process, unless the job has failed. What it throws, `job` throws, after the post steps. */
export type FunctionStep = (job: JobContext) => unknown;

export type Step = ActionStep | RunStep | FunctionStep;

export interface StepResult {
  readonly id: string;
  readonly kind: "action" | "run" | "function" | "post";
  readonly status: "success" | "failure" | "skipped";
  /** `null` if the step was skipped or killed. */
  readonly code: number | null;
  /** As the process wrote them: with workflow commands, and nothing masked. */
  readonly stdout: string;
  readonly stderr: string;
  /** What the runner would show: both streams, with secrets masked and commands as `##[warning]…`. */
  readonly log: string;
  readonly outputs: Readonly<Record<string, string>>;
  readonly warnings: readonly string[];
  readonly errors: readonly string[];
  readonly summary: string;
  /** In milliseconds. */
  readonly duration: number;
}

export interface JobResult extends JobContext {
  /** One for each of the job's steps, in order, and then the post steps. */
  readonly steps: readonly StepResult[];
  /** What the `run` steps wrote. */
  readonly stdout: string;
  readonly stderr: string;
  /** These four are those of all steps, joined. */
  readonly log: string;
  readonly warnings: readonly string[];
  readonly errors: readonly string[];
  readonly summary: string;
  /** The secrets that steps asked the runner to hide. */
  readonly masks: readonly string[];
  readonly commit: string;
  readonly runUrl: string;
  /** This job's own traffic with the cache service. */
  readonly requests: readonly LoggedRequest[];
  readonly counts: Counts;
  /** In milliseconds, without the checkout. */
  readonly duration: number;
  /** The step with this id, or its post step. Throws if there is none. */
  step(id: string, phase?: "main" | "post"): StepResult;
}

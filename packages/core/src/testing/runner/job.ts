import { randomUUID } from "node:crypto";
import { chownSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { JobStatus } from "../../job/host.ts";
import type { Environment } from "../../system/environment.ts";
import type { CacheService } from "../service/types.ts";
import { type ActionFile, readActionFile } from "./action-file.ts";
import { parseAssignments, StepLog } from "./commands.ts";
import { defined } from "./environment.ts";
import { type Contexts, holds, interpolate } from "./expressions.ts";
import type { Machine } from "./machine.ts";
import { runProcess, signalGroup } from "./process.ts";
import type { ActionStep, JobContext, JobOptions, JobResult, RunStep, Step, StepResult } from "./types.ts";

const COMMAND_FILES = ["GITHUB_OUTPUT", "GITHUB_STATE", "GITHUB_ENV", "GITHUB_PATH", "GITHUB_STEP_SUMMARY"];
const SILENT = { stdout: "", stderr: "", log: "", outputs: {}, warnings: [], errors: [], summary: "", duration: 0 };

interface Launch {
  readonly id: string;
  readonly kind: "action" | "run" | "post";
  readonly step: ActionStep | RunStep;
  readonly command: string;
  readonly args: string[];
  readonly cwd?: string;
  readonly env?: Environment;
  readonly warning?: string;
}

/** One job's steps, from the first to the last post step. */
export class JobRun {
  readonly #machine: Machine;
  readonly #options: JobOptions;
  readonly #node: string;
  readonly #token = `ghs_${randomUUID().replaceAll("-", "")}`;
  readonly #masks: Set<string>;
  readonly #results: StepResult[] = [];
  readonly #posts: (() => Promise<StepResult>)[] = [];
  readonly #states = new Map<string, Record<string, string>>();
  readonly #exported: Record<string, string> = {};
  readonly #paths: string[] = [];
  readonly #leftRunning: number[] = [];
  #status: JobStatus = "success";

  constructor(machine: Machine, options: JobOptions, node: string) {
    this.#machine = machine;
    this.#options = options;
    this.#node = node;
    this.#masks = new Set([this.#token, machine.serviceEnv.ACTIONS_RUNTIME_TOKEN ?? this.#token]);
  }

  async run(service: CacheService): Promise<JobResult> {
    const started = performance.now();
    try {
      for (const step of this.#options.steps) this.#results.push(await this.#main(step));
      if (this.#options.cancel) this.#status = "cancelled";
    } catch (error) {
      this.#status = "failure";
      throw error;
    } finally {
      // Even after an exception, since post steps stop the servers that actions start.
      for (const post of this.#posts.toReversed()) this.#results.push(await post());
      for (const group of this.#leftRunning) signalGroup(group, "SIGKILL");
    }
    return this.#result(service, performance.now() - started);
  }

  async #main(step: Step): Promise<StepResult> {
    const id = (typeof step !== "function" && step.id) || `__step_${this.#results.length + 1}`;
    if (typeof step === "function") {
      if (this.#status !== "success") return skipped(id, "function");
      const started = performance.now();
      await step(this.#context());
      return { ...SILENT, id, kind: "function", status: "success", code: 0, duration: performance.now() - started };
    }
    const contexts = this.#contexts(step);
    const wanted = typeof step.if === "function" ? step.if(this.#context()) : holds(step.if ?? "success()", contexts);
    if (!wanted) return skipped(id, "run" in step ? "run" : "action");
    if ("run" in step) {
      const args = ["--noprofile", "--norc", "-eo", "pipefail", "-c", interpolate(step.run, contexts)];
      return this.#launch({ id, kind: "run", step, command: "bash", args, cwd: step.cwd });
    }
    const action = readActionFile(step.uses);
    const { post } = action;
    if (post) {
      this.#posts.push(async () =>
        holds(action.postIf, this.#contexts(step)) ? this.#action(id, "post", step, action, post) : skipped(id, "post"),
      );
    }
    return this.#action(id, "action", step, action, action.main);
  }

  #action(id: string, kind: Launch["kind"], step: ActionStep, file: ActionFile, script: string): Promise<StepResult> {
    const given = Object.entries(step.with ?? {}).filter(([, value]) => value !== undefined);
    const unknown = given.map(([name]) => name).filter((name) => !(name.toLowerCase() in file.defaults));
    const contexts = this.#contexts(step);
    const env = { ...this.#machine.serviceEnv };
    for (const [name, value] of [...Object.entries(file.defaults), ...given]) {
      env[`INPUT_${name.replaceAll(" ", "_").toUpperCase()}`] = interpolate(String(value), contexts);
    }
    for (const [name, value] of Object.entries(this.#states.get(id) ?? {})) env[`STATE_${name}`] = value;
    const warning = kind === "action" && unknown.length > 0 ? `Unexpected input(s) '${unknown.join("', '")}'` : "";
    return this.#launch({ id, kind, step, command: this.#node, args: [script], env, warning });
  }

  async #launch({ id, kind, step, command, args, cwd = ".", env, warning }: Launch): Promise<StepResult> {
    const files = this.#commandFiles();
    const log = new StepLog(this.#masks, this.#options.debug ?? false);
    if (warning) log.obey("warning", warning);
    const phase = kind === "post" ? "post" : "main";
    const started = performance.now();
    const variables = this.#env({ GITHUB_ACTION: id, ...files, ...env }, step.env);
    const own = { command, args, cwd: resolve(this.#machine.workspace, cwd), env: variables };
    const { leftRunning, ...finished } = await runProcess(this.#options.emulator?.wrap(own, kind) ?? own, {
      uid: this.#options.uid,
      onLine: (line) => log.read(line),
      onStart: (pid) => step.onStart?.({ phase, pid, kill: (signal = "SIGKILL") => void signalGroup(pid, signal) }),
    });
    const duration = performance.now() - started;
    if (leftRunning) this.#leftRunning.push(leftRunning);

    let failed = finished.code !== 0;
    const read = (name: string): string => readFileSync(files[name] ?? "", "utf8");
    const assignments = (name: string): Record<string, string> => {
      const values = parseAssignments(read(name), this.#machine.env.RUNNER_OS === "Windows");
      if (!values) log.obey("error", `Unable to process ${name}: invalid format.`);
      failed ||= !values;
      return values ?? {};
    };
    const outputs = { ...log.outputs, ...assignments("GITHUB_OUTPUT") };
    this.#states.set(id, { ...log.state, ...assignments("GITHUB_STATE") });
    Object.assign(this.#exported, assignments("GITHUB_ENV"));
    this.#paths.unshift(...read("GITHUB_PATH").split(/\r?\n/).filter(Boolean).reverse());
    if (failed && !step.continueOnError && this.#status === "success") this.#status = "failure";
    const shown = { log: log.text, warnings: log.warnings, errors: log.errors, summary: read("GITHUB_STEP_SUMMARY") };
    return { id, kind, status: failed ? "failure" : "success", ...finished, ...shown, outputs, duration };
  }

  #commandFiles(): Record<string, string> {
    const folder = join(this.#machine.temp, "_runner_file_commands");
    mkdirSync(folder, { recursive: true });
    const files = Object.fromEntries(COMMAND_FILES.map((name) => [name, join(folder, randomUUID())]));
    const { uid } = this.#options;
    for (const path of Object.values(files)) {
      writeFileSync(path, "");
      if (uid !== undefined) chownSync(path, uid, uid);
    }
    return files;
  }

  #env(fromRunner: Environment = {}, fromStep: Environment = {}): Record<string, string> {
    const env = defined({ ...this.#machine.env, ...fromRunner, ...this.#options.env, ...this.#exported, ...fromStep });
    const delimiter = this.#machine.env.RUNNER_OS === "Windows" ? ";" : ":";
    return { ...env, PATH: [...this.#paths, env.PATH].filter(Boolean).join(delimiter) };
  }

  #context(): JobContext {
    const { workspace, home, temp } = this.#machine;
    const outputs = this.#results.filter(({ kind }) => kind !== "post").map(({ id, outputs }) => [id, outputs]);
    return { workspace, home, temp, env: this.#env(), status: this.#status, outputs: Object.fromEntries(outputs) };
  }

  #contexts(step: ActionStep | RunStep): Contexts {
    const env = this.#env({}, step.env);
    const under = (prefix: string): object => {
      const variables = Object.entries(env).filter(([name]) => name.startsWith(prefix));
      return Object.fromEntries(variables.map(([name, value]) => [name.slice(prefix.length).toLowerCase(), value]));
    };
    const steps = this.#results.filter(({ kind }) => kind !== "post");
    return {
      env,
      github: { ...under("GITHUB_"), token: this.#token, event: this.#machine.payload },
      runner: under("RUNNER_"),
      job: { status: this.#status },
      matrix: this.#options.matrix ?? null,
      steps: Object.fromEntries(steps.map(({ id, outputs, status }) => [id, { outputs, outcome: status }])),
    };
  }

  #result(service: CacheService, duration: number): JobResult {
    const steps = this.#results;
    const scripts = steps.filter(({ kind }) => kind === "run");
    const requests = service.requests.filter(({ token }) => token === this.#machine.serviceEnv.ACTIONS_RUNTIME_TOKEN);
    return {
      ...this.#context(),
      steps,
      stdout: scripts.map((step) => step.stdout).join(""),
      stderr: scripts.map((step) => step.stderr).join(""),
      log: steps.map((step) => step.log).join(""),
      warnings: steps.flatMap((step) => step.warnings),
      errors: steps.flatMap((step) => step.errors),
      summary: steps.map((step) => step.summary).join(""),
      masks: [...this.#masks],
      commit: this.#machine.commit,
      runUrl: this.#machine.runUrl,
      requests,
      counts: service.counts(requests),
      duration,
      step(id: string, phase = "main"): StepResult {
        const found = steps.find((step) => step.id === id && (step.kind === "post") === (phase === "post"));
        if (!found) throw new Error(`The job has no ${phase} step with the id "${id}".`);
        return found;
      },
    };
  }
}

function skipped(id: string, kind: StepResult["kind"]): StepResult {
  return { ...SILENT, id, kind, status: "skipped", code: null };
}

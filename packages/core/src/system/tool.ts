// Not `@actions/exec`: it has no time limit, and no way to stop a program or its children.
import { AsyncLocalStorage } from "node:async_hooks";
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import type { Environment } from "./environment.ts";
import { hasCode } from "./errors.ts";

export interface ToolResult {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ToolOptions {
  readonly cwd: string;
  readonly env: Environment;
  /** `latin1` gives one character for each byte of the output. Not on Windows, where all names are text. */
  readonly encoding?: "latin1";
  readonly input?: string;
  /** For a program that deserves less time than the step has left. */
  readonly timeoutMs?: number;
}

interface Limit {
  readonly timeoutMs: number;
  readonly endsAt: number;
  /** Programs that have hung. They are not waited for again. */
  readonly hung: Map<string, Error>;
}

const WINDOWS = process.platform === "win32";
/** Outside any step. */
const DEFAULT_TIMEOUT_MS = 600_000;
/** What a call gets once a slow store has used up the step's time. */
const LAST_CHANCE_MS = 5000;
/** How long a program has to tidy up when it is stopped, and its output to arrive once it has ended. */
const GRACE_MS = 500;
const MAX_OUTPUT_BYTES = 512 * 1024 * 1024;

const limits = new AsyncLocalStorage<Limit>();
/** Each with the signal that it gets if we end first. */
const running = new Map<ChildProcess, NodeJS.Signals>();
process.on("exit", () => {
  for (const [child, signal] of running) stop(child, signal);
});

function limitOf(timeoutMs: number): Limit {
  return { timeoutMs, endsAt: Date.now() + timeoutMs, hung: new Map() };
}

/** Gives all the programs that `work` runs one deadline, however deep in a preset they are called. */
export function withToolDeadline<T>(timeoutMs: number, work: () => Promise<T>): Promise<T> {
  return limits.run(limitOf(timeoutMs), work);
}

/** For long work of our own, which no timer can interrupt. */
export function throwIfLate(): void {
  const limit = limits.getStore();
  if (limit && Date.now() > limit.endsAt)
    throw new Error(`reading the files took longer than "timeout" allows (${limit.timeoutMs / 1000} s)`);
}

/**
 * What to give `spawn` for a command. Windows would look in the current folder first, and so start a checkout's `go.cmd`
 * in place of Go. There a bare name becomes the file on `PATH`, or `undefined` if there is none.
 */
export function programToStart(command: string, env: Environment): string | undefined {
  if (!WINDOWS || /[\\/]/.test(command)) return command;
  // In a copy of the environment, the name is mostly "Path".
  const list = env.PATH ?? Object.entries(env).find(([name]) => /^path$/i.test(name))?.[1] ?? process.env.PATH ?? "";
  const endings = /\.(com|exe|bat|cmd)$/i.test(command) ? [""] : [".com", ".exe", ".bat", ".cmd"];
  const folders = list.replaceAll('"', "").split(";").filter(isAbsolute);
  return folders.flatMap((folder) => endings.map((ending) => join(folder, command + ending))).find(existsSync);
}

/** Stops a program and all that it has started: most are wrappers. */
function stop({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  if (pid === undefined) return;
  const taskkill = WINDOWS && join(process.env.SystemRoot ?? "C:\\Windows", "System32", "taskkill.exe");
  if (taskkill) return void spawnSync(taskkill, ["/pid", `${pid}`, "/t", "/f"], { timeout: LAST_CHANCE_MS });
  try {
    process.kill(-pid, signal);
  } catch {
    // They have all ended.
  }
}

/** Resolves to `undefined` if the time is up first. */
function outcomeOf(child: ChildProcess, options: ToolOptions, timeoutMs: number): Promise<ToolResult | undefined> {
  const timers: NodeJS.Timeout[] = [];
  // After the timer, once more through the event loop: we may have been too busy to read what has arrived.
  const after = (ms: number, act: () => void): unknown => timers.push(setTimeout(() => setImmediate(act), ms));
  const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
  const text = (chunks: Buffer[]): string => Buffer.concat(chunks).toString(WINDOWS ? "utf8" : options.encoding);
  let [bytes, late] = [0, false];
  running.set(child, "SIGTERM");
  return new Promise<void>((resolve, reject) => {
    const collect = (chunks: Buffer[]) => (chunk: Buffer) => {
      bytes += chunk.length;
      if (bytes < MAX_OUTPUT_BYTES) return void chunks.push(chunk);
      stop(child, "SIGKILL");
      reject(new Error(`"${child.spawnfile}" prints without end`));
    };
    child.stdout?.on("data", collect(stdout));
    child.stderr?.on("data", collect(stderr));
    // A program need not read its input.
    child.stdin?.on("error", () => undefined).end(options.input);
    child.once("error", reject).once("close", resolve);
    // A server that it has started may hold its output open for ever.
    child.once("exit", () => after(GRACE_MS, resolve));
    after(timeoutMs, () => {
      if (child.exitCode !== null || !running.has(child)) return;
      late = true;
      // Git removes its locks on this signal.
      stop(child, "SIGTERM");
      running.set(child, "SIGKILL");
      after(GRACE_MS, resolve);
    });
  })
    .then(() => (late ? undefined : { code: child.exitCode ?? 1, stdout: text(stdout), stderr: text(stderr) }))
    .finally(() => {
      timers.forEach(clearTimeout);
      running.delete(child);
      if (late) stop(child, "SIGKILL");
      for (const stream of child.stdio) stream?.destroy();
      child.unref();
    });
}

/**
 * Runs a program without a shell and without echo. Resolves to `undefined` if there is no such program. Throws if it
 * has not ended by the step's deadline.
 */
export async function runTool(
  command: string,
  args: readonly string[],
  options: ToolOptions,
): Promise<ToolResult | undefined> {
  const { timeoutMs, endsAt, hung } = limits.getStore() ?? limitOf(DEFAULT_TIMEOUT_MS);
  if (hung.has(command)) throw hung.get(command);
  const left = Math.max(endsAt - Date.now(), Math.min(timeoutMs, LAST_CHANCE_MS));
  const allowed = Math.min(left, options.timeoutMs ?? left);
  const program = programToStart(command, options.env);
  if (program === undefined) return;
  // Node will not start `.cmd` and `.bat` shims by itself.
  const start = WINDOWS ? (await import("cross-spawn")).default : spawn;
  try {
    // In a session of its own it can be stopped with its children, and has no terminal on which to ask for a password.
    const child = start(program, args, { cwd: options.cwd, env: options.env, detached: !WINDOWS, windowsHide: true });
    const result = await outcomeOf(child, options, allowed);
    if (result) return result;
  } catch (error) {
    if (hasCode(error, "ENOENT", "EACCES")) return;
    throw error;
  }
  const limit = allowed < left ? `${allowed / 1000} s` : `the ${timeoutMs / 1000} s that "timeout" allows`;
  hung.set(command, new Error(`"${command}" did not answer within ${limit}`));
  throw hung.get(command);
}

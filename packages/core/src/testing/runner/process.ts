import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Command } from "./types.ts";

/** How long the runner waits for a background process to let go of a finished step's output. */
const OUTPUT_GRACE = 5000;

export interface ProcessOptions {
  readonly uid: number | undefined;
  onStart(pid: number): void;
  onLine(line: string): void;
}

export interface Finished {
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
  /** The process group, if something in it is still running. */
  readonly leftRunning?: number;
}

/** Runs a step's process, in a process group of its own. */
export async function runProcess({ command, args, cwd, env }: Command, options: ProcessOptions): Promise<Finished> {
  const { uid } = options;
  const detached = process.platform !== "win32";
  const child = spawn(command, args, { cwd, env, uid, gid: uid, detached, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text: string) => (output[name] += text));
    createInterface({ input: child[name], crlfDelay: Infinity }).on("line", options.onLine);
  }
  let grace: NodeJS.Timeout | undefined;
  child.once("exit", () => {
    grace = setTimeout(() => {
      child.stdout.destroy();
      child.stderr.destroy();
    }, OUTPUT_GRACE);
  });
  const { pid } = child;
  if (pid) options.onStart(pid);
  await once(child, "close");
  clearTimeout(grace);
  return { code: child.exitCode, ...output, leftRunning: pid && signalGroup(pid, 0) ? pid : undefined };
}

/** Whether there was anything to signal. */
export function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(process.platform === "win32" ? pid : -pid, signal);
  } catch {
    return false;
  }
}

import { constants } from "node:os";
import { isatty } from "node:tty";
import { type Environment, isMissing, programToStart } from "@cache-presets/core";
import spawn from "cross-spawn";

/** How a process ends: with an exit code, or by a signal. */
export type Ending = number | NodeJS.Signals;

export interface Child {
  /** Rejects with a `StartError` if the program cannot be started. */
  readonly ending: Promise<Ending>;
  passOn(signal: NodeJS.Signals): void;
}

export class StartError extends Error {
  /** The exit code that a shell would give. */
  readonly code: number;

  constructor(program: string, cause: Error) {
    super(
      isMissing(cause)
        ? `The program "${program}" was not found. Install it, or put it on PATH. For shell syntax, use: -- sh -c '…'`
        : `The program "${program}" could not be started (${cause.message}). Check that it is an executable file.`,
    );
    this.code = isMissing(cause) ? 127 : 126;
  }
}

export const STOP_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === "win32" ? ["SIGINT", "SIGBREAK", "SIGHUP"] : ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** A terminal sends its keys' signals to the command too, and many tools take a second Ctrl-C for "abort at once". */
function reachesChildToo(signal: NodeJS.Signals): boolean {
  return process.platform === "win32" || (isatty(0) && (signal === "SIGINT" || signal === "SIGQUIT"));
}

/**
 * Starts a program on our own standard streams. On Windows it may be a `.cmd` file, needs no extension, and is taken from
 * the current folder if `PATH` lacks it.
 */
export function startChild([program = "", ...args]: readonly string[], env: Environment): Child {
  let child: ReturnType<typeof spawn> | undefined;
  const ending = new Promise<Ending>((resolve, reject) => {
    child = spawn(programToStart(program, env) ?? program, args, { stdio: "inherit", env });
    child.once("error", reject);
    child.once("exit", (code, signal) => resolve(signal ?? code ?? 1));
  });
  return {
    ending: ending.catch((error: Error) => Promise.reject(new StartError(program, error))),
    passOn(signal: NodeJS.Signals): void {
      if (!reachesChildToo(signal)) child?.kill(signal);
    },
  };
}

/** Ends this process. A shell stops its script only if the program that it waits for dies of the signal too. */
export function endAs(ending: Ending): never {
  if (typeof ending === "number") process.exit(ending);
  // After a crash, our own core dump would replace the command's.
  if (process.platform !== "win32" && [...STOP_SIGNALS, "SIGKILL"].includes(ending)) {
    process.removeAllListeners(ending);
    // Last, so that what others clean up on exit is gone by then.
    process.once("exit", () => process.kill(process.pid, ending));
  }
  process.exit(128 + constants.signals[ending]);
}

import type { Environment } from "../system/environment.ts";

/** `not started`: the command that was to be the job never ran. */
export type JobStatus = "success" | "failure" | "cancelled" | "not started";

/** Every method takes plain text, and sees to it that the text cannot act as a command. */
export interface Log {
  info(message: string): void;
  /** Shown with the runner's debug logging, or `--verbose`. */
  debug(message: string): void;
  warn(message: string): void;
  /** Hides a secret in all that is printed from now on. */
  mask(secret: string): void;
  /** A passing status line, which an empty one clears. Off a terminal, only those that are `logged` are shown. */
  progress(message: string, logged?: boolean): void;
}

/** Where an action runs: on the Actions runner, or in a terminal. */
export interface Host {
  readonly kind: "runner" | "terminal";
  readonly env: Environment;
  /** The checkout, as an absolute path. Relative paths in inputs start here. */
  readonly workspace: string;
  /** A folder that every action of this job shares, and that lasts until the job ends. */
  readonly jobFolder: string;
  readonly log: Log;
  /** The runner cannot tell a post step that the job failed, so after a failure there is none. */
  readonly skipsPostOnFailure?: boolean;
  /** An input as it was typed, or `undefined` if it was left out or blank. */
  input(name: string): string | undefined;
  setOutput(name: string, value: string): void;
  /** Sets a variable for the job's later steps, or for the command that a terminal runs. */
  exportVariable(name: string, value: string): void;
  /** Puts a folder first on their `PATH`. */
  addPath(folder: string): void;
  /** Carries a short text from the main step to the post step. */
  setState(name: string, value: string): void;
  state(name: string): string | undefined;
  /** Adds to the job summary. The caller escapes users' text, with `html`. `reports` say the same for programs. */
  summary(markdown: string, reports?: readonly unknown[]): void;
  /** Fails the step with this message. */
  fail(message: string): void;
}

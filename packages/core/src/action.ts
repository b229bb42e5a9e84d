import { InputError, messageOf } from "./errors.ts";
import type { Host, JobStatus } from "./hosts/host.ts";
import type { InputSpecs } from "./inputs.ts";

/** What a host runs: one step before the job's work, and one after it. */
export interface Action {
  readonly name: string;
  readonly description: string;
  readonly inputs: InputSpecs;
  /** Each output's description, by name. */
  readonly outputs: Readonly<Record<string, string>>;
  main(host: Host): Promise<void>;
  /** `status` is `undefined` when the host could not tell. */
  post(host: Host, status: JobStatus | undefined): Promise<void>;
}

/** Runs a step. This is where we fail open: a user's mistake fails the step, and any other fault is a warning. */
export async function runStep(host: Host, step: () => Promise<void>): Promise<void> {
  try {
    await step();
  } catch (error) {
    if (error instanceof InputError) return host.fail(error.message);
    host.log.warn(`Going on without the cache: ${messageOf(error)}`);
    if (error instanceof Error && error.stack) host.log.debug(error.stack);
  }
}

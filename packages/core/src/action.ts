import { setFlagsFromString } from "node:v8";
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

/** On a machine with much memory, V8 would let the heap grow to twice what a layer of many files needs. */
const LEAN_HEAP = ["--semi-space-growth-factor=1", "--heap-growing-percent=20"];

/** Runs a step. This is where we fail open: a user's mistake fails the step, and any other fault is a warning. */
export async function runStep(host: Host, step: () => Promise<void>): Promise<void> {
  for (const flag of LEAN_HEAP) setFlagsFromString(flag);
  try {
    await step();
  } catch (error) {
    if (error instanceof InputError) return host.fail(error.message);
    host.log.warn(`Going on without the cache: ${messageOf(error)}`);
    if (error instanceof Error && error.stack) host.log.debug(error.stack);
  }
}

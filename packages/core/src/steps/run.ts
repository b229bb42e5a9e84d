import { setFlagsFromString } from "node:v8";
import type { Host, JobStatus } from "../job/host.ts";
import { JOB_STATUS_INPUT, runnerHost } from "../job/runner.ts";
import type { Action } from "../preset/action.ts";
import { InputError, messageOf } from "../system/errors.ts";

const STATUSES: readonly JobStatus[] = ["success", "failure", "cancelled"];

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

/** An action's entry point. The runner starts it twice: for the main step, and for the post step. */
export async function runAction(action: Action): Promise<void> {
  const host = runnerHost();
  await runStep(host, async () => {
    if (host.state("started")) {
      const status = host.input(JOB_STATUS_INPUT)?.toLowerCase();
      return action.post(
        host,
        STATUSES.find((known) => known === status),
      );
    }
    host.setState("started", "true");
    return action.main(host);
  });
}

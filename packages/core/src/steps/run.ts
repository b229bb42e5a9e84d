import type { Host, JobStatus } from "../job/host.ts";
import { JOB_STATUS_INPUT, runnerHost } from "../job/runner.ts";
import type { Action } from "../preset/action.ts";
import { InputError, messageOf } from "../system/errors.ts";
import { keepHeapLean } from "../system/memory.ts";

const STATUSES: readonly JobStatus[] = ["success", "failure", "cancelled"];

/** Runs a step. This is where we fail open: a user's mistake fails the step, and any other fault is a warning. */
export async function runStep(host: Host, step: () => Promise<void>): Promise<void> {
  keepHeapLean();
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

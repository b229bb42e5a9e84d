import type { Host } from "./job/host.ts";
import { runnerHost } from "./job/runner.ts";
import { jobStatus } from "./job/status.ts";
import type { Action } from "./preset/action.ts";
import { savesNow, storeInputs } from "./preset/common-inputs.ts";
import { InputError, messageOf } from "./system/errors.ts";
import { keepHeapLean } from "./system/memory.ts";
import { withToolDeadline } from "./system/tool.ts";

/** Holds the programs that `work` runs to `timeout`. A mistake in that input is reported with the others. */
export function withinTimeout<T>(host: Host, work: () => Promise<T>): Promise<T> {
  const timeoutMs = storeInputs.timeout.parse(host.input("timeout") ?? storeInputs.timeout.default);
  return timeoutMs ? withToolDeadline(timeoutMs, work) : work();
}

/** Runs a step. This is where we fail open: a user's mistake fails the step, and any other fault is a warning. */
export async function runStep(host: Host, step: () => Promise<void>): Promise<void> {
  keepHeapLean();
  try {
    await withinTimeout(host, step);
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
    const isEarly = "save-now" in action.inputs && savesNow(host);
    if (host.state("started")) return isEarly ? undefined : action.post(host, jobStatus(host, action.name));
    host.setState("started", "true");
    return isEarly ? action.post(host, jobStatus(host, action.name)) : action.main(host);
  });
}

import { join } from "node:path";
import { type Action, InputError, type JobStatus, readText, runStep, unlessUnreadable } from "@cache-presets/core";
import * as v from "valibot";
import { abandon, hostFor, onStop, unlessNoSeat } from "../job/host.ts";
import { JOB_FOLDER_VARIABLE, keepInSeat, lastingSeat, type Seat } from "../job/job-folder.ts";
import type { Flags } from "../terminal/flags.ts";
import type { Restored } from "../terminal/shell.ts";

const Texts = v.record(v.string(), v.string());
const Pending = v.pipe(v.string(), v.parseJson(), v.object({ inputs: Texts, variables: Texts }));
type Pending = v.InferOutput<typeof Pending>;

const PENDING_FILE = "pending.json";

/** False, after a warning, if the disk refuses. */
function keepPending(seat: Seat, pending: Pending): boolean {
  const kept = unlessNoSeat(() => {
    keepInSeat(seat, PENDING_FILE, JSON.stringify(pending));
    return true;
  });
  return kept ?? false;
}

function readPending(seat: Seat): Pending | undefined {
  const parsed = v.safeParse(
    Pending,
    unlessUnreadable(() => readText(join(seat.folder, PENDING_FILE))),
  );
  return parsed.success ? parsed.output : undefined;
}

async function finish(action: Action, flags: Flags, seat: Seat, pending: Pending, status: JobStatus): Promise<boolean> {
  const host = hostFor({ ...flags, inputs: { ...pending.inputs, ...flags.inputs } }, seat);
  await onStop(
    (signal) => abandon(seat, signal),
    () => runStep(host, () => action.post(host, status)),
  );
  return !host.failed;
}

/** The outputs of a miss, so that a script finds each variable that it expects. */
function missOf({ outputs }: Action): Record<string, string> {
  return Object.fromEntries(Object.keys(outputs).map((name) => [name, name.endsWith("hit") ? "false" : ""]));
}

export async function restore(action: Action, flags: Flags): Promise<Restored> {
  const seat = lastingSeat(process.env, flags.workspace, action.name);
  // An earlier job never came to its save, and may have left a server running.
  const unfinished = readPending(seat);
  if (unfinished) await finish(action, { ...flags, inputs: {} }, seat, unfinished, "cancelled");
  seat.leave();
  const inputs = Object.fromEntries(Object.entries(flags.inputs).filter(([name]) => !action.inputs[name]?.secret));
  // Before the restore, which may fill the disk or be killed.
  if (!keepPending(seat, { inputs, variables: {} })) {
    seat.leave();
    return { failed: false, variables: {}, outputs: missOf(action) };
  }

  const host = hostFor(flags, seat);
  await onStop(
    (signal) => abandon(seat, signal),
    () => runStep(host, () => action.main(host)),
  );
  if (host.failed && host.outputs.hit !== "true") seat.leave();
  else keepPending(seat, { inputs, variables: host.exported });
  const variables = { ...host.exported, [JOB_FOLDER_VARIABLE]: seat.jobFolder };
  return { failed: host.failed, variables, outputs: host.outputs };
}

/** Returns whether the user's inputs were right. */
export async function save(action: Action, flags: Flags, status: JobStatus): Promise<boolean> {
  const seat = lastingSeat(process.env, flags.workspace, action.name);
  const pending = readPending(seat);
  if (!pending) {
    // Then the restore could not have left word either.
    const diskRefuses = !keepPending(seat, { inputs: {}, variables: {} });
    seat.leave();
    if (diskRefuses) return true;
    throw new InputError(
      `Nothing to save: there was no restore for ${flags.workspace}, or it was saved already. Run "cache-presets restore ${action.name}" before the build, in the same folder and as the same user.`,
    );
  }
  for (const [name, value] of Object.entries(pending.variables)) process.env[name] ??= value;
  try {
    return await finish(action, flags, seat, pending, status);
  } finally {
    seat.leave();
  }
}

/** Reads our own words for a job's status, other CI systems' words, and exit codes. */
export function parseStatus(text: string): JobStatus | undefined {
  const word = text.trim().toLowerCase();
  if (/^(success|succeeded|pass|passed|0)$/.test(word)) return "success";
  // 129, 130, 137 and 143 are what shells make of SIGHUP, SIGINT, SIGKILL and SIGTERM.
  if (/^(cancell?ed|aborted|129|130|137|143)$/.test(word)) return "cancelled";
  return /^(failure|failed|fail|[1-9]\d*)$/.test(word) ? "failure" : undefined;
}

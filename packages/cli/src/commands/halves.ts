import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Action, InputError, type JobStatus, readText, runStep } from "@cache-presets/core";
import * as v from "valibot";
import { abandon, hostFor, onStop } from "../job/host.ts";
import { JOB_FOLDER_VARIABLE, lastingSeat, type Seat, takeSeat } from "../job/job-folder.ts";
import type { Flags } from "../terminal/flags.ts";
import type { Restored } from "../terminal/shell.ts";

const Texts = v.record(v.string(), v.string());
const Pending = v.pipe(v.string(), v.parseJson(), v.object({ inputs: Texts, variables: Texts }));
type Pending = v.InferOutput<typeof Pending>;

function pendingFile(seat: Seat): string {
  return join(seat.folder, "pending.json");
}

function readPending(seat: Seat): Pending | undefined {
  const parsed = v.safeParse(Pending, readText(pendingFile(seat)));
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

export async function restore(action: Action, flags: Flags): Promise<Restored> {
  const seat = lastingSeat(process.env, flags.workspace, action.name);
  // An earlier job never came to its save, and may have left a server running.
  const unfinished = readPending(seat);
  if (unfinished) await finish(action, { ...flags, inputs: {} }, seat, unfinished, "cancelled");
  seat.leave();
  takeSeat(seat);

  const host = hostFor(flags, seat);
  await onStop(
    (signal) => abandon(seat, signal),
    () => runStep(host, () => action.main(host)),
  );
  const open = Object.entries(flags.inputs).filter(([name]) => !action.inputs[name]?.secret);
  const pending: Pending = { inputs: Object.fromEntries(open), variables: host.exported };
  if (host.failed && host.outputs.hit !== "true") seat.leave();
  else writeFileSync(pendingFile(seat), JSON.stringify(pending));
  const variables = { ...host.exported, [JOB_FOLDER_VARIABLE]: seat.jobFolder };
  return { failed: host.failed, variables, outputs: host.outputs };
}

/** Returns whether the user's inputs were right. */
export async function save(action: Action, flags: Flags, status: JobStatus): Promise<boolean> {
  const seat = lastingSeat(process.env, flags.workspace, action.name);
  const pending = readPending(seat);
  if (!pending) {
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

import { join } from "node:path";
import { type Action, type JobStatus, readText, runStep, unlessUnreadable } from "@cache-presets/core";
import * as v from "valibot";
import { abandon, hostFor, onStop, unlessNoSeat } from "../job/host.ts";
import { JOB_FOLDER_VARIABLE, keepInSeat, lastingSeat, lastingSeats, type Seat } from "../job/job-folder.ts";
import { divertToSave, post } from "../job/post.ts";
import type { Flags } from "../terminal/flags.ts";
import type { Restored } from "../terminal/shell.ts";
import { warn } from "../terminal/text.ts";

const Texts = v.record(v.string(), v.string());
const Pending = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ inputs: Texts, variables: Texts, at: v.optional(v.number(), 0) }),
);
type Pending = v.InferOutput<typeof Pending>;

const PENDING_FILE = "pending.json";
const LONGEST_JOB_MS = 24 * 3_600_000;

/** A restore that waits for its save. */
interface Waiting {
  readonly seat: Seat;
  readonly pending: Pending;
}

/** False, after a warning, if the disk refuses. */
function keepPending(seat: Seat, pending: Omit<Pending, "at">): boolean {
  const kept = unlessNoSeat(() => {
    keepInSeat(seat, PENDING_FILE, JSON.stringify({ ...pending, at: Date.now() }));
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

/** The latest first, as post steps run. */
function waiting(action: Action, { workspace }: Flags): Waiting[] {
  const seats = lastingSeats(process.env, workspace, action.name).flatMap((seat) => {
    const pending = readPending(seat);
    return pending ? { seat, pending } : [];
  });
  return seats.sort((a, b) => b.pending.at - a.pending.at);
}

function finish(action: Action, flags: Flags, { seat, pending }: Waiting, status: JobStatus): Promise<boolean> {
  const inputs = { ...flags.inputs, ...pending.inputs, ...flags.typed };
  return post(action, { ...flags, inputs }, seat, status).finally(seat.leave);
}

/** The outputs of a miss, so that a script finds each variable that it expects. */
function missOf({ outputs }: Action): Record<string, string> {
  return Object.fromEntries(Object.keys(outputs).map((name) => [name, name.endsWith("hit") ? "false" : ""]));
}

export async function restore(action: Action, flags: Flags): Promise<Restored> {
  const seat = lastingSeat(process.env, flags.workspace, action.name, flags.inputs.path);
  // An earlier job never came to its save, and may have left a server running.
  for (const earlier of waiting(action, flags)) {
    if (earlier.seat.folder === seat.folder || Date.now() - earlier.pending.at > LONGEST_JOB_MS)
      await finish(action, { ...flags, inputs: {}, typed: {} }, earlier, "cancelled");
  }
  seat.leave();
  const inputs = Object.fromEntries(Object.entries(flags.typed).filter(([name]) => !action.inputs[name]?.secret));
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
  await divertToSave(action);
  const { path } = flags.inputs;
  const next = waiting(action, flags).find(({ pending }) => path === undefined || path === pending.inputs.path);
  if (!next) {
    // No mistake need be behind it: on a full disk, a restore cannot leave word.
    warn(
      `Nothing to save: there was no such restore for ${flags.workspace}, or it was saved already. Run "cache-presets restore ${action.name}" before the build, in the same folder and as the same user.`,
    );
    return true;
  }
  for (const [name, value] of Object.entries(next.pending.variables)) process.env[name] ??= value;
  return finish(action, flags, next, status);
}

/** Reads our own words for a job's status, other CI systems' words, and exit codes. */
export function parseStatus(text: string): JobStatus | undefined {
  const word = text.trim().toLowerCase();
  if (/^(success|succeeded|pass|passed|0)$/.test(word)) return "success";
  // 129, 130, 137 and 143 are what shells make of SIGHUP, SIGINT, SIGKILL and SIGTERM.
  if (/^(cancell?ed|aborted|129|130|137|143)$/.test(word)) return "cancelled";
  return /^(failure|failed|fail|[1-9]\d*)$/.test(word) ? "failure" : undefined;
}

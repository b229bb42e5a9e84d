// The save runs in a process of its own. If that runs out of memory or is killed, the command still ends as the build did.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { resolve } from "node:path";
import { type Action, type JobReport, type JobStatus, messageOf, runStep } from "@cache-presets/core";
import type { Flags } from "../terminal/flags.ts";
import { warn } from "../terminal/text.ts";
import { endAs } from "./child.ts";
import { abandon, hostFor, onStop } from "./host.ts";
import type { Seat } from "./job-folder.ts";
import { REPORT_FILE, writeReport } from "./report-file.ts";

const SAVING_VARIABLE = "CACHE_PRESETS_SAVING";
/** The saving process ends with this after a mistake in the inputs. Node itself has no use for it. */
const REFUSED = 64;
/** How long it has to tidy up when it is told to stop. */
const GRACE_MS = 1000;

interface Post {
  readonly flags: Flags;
  readonly seat: Pick<Seat, "jobFolder" | "folder">;
  readonly status: JobStatus;
}

async function postHere(action: Action, { flags, seat, status }: Post): Promise<boolean> {
  const host = hostFor(flags, seat);
  let reports: readonly JobReport[] = [];
  host.summary = (_, given = []): void => {
    reports = given as readonly JobReport[];
  };
  await runStep(host, () => action.post(host, status));
  const path = REPORT_FILE in action.inputs ? undefined : host.input(REPORT_FILE);
  if (path) writeReport(resolve(flags.workspace, path), reports);
  return !host.failed;
}

/** The same command line starts it, and so loads the same preset. Secrets go by the channel. */
async function postApart(post: Post, seat: Seat): Promise<boolean> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    stdio: ["ignore", "inherit", "inherit", "ipc"],
    env: { ...process.env, [SAVING_VARIABLE]: "true" },
  });
  child.once("message", () => child.send(post, () => undefined));
  let stopped: NodeJS.Signals | undefined;
  const stop = (signal: NodeJS.Signals): void => {
    stopped = signal;
    child.kill("SIGTERM");
    setTimeout(() => child.kill("SIGKILL"), GRACE_MS);
  };
  const [code, signal] = await onStop(stop, () => once(child, "exit"));
  if (stopped) abandon(seat, stopped);
  if (code !== 0 && code !== REFUSED)
    throw new Error(signal ? `it was ended by ${signal}, perhaps for lack of memory` : `it ended with ${code}`);
  return code === 0;
}

/** Runs the post step, and returns whether the user's inputs were right. */
export async function post(action: Action, flags: Flags, seat: Seat, status: JobStatus): Promise<boolean> {
  if (status === "cancelled" || status === "not started") {
    return onStop(
      (signal) => abandon(seat, signal),
      () => postHere(action, { flags, seat, status }),
    );
  }
  return postApart({ flags, seat, status }, seat).catch((error: unknown) => {
    warn(`The save did not finish: ${messageOf(error)}`);
    return true;
  });
}

/** In the process that `post` has started, this saves and never returns. */
export async function divertToSave(action: Action): Promise<void> {
  if (!process.env[SAVING_VARIABLE] || !process.send) return;
  delete process.env[SAVING_VARIABLE];
  process.once("disconnect", () => endAs("SIGTERM"));
  const asked = once(process, "message");
  process.send("ready");
  const [request] = await asked;
  const right = await onStop(endAs, () => postHere(action, request));
  await new Promise((done) => process.stderr.write("", done));
  endAs(right ? 0 : REFUSED);
}

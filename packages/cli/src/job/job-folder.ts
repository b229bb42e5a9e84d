import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { isAbsolute, join } from "node:path";
import { digest, type Environment, homeOf, InputError, messageOf } from "@cache-presets/core";

/** Tells a `cache-presets` inside the command which job it belongs to. */
export const JOB_FOLDER_VARIABLE = "CACHE_PRESETS_JOB_FOLDER";

const SEAT_PREFIX = "seat-";

/** One preset's place in a job. Presets that share a job folder agree on source times. */
export interface Seat {
  readonly jobFolder: string;
  /** This preset's own folder, inside the job's. */
  readonly folder: string;
  /** Removes the seat, and the job folder with its last one. */
  leave(): void;
}

function seatAt(jobFolder: string, folder: string): Seat {
  const remove = (path: string): void => rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  return {
    jobFolder,
    folder,
    leave(): void {
      remove(folder);
      if (existsSync(jobFolder) && !readdirSync(jobFolder).some((name) => name.startsWith(SEAT_PREFIX))) {
        remove(jobFolder);
      }
    },
  };
}

/** For `run`: in the job that this process was started in, or else in a new one. */
export function temporarySeat(env: Environment): Seat {
  const outer = env[JOB_FOLDER_VARIABLE];
  try {
    const jobFolder = outer && existsSync(outer) ? outer : mkdtempSync(join(tmpdir(), "cache-presets-"));
    return seatAt(jobFolder, mkdtempSync(join(jobFolder, SEAT_PREFIX)));
  } catch (error) {
    throw new InputError(`Cannot make a temporary folder (${messageOf(error)}). Set TMPDIR to one that you may write.`);
  }
}

/** For `restore` and `save`, which find it again by workspace and preset. It may not exist yet. */
export function lastingSeat(env: Environment, workspace: string, preset: string): Seat {
  // Not the temporary folder: it is shared with other users, and some CI systems give each step its own.
  const chosen = env.XDG_STATE_HOME || (process.platform === "win32" ? env.LOCALAPPDATA : undefined);
  const state = chosen && isAbsolute(chosen) ? chosen : join(homeOf(env), ".local", "state");
  const jobFolder = join(state, "cache-presets", "jobs", digest(workspace));
  return seatAt(jobFolder, join(jobFolder, `${SEAT_PREFIX}${preset}`));
}

export function takeSeat(seat: Seat): void {
  try {
    mkdirSync(seat.folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new InputError(
      `Cannot keep this job's state (${messageOf(error)}). Set XDG_STATE_HOME to a folder that you may write.`,
    );
  }
}

import { spawnSync } from "node:child_process";
import { closeSync, constants, openSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { statOf } from "./disk.ts";
import { CleanerError, errorCode } from "./errors.ts";
import { lockNames, type Profile } from "./profiles.ts";

const nfsMagic = 0x6969;
// Node has no names for these two, but hands them on: O_EXLOCK of macOS and the BSDs, and libuv's UV_FS_O_EXLOCK.
const bsdExclusiveLock = 0x20;
const windowsNoSharing = 0x1000_0000;

/** Runs `work` while holding the locks that cargo takes for a build in these profiles. Never waits for one. */
export function withBuildLocks<T>(profiles: readonly Profile[], work: () => T): T {
  const held: number[] = [];
  try {
    for (const path of profiles.flatMap(lockFilesOf)) {
      const file = tryLock(path);
      if (file === undefined) {
        throw new CleanerError(`Cargo holds ${path}, so nothing was deleted. Run this again when its build has ended.`);
      }
      held.push(file);
      const again = tryLock(path);
      if (again !== undefined) {
        held.push(again);
        throw cannotTell(path, "its file system ignores locks");
      }
    }
    return work();
  } finally {
    for (const file of held) closeSync(file);
  }
}

function lockFilesOf(profile: Profile): string[] {
  if (process.platform === "linux" && statfsSync(profile.path).type === nfsMagic) {
    throw cannotTell(profile.path, "cargo takes no locks on NFS");
  }
  return lockNames.flatMap((name) => {
    const path = join(profile.path, name);
    const stats = statOf(path);
    if (stats !== undefined && !stats.isFile()) throw cannotTell(path, "it is not a plain file");
    // Every version of cargo takes `.cargo-lock`, so it is created if need be.
    return stats !== undefined || name === ".cargo-lock" ? [path] : [];
  });
}

/** The open file, which holds the lock until it is closed, or `undefined` if the lock is taken. */
function tryLock(path: string): number | undefined {
  const flags = constants.O_RDWR | constants.O_CREAT;
  switch (process.platform) {
    case "linux":
      return lockWithFlock(path, openSync(path, flags));
    case "darwin":
    case "freebsd":
    case "netbsd":
    case "openbsd":
      return openUnless("EAGAIN", path, flags | bsdExclusiveLock | constants.O_NONBLOCK);
    case "win32":
      // Cargo keeps the file open for as long as it holds the lock.
      return openUnless("EBUSY", path, flags | windowsNoSharing);
    default:
      throw cannotTell(path, `locks on ${process.platform} are not supported`);
  }
}

function openUnless(busy: string, path: string, flags: number): number | undefined {
  try {
    return openSync(path, flags);
  } catch (error) {
    if (errorCode(error) === busy) return undefined;
    throw error;
  }
}

/** A lock belongs to the open file and not to the process, so it stays ours after `flock` has ended. */
function lockWithFlock(path: string, file: number): number | undefined {
  const run = spawnSync("flock", ["-x", "-n", "3"], { stdio: ["ignore", "ignore", "pipe", file], encoding: "utf8" });
  if (run.status === 0) return file;
  closeSync(file);
  if (run.error !== undefined) throw cannotTell(path, 'the "flock" program did not start: install util-linux');
  if (run.status === 1 && run.stderr === "") return undefined;
  throw cannotTell(path, run.stderr.trim() || '"flock" failed');
}

function cannotTell(path: string, cause: string): CleanerError {
  return new CleanerError(
    `Cannot tell whether cargo is using ${path} (${cause}), so nothing was deleted. "--json" lists what could go.`,
  );
}

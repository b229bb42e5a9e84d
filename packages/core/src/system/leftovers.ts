// A process that is killed removes nothing. So what it makes for a while bears its mark, by which the next one can
// tell that nobody needs it.
import { lstatSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { digest } from "./digest.ts";
import { hasCode } from "./errors.ts";
import { unlessUnreadable } from "./files.ts";

/** For what another machine or container made. No step lasts longer: `timeout` is 24 hours at most. */
export const ABANDONED_AFTER_MS = 25 * 3_600_000;

export const MARK = "[0-9a-f]{8}-\\d+-\\d+";

/** When a process started, which tells it from a later one with its id. Only Linux says. */
function startOf(pid: number): string | undefined {
  const stat = unlessUnreadable(() => readFileSync(`/proc/${pid}/stat`, "utf8"));
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? "ended" : fields?.[19];
}

/** The same for all processes that see each other's ids. */
function machine(): string {
  return digest([hostname(), unlessUnreadable(() => readlinkSync("/proc/self/ns/pid"))]).slice(0, 8);
}

let mark: string | undefined;

export function ownMark(): string {
  mark ??= `${machine()}-${process.pid}-${startOf(process.pid) ?? 0}`;
  return mark;
}

function isRunning(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (hasCode(error, "ESRCH")) return false;
  }
  return (startOf(pid) ?? start) === start;
}

/** Whether the maker of something is gone. `marked` is any text that may hold its mark. */
export function isAbandoned(marked: string, changedMs: number): boolean {
  const [where, pid, start = ""] = new RegExp(MARK).exec(marked)?.[0].split("-") ?? [];
  if (where !== undefined && ownMark().startsWith(where)) return !isRunning(Number(pid), start);
  return Date.now() - changedMs > ABANDONED_AFTER_MS;
}

/** Removes the abandoned folders that `makeTemporaryFolder` made in `parent`, as far as it may. */
export function removeLeftovers(parent: string, prefix: string): void {
  const rest = new RegExp(`^(${MARK}-)?[0-9A-Za-z]{6}$`);
  for (const name of unlessUnreadable(() => readdirSync(parent)) ?? []) {
    if (!name.startsWith(prefix) || !rest.test(name.slice(prefix.length))) continue;
    const path = join(parent, name);
    unlessUnreadable(() => isAbandoned(name, lstatSync(path).mtimeMs) && rmSync(path, { recursive: true }));
  }
}

/** Makes a folder for this process, and removes those that killed ones left beside it. */
export function makeTemporaryFolder(parent: string, prefix: string): string {
  removeLeftovers(parent, prefix);
  return mkdtempSync(join(parent, `${prefix}${ownMark()}-`));
}

import { readdirSync, readFileSync } from "node:fs";
import { isMissing } from "@cache-presets/core";
import { sum } from "./table.ts";

const INTERVAL_MS = 50;

function readProcess(pid: string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch (error) {
    if (isMissing(error) || (error as NodeJS.ErrnoException).code === "ESRCH") return "";
    throw error;
  }
}

const processes = (): string[] => readdirSync("/proc").filter((name) => /^\d+$/.test(name));

const bytesOf = (pid: string, field: "VmRSS" | "VmHWM"): number =>
  1024 * Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(readProcess(pid, "status"))?.[1] ?? 0);

/** The highest resident size so far of the running processes that were started with a file of this folder. */
export function peakOfProgramsIn(folder: string): number {
  const pids = processes().filter((pid) => readProcess(pid, "cmdline").includes(`${folder}/`));
  return sum(pids, (pid) => bytesOf(pid, "VmHWM"));
}

/** Samples the resident memory of a process group, on Linux. Pages that its processes share count once for each. */
export class MemoryWatch {
  peak = 0;
  private readonly group: string;
  private readonly members = new Map<string, boolean>();

  constructor(group: number) {
    this.group = `${group}`;
    const timer = setInterval(() => this.sample() || clearInterval(timer), INTERVAL_MS).unref();
  }

  private isMember(pid: string): boolean {
    const member = this.members.get(pid) ?? readProcess(pid, "stat").split(") ").at(-1)?.split(" ")[2] === this.group;
    this.members.set(pid, member);
    return member;
  }

  /** Whether the group is still running. */
  private sample(): boolean {
    const pids = processes().filter((pid) => this.isMember(pid));
    const bytes = sum(pids, (pid) => bytesOf(pid, "VmRSS"));
    this.peak = Math.max(this.peak, bytes);
    return pids.length > 0;
  }
}

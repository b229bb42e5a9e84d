import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, loadavg, tmpdir, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { formatBytes, osRelease } from "@cache-presets/core";
import {
  createRepo,
  type JobResult,
  type Repo,
  type RepoOptions,
  type Step,
  startCacheService,
} from "@cache-presets/core/testing";

export const LINK = { bytesPerSecond: 100e6, latency: 50 };

/** Writes out what earlier jobs left in the page cache, so that no job pays for another's files. Never timed. */
export const SETTLE: Step = { id: "settle", run: "sync" };

export function describeMachine(): string {
  const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${formatBytes(totalmem())}`;
  return `${hardware}, ${osRelease()}, Node ${process.version}, load ${loadavg()[0]?.toFixed(1)} at the start`;
}

export interface RigOptions extends Pick<RepoOptions, "env" | "folder"> {
  /** Bytes a second. */
  readonly link?: number;
}

/** A repository with an empty cache service of its own, at the far end of the slow link. */
export async function linkedRepo({ link = LINK.bytesPerSecond, ...options }: RigOptions = {}): Promise<Repo> {
  const service = await startCacheService({ link: { ...LINK, bytesPerSecond: link } });
  const repo = await createRepo({ service, ...options });
  return { ...repo, close: () => repo.close().then(() => service.close()) };
}

/** The seconds that a step took, or 0 if the job has no such step. */
export function secondsOf(job: JobResult, id: string, phase: "main" | "post" = "main"): number {
  const step = job.steps.find((one) => one.id === id && (one.kind === "post") === (phase === "post"));
  return (step?.duration ?? 0) / 1000;
}

export function requireSuccess(job: JobResult, name: string): void {
  if (job.status !== "success") throw new Error(`${name} failed. Its log ends:\n${job.log.slice(-4000)}`);
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "cache-presets-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Replaces the file in one move, so that a run that is cut short leaves a whole one. */
export function writeResults(path: string | undefined, results: unknown): void {
  if (!path) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, `${JSON.stringify(results, null, 2)}\n`);
  renameSync(`${path}.new`, path);
}

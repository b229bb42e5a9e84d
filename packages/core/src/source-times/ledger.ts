import type { BigIntStats } from "node:fs";
import { join } from "node:path";
import { readText, statOf } from "../system/files.ts";
import { now, onStep, STEP, setTime, toMicroseconds } from "../system/times.ts";
import { writeWhole } from "../system/writing.ts";

interface Retimed {
  /** The file's stamp when a preset first met it. It stays the same until the job changes the file. */
  readonly origin: string;
  /** The time that it had then. */
  readonly own: number;
  /** The latest time that any preset has asked for. */
  readonly asked?: number;
  /** Its stamp after the last preset set its time. */
  readonly stamp: string;
  readonly time: number;
}

/** A time in microseconds; `own` for "no older than it was"; `any` for a preset that has no outputs to protect. */
export type TimeRequest = number | "own" | "any";

const stampOf = (stats: BigIntStats): string => `${stats.ino}:${stats.ctimeNs}`;

/**
 * What the presets of one job have done to source times. Through it a file gets the latest time that any of them asks
 * for, in either order, and none takes another's touch for a change by the job.
 */
export class Ledger {
  private readonly path: string;
  /** Some tool has outputs here whose sources no preset has named. So no file may be made older. */
  private held: boolean;
  private readonly files: Map<string, Retimed>;
  /** How many files were met with each time. */
  private readonly countsByTime = new Map<number, number>();

  constructor(jobFolder: string) {
    this.path = join(jobFolder, "cache-presets-source-times.json");
    // Presets of other releases may share this file.
    const saved: { held?: boolean; lines?: [string, Retimed][] } = JSON.parse(readText(this.path) || "{}");
    this.held = saved.held ?? false;
    this.files = new Map(saved.lines);
  }

  /** Sets a file's time. Returns its origin, for `timeIfUntouched`, or `undefined` if the file is gone. */
  request(path: string, request: TimeRequest): string | undefined {
    const stats = statOf(path);
    if (!stats) return undefined;
    const known = this.files.get(path);
    const file = known?.stamp === stampOf(stats) ? known : this.firstMet(stats, known, request);
    const times = [file.asked, request, (request === "own" || this.held) && file.own].filter(
      (time) => typeof time === "number",
    );
    const asked = times.length > 0 ? Math.max(...times) : undefined;
    const time = asked ?? file.own;
    if (request === "own" && file !== known && asked === file.own) {
      // Even rounding is a change to a tool that has outputs of its own here.
      this.files.set(path, { ...file, asked });
    } else {
      setTime(path, time);
      this.files.set(path, { ...file, asked, time, stamp: stampOf(statOf(path) ?? stats) });
    }
    return file.origin;
  }

  /** Keeps every file at least as new as it was, whichever preset asks otherwise, before or after. */
  hold(): void {
    this.held = true;
    for (const [path, file] of this.files) if (file.time < file.own) this.request(path, "own");
    this.write();
  }

  /** The time that a file was given, unless the job has changed it since it had this origin. */
  timeIfUntouched(path: string, origin: string | undefined): number | undefined {
    const [file, stats] = [this.files.get(path), statOf(path)];
    return file && stats && file.origin === origin && file.stamp === stampOf(stats) ? file.time : undefined;
  }

  /** The time that a file has been given so far. */
  timeOf(path: string): number | undefined {
    return this.files.get(path)?.time;
  }

  /** The same, unless the file was left as it was found. */
  timeSetOn(path: string): number | undefined {
    const file = this.files.get(path);
    return file?.stamp === file?.origin ? undefined : file?.time;
  }

  write(): void {
    writeWhole(this.path, JSON.stringify({ held: this.held, lines: [...this.files] }));
  }

  /** A file that the job changed between two presets must stay new for the first one's tool. */
  private firstMet(stats: BigIntStats, earlier: Retimed | undefined, request: TimeRequest): Retimed {
    let own = Math.min(now(), onStep(toMicroseconds(stats.mtimeNs + 999n) + STEP - 1));
    if (request === "any") {
      // A checkout gives many files one time, and Go tells files of one size apart by nothing else.
      const count = this.countsByTime.get(own) ?? 0;
      this.countsByTime.set(own, count + 1);
      own += count * STEP;
    }
    const asked = earlier && Math.max(own, earlier.asked ?? own);
    return { origin: stampOf(stats), stamp: stampOf(stats), own, time: own, asked };
  }
}

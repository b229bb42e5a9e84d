import type { BigIntStats } from "node:fs";
import { dirname, join } from "node:path";
import { readText, statOf } from "../system/files.ts";
import { now, onStep, STEP, setTime, toMicroseconds } from "../system/times.ts";
import { makeFolder, writeWhole } from "../system/writing.ts";

interface Line {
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

interface Saved {
  readonly caches?: string[];
  readonly held?: boolean;
  readonly lines?: [string, Line][];
}

/** A time in microseconds; `own` for "no older than it was"; `any` for a preset that has no outputs to protect. */
export type Wish = number | "own" | "any";

const stampOf = (stats: BigIntStats): string => `${stats.ino}:${stats.ctimeNs}`;

/**
 * What the presets of one job have done to source times. Through it a file gets the latest time that any of them asks
 * for, in either order, and none takes another's touch for a change by the job.
 */
export class Ledger {
  /** The roots of every layer so far. Their files are nobody's sources. */
  readonly caches: string[];
  private readonly file: string;
  /** Some tool has outputs here whose sources no preset has named. So no file may be made older. */
  private held: boolean;
  private readonly lines: Map<string, Line>;
  /** How many files were met with each time. */
  private readonly crowds = new Map<number, number>();

  constructor(jobFolder: string) {
    this.file = join(jobFolder, "cache-presets-source-times.json");
    const saved: Saved = JSON.parse(readText(this.file) || "{}");
    this.caches = saved.caches ?? [];
    this.held = saved.held ?? false;
    this.lines = new Map(saved.lines);
  }

  /** Sets a file's time. Returns its origin, for `timeIfUntouched`, or `undefined` if the file is gone. */
  grant(path: string, wish: Wish): string | undefined {
    const stats = statOf(path);
    if (!stats) return undefined;
    const known = this.lines.get(path);
    const line = known?.stamp === stampOf(stats) ? known : this.firstLine(stats, known, wish);
    const wishes = [line.asked, wish, (wish === "own" || this.held) && line.own].filter(
      (time) => typeof time === "number",
    );
    const asked = wishes.length > 0 ? Math.max(...wishes) : undefined;
    const time = asked ?? line.own;
    if (wish === "own" && line !== known && asked === line.own) {
      // Even rounding is a change to a tool that has outputs of its own here.
      this.lines.set(path, { ...line, asked });
    } else {
      setTime(path, time);
      this.lines.set(path, { ...line, asked, time, stamp: stampOf(statOf(path) ?? stats) });
    }
    return line.origin;
  }

  /** Keeps every file at least as new as it was, whichever preset asks otherwise, before or after. */
  hold(): void {
    this.held = true;
    for (const [path, line] of this.lines) if (line.time < line.own) this.grant(path, "own");
    this.write();
  }

  /** The time that a file was given, unless the job has changed it since it had this origin. */
  timeIfUntouched(path: string, origin: string | undefined): number | undefined {
    const [line, stats] = [this.lines.get(path), statOf(path)];
    return line && stats && line.origin === origin && line.stamp === stampOf(stats) ? line.time : undefined;
  }

  /** The time that a file has been given so far. */
  timeOf(path: string): number | undefined {
    return this.lines.get(path)?.time;
  }

  write(): void {
    makeFolder(dirname(this.file));
    const { caches, held } = this;
    const saved: Saved = { caches, held, lines: [...this.lines] };
    writeWhole(this.file, JSON.stringify(saved));
  }

  /** A file that the job changed between two presets must stay new for the first one's tool. */
  private firstLine(stats: BigIntStats, earlier: Line | undefined, wish: Wish): Line {
    let own = Math.min(now(), onStep(toMicroseconds(stats.mtimeNs + 999n) + STEP - 1));
    if (wish === "any") {
      // A checkout gives many files one time, and Go tells files of one size apart by nothing else.
      const crowd = this.crowds.get(own) ?? 0;
      this.crowds.set(own, crowd + 1);
      own += crowd * STEP;
    }
    const asked = earlier && Math.max(own, earlier.asked ?? own);
    return { origin: stampOf(stats), stamp: stampOf(stats), own, time: own, asked };
  }
}

import type { LayerKey } from "../keys/keys.ts";
import type { SnapshotSummary } from "../snapshot/summary.ts";
import { type Output, uploadMs } from "../snapshot/worth.ts";
import { formatBytes } from "../system/text.ts";

export const FIRST_RUN = "first run of this job";
const MOST_NAMED = 5;

export interface RestoreReport {
  /** `partial`: a snapshot of another job, or for other lock files. */
  readonly outcome: "hit" | "partial" | "miss" | "skipped";
  /** Why it was not a plain hit. */
  readonly causes: readonly string[];
  /** The ids of snapshots that could not be restored. */
  readonly broken: readonly string[];
  readonly id?: string;
  /** The snapshot's key, if a user designed it. */
  readonly userKey?: string;
  readonly store?: string;
  /** Absent if nothing was downloaded, as after a mere lookup. */
  readonly from?: SnapshotSummary;
  readonly transferred: number;
  readonly seconds: number;
}

export interface SaveReport {
  readonly outcome: "saved" | "unchanged" | "empty" | "skipped";
  readonly reason?: string;
  /** Bytes before compression. */
  readonly reused: number;
  readonly added: number;
  readonly pruned: number;
  /** What was not worth its upload. */
  readonly leftOut?: readonly Output[];
  readonly transferred: number;
  readonly seconds: number;
}

/** What `verify` found. */
export interface Verification {
  /** How many units the snapshot would have supplied, and the job built too. */
  readonly compared: number;
  readonly differences: readonly { readonly unit: string; readonly file: string }[];
}

export interface LayerReport {
  readonly key: LayerKey;
  readonly restore: RestoreReport;
  readonly save?: SaveReport;
  readonly verification?: Verification;
}

/** All that one preset did in a job. */
export interface JobReport {
  readonly preset: string;
  readonly layers: readonly LayerReport[];
  /** Why the job saved no layer at all. */
  readonly notSaved?: string;
  /** The stores that the job may only read. */
  readonly readOnly: readonly { readonly store: string; readonly cause: string }[];
  /** What the workflow could do better. */
  readonly advice?: string;
  readonly restoreSeconds: number;
  readonly saveSeconds: number;
}

export function formatSeconds(seconds: number): string {
  return `${seconds.toFixed(1)} s`;
}

export function describeOrigin({ ref, commit, savedBy }: SnapshotSummary): string {
  return [ref, commit && `at ${commit.slice(0, 7)}`].filter(Boolean).join(" ") + (savedBy && `, job ${savedBy}`);
}

export function describeTransfer({ transferred, seconds }: RestoreReport | SaveReport): string {
  return `${formatBytes(transferred)} in ${formatSeconds(seconds)}`;
}

export function describeSizes({ reused, added, pruned }: SaveReport): string {
  return `${formatBytes(reused)} reused, ${formatBytes(added)} new, ${formatBytes(pruned)} pruned`;
}

export function describeLeftOut({ leftOut = [] }: SaveReport): string | undefined {
  if (leftOut.length === 0) return undefined;
  const sum = (of: (output: Output) => number): number => leftOut.reduce((total, output) => total + of(output), 0);
  const names = leftOut.toSorted((a, b) => b.size - a.size).map(({ name }) => name);
  const list =
    names.slice(0, MOST_NAMED).join("; ") + (names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "");
  const saving = `${formatBytes(sum(({ stored }) => stored))} and ${formatSeconds(sum(uploadMs) / 1000)}`;
  return `left out ${formatBytes(sum(({ size }) => size))} that is unlikely to repay its upload, which saved about ${saving}: ${list}`;
}

export function describeVerification({ compared, differences }: Verification): string {
  if (compared === 0) return "verified nothing: the job built no unit that the snapshot would have supplied";
  const units = `${compared} ${compared === 1 ? "unit" : "units"}`;
  if (differences.length === 0) return `verified: the snapshot matches this build in all of ${units}`;
  return `verified: the snapshot differs from this build in ${differences.length} of ${units}: ${differences.map(({ unit }) => unit).join(", ")}`;
}

export function restoreLine(key: LayerKey, report: RestoreReport): string {
  const { from, id, causes } = report;
  const restored =
    from && `restored ${formatBytes(from.bytes)} from ${describeOrigin(from)} (downloaded ${describeTransfer(report)})`;
  const what = restored ?? (id ? `found ${report.userKey ?? id}` : "not restored");
  return `${key.preset} ${key.layer}: ${[what, causes.join("; ")].filter(Boolean).join(": ")}`;
}

export function saveLine(key: LayerKey, report: SaveReport): string {
  const name = `${key.preset} ${key.layer}`;
  if (report.outcome === "saved")
    return `${name}: saved: ${describeSizes(report)} (uploaded ${describeTransfer(report)})`;
  return report.outcome === "unchanged"
    ? `${name}: unchanged, nothing uploaded`
    : `${name}: not saved: ${report.reason}`;
}

/** Every part of a key, for the debug log. */
export function keyLines(key: LayerKey): string[] {
  const groups = {
    required: { system: key.system, ...key.required },
    preferred: { job: key.job, ...key.variant, ...key.preferred },
  };
  return Object.entries(groups).flatMap(([rank, parts]) =>
    Object.entries(parts).flatMap(([name, value]) =>
      value ? `${key.preset} ${key.layer}: ${rank} part ${name} = ${value}` : [],
    ),
  );
}

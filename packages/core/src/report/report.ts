import type { LayerKey } from "../keys/keys.ts";
import type { Count } from "../preset/layer.ts";
import type { PastJob } from "../snapshot/manifest.ts";
import type { SnapshotSummary } from "../snapshot/summary.ts";
import { type Output, uploadMs } from "../snapshot/worth.ts";
import { sum, total } from "../system/sum.ts";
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
  readonly count?: Count & { readonly verb: string };
}

export type RestoredReport = Readonly<{
  layers: readonly LayerReport[];
  restoreSeconds: number;
  needsInstall?: boolean;
}>;
export type Counts = LayerReport["count"][];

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
  /** `false` only if it is sure that no step of the job used the preset. */
  readonly used?: boolean;
  /** This job's recent runs, which end with this one. */
  readonly jobs: readonly PastJob[];
}

export function formatSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole >= 60) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return seconds < 0.0995 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(whole < 10 ? 1 : 0)} s`;
}

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export function listOf(names: readonly string[], separator: string): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return names.slice(0, MOST_NAMED).join(separator) + more;
}

/** A `remark` is for what did not go as well as it could. */
export type Line = Readonly<{ text: string; level: "debug" | "info" | "remark" }>;

function describeTransfer({ transferred, seconds }: RestoreReport | SaveReport): string {
  return `${formatBytes(transferred)} in ${formatSeconds(seconds)}`;
}

function describeLeftOut(leftOut: readonly Output[]): string {
  const names = leftOut.toSorted((a, b) => b.size - a.size).map(({ name }) => name);
  const saving = `${formatBytes(sum(leftOut, ({ stored }) => stored))} and ${formatSeconds(sum(leftOut, uploadMs) / 1000)}`;
  return `left out ${formatBytes(total(leftOut))} that is unlikely to repay its upload, which saved about ${saving}: ${listOf(names, "; ")}`;
}

function describeVerification({ compared, differences }: Verification): string {
  if (compared === 0) return "verified nothing: the job built no unit that the snapshot would have supplied";
  const units = plural(compared, "unit");
  if (differences.length === 0) return `verified: the snapshot matches this build in all of ${units}`;
  return `verified: the snapshot differs from this build in ${differences.length} of ${units}: ${differences.map(({ unit }) => unit).join(", ")}`;
}

export function restoreLines(layers: readonly LayerReport[]): Line[] {
  return layers.map(({ key, restore }, index) => {
    const { from, id, causes, broken } = restore;
    const origin = from && [from.ref, from.commit && `at ${from.commit.slice(0, 7)}`].filter(Boolean).join(" ");
    const source = `${origin}${from?.savedBy && `, job ${from.savedBy}`} (downloaded ${describeTransfer(restore)})`;
    const found = id ? `found ${restore.userKey ?? id}` : "not restored";
    const what = from ? `restored ${formatBytes(from.bytes)} from ${source}` : found;
    const text = `${key.preset} ${key.layer}: ${[what, causes.join("; ")].filter(Boolean).join(": ")}`;
    // A lesser layer that merely has no snapshot may well be empty in this project.
    return { text, level: index > 0 && !id && !broken[0] ? "debug" : causes[0] ? "remark" : "info" };
  });
}

export function saveLines({ preset, layers, notSaved, readOnly, advice }: JobReport): Line[] {
  const lines: Line[] = [];
  const add = (level: Line["level"], layer: string, text: string): unknown =>
    lines.push({ level, text: `${preset}${layer && ` ${layer}`}: ${text}` });
  if (notSaved) add("remark", "", `not saved: ${notSaved}`);
  // A store that the job may only read gets one line, however many layers it turned down.
  for (const { store, cause } of readOnly) add("remark", "", `not saved to ${store}: ${cause}`);
  for (const { key, save, verification } of layers) {
    if (verification) add("remark", key.layer, describeVerification(verification));
    if (!save) continue;
    const quiet = save.outcome === "empty" || readOnly.some(({ cause }) => cause === save.reason);
    const sizes = `${formatBytes(save.reused)} reused, ${formatBytes(save.added)} new, ${formatBytes(save.pruned)} pruned`;
    if (save.outcome === "saved") add("info", key.layer, `saved: ${sizes} (uploaded ${describeTransfer(save)})`);
    else if (save.outcome !== "unchanged") add(quiet ? "debug" : "remark", key.layer, `not saved: ${save.reason}`);
    if (save.leftOut?.[0] && !quiet) add("remark", key.layer, describeLeftOut(save.leftOut));
  }
  const unchanged = layers.flatMap(({ key, save }) => (save?.outcome === "unchanged" ? key.layer : []));
  if (unchanged[0]) add("info", unchanged.join(", "), "unchanged, nothing uploaded");
  if (advice) add("remark", "", advice);
  return lines;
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

// What `--report-file` holds. docs/reports.md describes it.
import { writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { causesOf, type JobReport, makeFolder, messageOf, totalOutputs, totalsOf, wasteOf } from "@cache-presets/core";
import { jsonText, warn } from "../terminal/text.ts";

export const REPORT_FILE = "report-file";

function describe(report: JobReport): object {
  const { preset, layers, used } = report;
  return {
    preset,
    used,
    ...totalOutputs([report]),
    counts: totalsOf(report).map(({ noun, reused, built }) => ({ noun, reused, built })),
    causes: causesOf(layers).map(({ noun, cause, built }) => ({
      noun,
      cause,
      count: built.length,
      named: built.flatMap(({ name, ms }) => (name ? { name, seconds: ms && Math.round(ms) / 1000 } : [])),
    })),
    waste: wasteOf(report),
    layers: layers.map(({ key, restore, save }) => ({
      layer: key.layer,
      restore: restore.outcome,
      save: save?.outcome ?? "skipped",
      "bytes-down": restore.transferred,
      "bytes-up": save?.transferred ?? 0,
    })),
  };
}

/** A failure is a warning. It writes in place, since the path may be `/dev/stdout` or a pipe. */
export function writeReport(path: string, reports: readonly JobReport[]): void {
  try {
    makeFolder(dirname(path));
    writeFileSync(path, jsonText({ ...totalOutputs(reports), presets: reports.map(describe) }));
  } catch (error) {
    warn(`--${REPORT_FILE} was not written: ${messageOf(error)}`);
  }
}

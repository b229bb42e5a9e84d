// Puts the steps' results in the log, the outputs and the job summary. One step may run several presets.
import type { Host } from "../job/host.ts";
import { savesNow } from "../preset/common-inputs.ts";
import { sum } from "../system/sum.ts";
import { type JobReport, type Line, type RestoredReport, restoreLines, saveLines } from "./report.ts";
import { jobSummary } from "./summary.ts";
import { causesOf, describeCause, figuresOf, headline, wasteOf } from "./tally.ts";

/** The rest are for the summary and the debug log. */
const CAUSES_LOGGED = 3;

function logLines({ log }: Host, lines: readonly Line[]): void {
  for (const { level, text } of lines) log[level === "debug" ? level : "info"](text);
}

/** Each preset's first layer decides `cache-hit`. With no presets, the outputs say that nothing was restored. */
export function printRestore(host: Host, presets: readonly RestoredReport[]): void {
  for (const { layers } of presets) logLines(host, restoreLines(layers));
  const firsts = presets.flatMap(({ layers }) => layers[0]?.restore ?? []);
  const bytes = sum(presets, ({ layers }) => sum(layers, ({ restore }) => restore.from?.bytes));
  const isHit = firsts.length > 0 && firsts.every(({ outcome }) => outcome === "hit");
  host.setOutput("cache-hit", String(isHit && !presets.some(({ needsInstall }) => needsInstall)));
  host.setOutput("cache-matched-key", firsts.flatMap(({ userKey, id }) => userKey ?? id ?? []).join(" "));
  host.setOutput("restored-bytes", `${bytes}`);
  host.setOutput("restore-seconds", Math.max(0, ...presets.map(({ restoreSeconds }) => restoreSeconds)).toFixed(1));
}

function logSave(host: Host, report: JobReport): void {
  const { preset, layers } = report;
  for (const line of [headline(report).join(" "), ...wasteOf(report)]) host.log.info(`${preset}: ${line}`);
  for (const [index, cause] of causesOf(layers).entries())
    host.log[index < CAUSES_LOGGED ? "info" : "debug"](`${preset}: ${describeCause(cause)}`);
  logLines(host, saveLines(report));
  for (const { key, verification } of layers) {
    for (const { unit, file } of verification?.differences ?? []) {
      host.log.warn(
        `${preset} ${key.layer}: ${unit} differs from what the snapshot would have supplied, in ${file}. It reads something that the cache cannot see, or is not reproducible.`,
      );
    }
  }
}

/** Writes one summary for all. Only with `save-now` are there outputs: no step can read what a post step sets. */
export function printSave(host: Host, all: readonly (JobReport | undefined)[]): void {
  const reports = all.flatMap((report) => (report?.layers.length ? report : []));
  for (const report of reports) logSave(host, report);
  if (reports[0]) host.summary(reports.map(jobSummary).join("\n"), reports);
  if (!savesNow(host)) return;
  if (!reports[0]) host.log.info('"save-now" has nothing to save: no earlier step of this action waits for it.');
  for (const [name, value] of Object.entries(totalOutputs(reports))) host.setOutput(name, `${value ?? ""}`);
}

/** What is not known is left out. Presets work side by side, so their costs overlap. */
export function totalOutputs(reports: readonly JobReport[]): Record<string, number | undefined> {
  const counts = reports.flatMap(({ layers }) => layers.flatMap(({ count }) => count ?? []));
  const { reused, built, savedMs } = figuresOf(counts);
  const costMs = Math.max(0, ...reports.map(({ jobs }) => jobs.at(-1)?.costMs ?? 0));
  return {
    ...(counts[0] && { reused, built }),
    "saved-seconds": savedMs && savedMs / 1000,
    "cost-seconds": costMs / 1000,
  };
}

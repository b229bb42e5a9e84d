// Puts the steps' results in the log, the outputs and the job summary.
import type { Host } from "../job/host.ts";
import {
  describeLeftOut,
  describeVerification,
  type JobReport,
  type LayerReport,
  restoreLine,
  saveLine,
} from "./report.ts";
import { jobSummary } from "./summary.ts";

/** The first layer decides them. Without one, they say that nothing was restored. */
export function setOutputs(host: Host, [first]: readonly LayerReport[]): void {
  host.setOutput("cache-hit", String(first?.restore.outcome === "hit"));
  host.setOutput("cache-matched-key", first?.restore.userKey ?? first?.restore.id ?? "");
}

export function printRestore({ log }: Host, layers: readonly LayerReport[]): void {
  for (const [index, { key, restore }] of layers.entries()) {
    // A lesser layer that merely has no snapshot may well be empty in this project.
    const remarkable = index === 0 || restore.id !== undefined || restore.broken.length > 0;
    log[remarkable ? "info" : "debug"](restoreLine(key, restore));
  }
}

export function printSave(host: Host, report: JobReport): void {
  const { log } = host;
  const { preset, layers, notSaved, readOnly, advice } = report;
  for (const { key, verification } of layers) {
    if (verification) log.info(`${preset} ${key.layer}: ${describeVerification(verification)}`);
    for (const { unit, file } of verification?.differences ?? []) {
      log.warn(
        `${preset} ${key.layer}: ${unit} differs from what the snapshot would have supplied, in ${file}. It reads something that the cache cannot see, or is not reproducible.`,
      );
    }
  }
  if (notSaved) log.info(`${preset}: not saved: ${notSaved}`);
  // A store that the job may only read gets one line, however many layers it turned down.
  for (const { store, cause } of readOnly) log.info(`${preset}: not saved to ${store}: ${cause}`);
  for (const { key, save } of layers) {
    const quiet = save?.outcome === "empty" || readOnly.some(({ cause }) => cause === save?.reason);
    if (save) log[quiet ? "debug" : "info"](saveLine(key, save));
    const leftOut = save && !quiet && describeLeftOut(save);
    if (leftOut) log.info(`${preset} ${key.layer}: ${leftOut}`);
  }
  if (advice) log.info(`${preset}: ${advice}`);
  if (layers.length > 0) host.summary(jobSummary(report));
}

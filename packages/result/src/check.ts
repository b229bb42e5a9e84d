import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { formatSeconds, type Host, type Job, readJob, storeAccess } from "@cache-presets/core";
import type { Inputs } from "./inputs.ts";
import { describeDifference, formatKey } from "./key.ts";
import { foldersOf, type Ledger, originOf } from "./ledger.ts";
import { askAll, describeFaults, type Fault, withLedgers } from "./ledgers.ts";
import { NoKeyError } from "./no-key.ts";
import { bypassOf } from "./outcome.ts";
import { computeKey, type Keyed } from "./parts.ts";
import { savePending } from "./pending.ts";
import { takeBackAhead } from "./record.ts";
import { report } from "./report.ts";
import { saveBaseline } from "./sources/baseline.ts";
import { deciding, type Verdict } from "./verdict.ts";

export type Lookup = { hit: Verdict } | { miss: string; source?: Verdict; faults?: readonly Fault[] };

const MISS = "No known result";

/** The main step of `mode: auto` and `mode: check`. */
export async function check(host: Host, inputs: Inputs): Promise<void> {
  const started = performance.now();
  const job = await readJob(host, inputs.matrix);
  const origin = originOf(job);
  const bypass = bypassOf(host, job, inputs);
  let found: { keyed: Keyed; lookup: Lookup };
  try {
    found = await withLedgers(host, inputs, origin, (ledgers) => lookUpJob(host, job, inputs, ledgers));
  } catch (error) {
    if (!(error instanceof NoKeyError)) throw error;
    return report(host, { title: MISS, text: `${error.message}. Nothing will be recorded`, level: "warn" });
  }
  const { keyed, lookup } = found;
  host.setOutput("key", formatKey(keyed.key));
  if ("hit" in lookup) return replay(host, inputs, lookup.hit, (performance.now() - started) / 1000);

  const { miss, source, faults = [] } = lookup;
  if (inputs.mode === "auto") {
    const baseline = inputs["trust-later-changes"] ? undefined : join(host.jobFolder, `result-${randomUUID()}.json`);
    if (baseline) saveBaseline(baseline, inputs.files, keyed);
    savePending(host, {
      key: formatKey(keyed.key),
      bypassed: bypass !== undefined,
      startedMs: Date.now(),
      down: faults.filter((fault) => fault.outage).map((fault) => fault.store),
      origin: { ...origin, readable: [...origin.readable] },
      expected: job.expected && { ...job.expected, commits: [...job.expected.commits] },
      unknown: job.unknown,
      baseline,
    });
  }
  report(host, { title: MISS, text: miss, source, level: faults.length > 0 ? "warn" : "info" });
  if (inputs.mode !== "auto" || !host.skipsPostOnFailure) return;
  if (inputs["record-failures"]) host.log.info("This runner does not tell actions of a failure, so none is recorded.");
  if (bypass) await takeBackAhead(host, inputs, origin, keyed.key);
}

/** Makes the key, and looks it up unless this run must not. Throws a `NoKeyError` if there is none. */
export async function lookUpJob(
  host: Host,
  job: Job,
  inputs: Inputs,
  ledgers: readonly Ledger[],
): Promise<{ keyed: Keyed; lookup: Lookup }> {
  const keyed = await computeKey(host, job, inputs, foldersOf(ledgers)).catch((error: unknown) => {
    const refused = error instanceof Error && "syscall" in error;
    throw refused ? new NoKeyError(`a file of the key cannot be read (${error.message})`) : error;
  });
  for (const [name, value] of Object.entries(keyed.parts)) host.log.debug(`Key part ${name}: ${value}`);
  const skip = bypassOf(host, job, inputs) ?? (storeAccess(host.env).read ? undefined : "this job may not read caches");
  return { keyed, lookup: skip ? { miss: `not looked up, as ${skip}` } : await lookUp(ledgers, keyed) };
}

async function lookUp(ledgers: readonly Ledger[], { key, parts }: Keyed): Promise<Lookup> {
  const { answers, faults } = await askAll(ledgers, (ledger) => ledger.read(key));
  // Even if another store has a pass: the one at fault may hold its void.
  if (faults.length > 0) return { miss: describeFaults(faults), faults };
  const verdict = deciding(answers.flat());
  if (verdict?.status === "void") return { miss: "a run with the same key took back the verdict", source: verdict };
  if (verdict) return { hit: verdict };

  const earlier = await askAll(ledgers, (ledger) => ledger.latest(key));
  const outages = earlier.faults.filter((fault) => fault.outage);
  if (outages.length > 0) return { miss: describeFaults(outages), faults: outages };
  const source = earlier.answers.find((other) => other && other.key.hash !== key.hash);
  if (!source) return { miss: "this job has no earlier verdict" };
  return { miss: `${describeDifference(source.key, parts)} since this job's last verdict`, source };
}

function replay(host: Host, inputs: Inputs, source: Verdict, cost: number): void {
  const worth = source.seconds ? `. Saved about ${formatSeconds(source.seconds)}, and cost ${formatSeconds(cost)}` : "";
  const again = host.kind === "runner" ? "Re-run the job" : "Give --force";
  if (source.status === "pass")
    report(host, { title: "Known to pass", text: `nothing in the key has changed${worth}`, source });
  else {
    const text = `nothing in the key has changed since it failed. ${again} to try afresh`;
    report(host, { title: "Known to fail", text, source, level: inputs["replay-failure"] ? "fail" : "info" });
  }
  host.setOutput("status", source.status);
  host.setOutput("run-url", source.runUrl);
  // Last, so that no fault can skip the work without also failing the step for a known failure.
  host.setOutput("hit", "true");
}

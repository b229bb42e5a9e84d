import { type Host, readJob, storeAccess } from "@cache-presets/core";
import type { Inputs } from "./inputs.ts";
import { describeDifference } from "./key.ts";
import type { Ledger } from "./ledger.ts";
import { askAll, describeFaults, type Fault, withLedgers } from "./ledgers.ts";
import { NoKeyError } from "./no-key.ts";
import { bypassOf } from "./outcome.ts";
import { computeKey, type Keyed } from "./parts.ts";
import { savePending } from "./pending.ts";
import { report } from "./report.ts";
import { deciding, type Verdict } from "./verdict.ts";

type Lookup = { hit: Verdict } | { miss: string; source?: Verdict; faults?: readonly Fault[] };

const MISS = "No known result";

/** The main step of `mode: auto` and `mode: check`. */
export async function check(host: Host, inputs: Inputs): Promise<void> {
  const job = await readJob(host, inputs.matrix);
  const bypass = bypassOf(host, job, inputs);
  const skip = bypass ?? (storeAccess(host.env).read ? undefined : "this job may not read caches");
  let keyed: Keyed;
  let lookup: Lookup;
  try {
    [keyed, lookup] = await withLedgers(host, inputs, job, async (ledgers): Promise<[Keyed, Lookup]> => {
      const computed = await computeKey(host, job, inputs);
      for (const [name, value] of Object.entries(computed.parts)) host.log.debug(`Key part ${name}: ${value}`);
      host.setOutput("key", computed.key.text);
      return [computed, skip ? { miss: `not looked up, as ${skip}` } : await lookUp(ledgers, computed)];
    });
  } catch (error) {
    if (!(error instanceof NoKeyError)) throw error;
    return report(host, { title: MISS, text: `${error.message}. Nothing will be recorded`, level: "warn" });
  }
  if ("hit" in lookup) return replay(host, inputs, lookup.hit);

  const { miss, source, faults = [] } = lookup;
  if (inputs.mode === "auto") {
    const { repository, ref, readable, onDefaultBranch, runUrl, event } = job;
    const { parts, paths } = keyed.sources;
    savePending(host, {
      key: keyed.key.text,
      bypassed: bypass !== undefined,
      down: faults.filter((fault) => fault.outage).map((fault) => fault.store),
      origin: { repository, ref, readable: [...readable], onDefaultBranch, runUrl, event },
      sources: host.kind === "terminal" && !host.env.CI ? { parts, paths: [...paths] } : undefined,
    });
  }
  report(host, { title: MISS, text: miss, source, level: faults.length > 0 ? "warn" : "info" });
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

function replay(host: Host, inputs: Inputs, source: Verdict): void {
  const again = host.kind === "runner" ? "Re-run the job" : "Give --force";
  if (source.status === "pass")
    report(host, { title: "Known to pass", text: "nothing in the key has changed", source });
  else {
    const text = `nothing in the key has changed since it failed. ${again} to try afresh`;
    report(host, { title: "Known to fail", text, source, level: inputs["replay-failure"] ? "fail" : "info" });
  }
  host.setOutput("status", source.status);
  host.setOutput("run-url", source.runUrl);
  // Last, so that no fault can skip the work without also failing the step for a known failure.
  host.setOutput("hit", "true");
}

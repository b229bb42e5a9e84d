import {
  describeRef,
  type Host,
  InputError,
  type JobStatus,
  messageOf,
  objectionToSave,
  readJob,
  storeAccess,
} from "@cache-presets/core";
import type { Inputs } from "./inputs.ts";
import { parseKey, type ResultKey } from "./key.ts";
import { foldersOf, type Ledger, type Origin, originOf } from "./ledger.ts";
import { askAll, describeFaults, withLedgers } from "./ledgers.ts";
import { bypassOf, type Outcome, outcomeOf, outcomeOfOthers } from "./outcome.ts";
import { loadPending, type Pending } from "./pending.ts";
import { type Report, report } from "./report.ts";
import { changeSince } from "./sources/baseline.ts";
import type { Verdict } from "./verdict.ts";

interface Recording {
  readonly key: ResultKey;
  readonly outcome: Outcome;
  readonly origin: Origin;
  readonly bypassed: boolean;
  /** The stores that already had an outage in this job. */
  readonly down: readonly string[];
  readonly seconds?: number;
}

const NOTHING = "No result recorded";
const UNRECORDED_FAILURE = 'the run failed, and "record-failures" is off';

/** The post step. */
export async function recordThisJob(host: Host, status: JobStatus | undefined): Promise<void> {
  const { pending, inputs } = loadPending(host) ?? {};
  const key = pending && parseKey(pending.key);
  if (!pending || !inputs || !key) return;
  host.log.mask(inputs.token);
  const seconds = (Date.now() - pending.startedMs) / 1000;
  const said = await withLedgers(host, inputs, pending.origin, async (ledgers) => {
    let outcome = outcomeOf(status, inputs["record-failures"]);
    const doubt = "status" in outcome && (await doubtAbout(host, pending, foldersOf(ledgers)));
    // It is unknown which version was tested. That is no ground for a verdict, but ground enough to doubt one.
    if (doubt) outcome = status === "failure" ? { status: "void" } : { none: doubt };
    return write(host, ledgers, { ...pending, key, outcome, seconds });
  });
  report(host, said);
}

/** Why the outcome may not be that of the key, or of the scope. */
async function doubtAbout(host: Host, pending: Pending, stores: readonly string[]): Promise<string | undefined> {
  const { baseline, origin, expected, unknown } = pending;
  const unreadable = (error: unknown): string => `the key's files cannot be checked again (${messageOf(error)})`;
  const change = baseline && (await changeSince(host, baseline, stores).catch(unreadable));
  return change || objectionToSave(host, { ref: origin.ref, expected, unknown });
}

/** Where no post step follows a failure, a run that is to replace a verdict voids it first. */
export async function takeBackAhead(host: Host, inputs: Inputs, origin: Origin, key: ResultKey): Promise<void> {
  const recording: Recording = { key, origin, outcome: { status: "void" }, bypassed: true, down: [] };
  const said = await withLedgers(host, inputs, origin, (ledgers) => write(host, ledgers, recording));
  if (said.level === "warn") report(host, said);
}

/** The main step of `mode: record`. */
export async function recordOtherJobs(host: Host, inputs: Inputs): Promise<void> {
  const outcome = outcomeOfOthers(inputs);
  if (!inputs.key) {
    const text = '"key" is empty. Give it the "key" output of the gate job, which is empty if that could make no key';
    return report(host, { title: NOTHING, text, level: "warn" });
  }
  const key = parseKey(inputs.key);
  if (!key) throw new InputError('With "mode: record", input "key" takes the "key" output of the gate job, unchanged.');
  host.setOutput("key", inputs.key);
  const job = await readJob(host, inputs.matrix);
  const origin = originOf(job);
  const recording = { key, outcome, origin, bypassed: bypassOf(host, job, inputs) !== undefined, down: [] };
  report(host, await withLedgers(host, inputs, origin, (ledgers) => write(host, ledgers, recording)));
}

async function write(host: Host, ledgers: readonly Ledger[], recording: Recording): Promise<Report> {
  const { key, outcome, origin, bypassed, down, seconds } = recording;
  if ("none" in outcome) return { title: NOTHING, text: outcome.none };
  const { status } = outcome;
  const access = storeAccess(host.env);
  const obstacle = (ledger: Ledger): string | undefined => {
    if (!access.write) return "this job may not write caches";
    return down.includes(ledger.name) ? `${ledger.name} failed earlier in this job` : ledger.readOnly;
  };
  const open = ledgers.filter((ledger) => !obstacle(ledger));
  if (open.length === 0) {
    const text = [...new Set(ledgers.map(obstacle))].join("; ");
    if (status === "pass" || !bypassed) return { title: NOTHING, text };
    return { title: NOTHING, text: `${text}. If there is an earlier pass, it still stands`, level: "warn" };
  }
  // Most failures follow a miss, and have nothing to take back. But a gate may have been forced, or a run have raced us.
  if (status === "void" && !bypassed && access.read) {
    const { answers, faults } = await askAll(ledgers, async (ledger) =>
      down.includes(ledger.name) ? [] : ledger.read(key),
    );
    const standing = answers.flat().some((verdict) => verdict.status !== "void");
    if (!standing && faults.length === 0) return { title: NOTHING, text: UNRECORDED_FAILURE };
  }

  const { runUrl, ref } = origin;
  const verdict: Verdict = { key, status, runUrl, ref: describeRef(ref), time: new Date().toISOString(), seconds };
  const { faults } = await askAll(open, (ledger) => ledger.write(verdict));
  if (faults.length > 0) {
    const title = faults.length === open.length ? NOTHING : "Result not recorded everywhere";
    const risk = status === "pass" ? "" : ". If there is an earlier pass, it may still stand";
    const expected = status === "pass" && faults.every((fault) => fault.readOnly);
    return { title, text: describeFaults(faults) + risk, level: expected ? "info" : "warn" };
  }
  if (status === "void") return { title: NOTHING, text: `${UNRECORDED_FAILURE}. Any earlier verdict is now void` };
  return { title: "Result recorded", text: `${status}, in ${open.map((ledger) => ledger.name).join(" and ")}` };
}

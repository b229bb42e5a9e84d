import { DamagedError, type Host, InputError, messageOf, type OpenStores, openStores } from "@cache-presets/core";
import type { LedgerInputs } from "./inputs.ts";
import { type Ledger, type Origin, storeLedger } from "./ledger.ts";
import { variablesLedger } from "./variables.ts";

export interface Fault {
  readonly store: string;
  /** The store itself is at fault, and not one verdict in it. */
  readonly outage: boolean;
  readonly message: string;
}

/** Lends `work` the stores that the inputs name. */
export async function withLedgers<T>(
  host: Host,
  inputs: LedgerInputs,
  origin: Origin,
  work: (ledgers: readonly Ledger[]) => Promise<T>,
): Promise<T> {
  const others = inputs.store.filter((address) => address.toLowerCase() !== "variables");
  const variables = others.length < inputs.store.length ? [variablesLedger(host.env, inputs, origin)] : [];
  const open = others.length === 0 && variables.length > 0 ? undefined : openOthers(host, { ...inputs, store: others });
  try {
    return await work([...(open?.stores ?? []).map((store) => storeLedger(store, origin)), ...variables]);
  } finally {
    await open?.close();
  }
}

function openOthers(host: Host, inputs: LedgerInputs): OpenStores {
  try {
    return openStores(host, inputs);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${error.message} Verdicts can also go to "variables".`) : error;
  }
}

/** Asks every store at once, so that outages do not add up, and one store's fault does not stop another's work. */
export async function askAll<T>(
  ledgers: readonly Ledger[],
  ask: (ledger: Ledger) => Promise<T>,
): Promise<{ answers: T[]; faults: Fault[] }> {
  const settled = await Promise.allSettled(ledgers.map(ask));
  const faults = ledgers.flatMap(({ name }, index) => {
    const one = settled[index];
    if (one?.status !== "rejected") return [];
    const message = `${name}: ${messageOf(one.reason).replace(/\.$/, "")}`;
    return [{ store: name, outage: !(one.reason instanceof DamagedError), message }];
  });
  return { answers: settled.flatMap((one) => (one.status === "fulfilled" ? [one.value] : [])), faults };
}

export function describeFaults(faults: readonly Fault[]): string {
  return faults.map((fault) => fault.message).join("; ");
}

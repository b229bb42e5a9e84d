import type { Host } from "../job/host.ts";
import type { Sources } from "../preset/layer.ts";
import type { PresetContext } from "../preset/preset.ts";
import { Progress } from "../report/progress.ts";
import { Ledger } from "../source-times/ledger.ts";
import type { Area } from "../source-times/listing.ts";
import { openStores } from "../stores/open.ts";
import { Outages } from "../stores/outages.ts";
import { Signing } from "../stores/signing.ts";
import type { Store } from "../stores/store.ts";
import { isWithin } from "../system/files.ts";
import type { State } from "./state.ts";

/** What the layers of one restore or one save share. */
export interface Step {
  readonly host: Host;
  readonly context: PresetContext;
  readonly state: State;
  readonly scratch: string;
  readonly stores: readonly Store[];
  readonly signing: Signing;
  readonly outages: Outages;
  readonly ledger: Ledger;
  readonly progress: Progress;
}

/** Opens the stores for `work`, and closes them after it. */
export async function withStep<T>(
  parts: Pick<Step, "host" | "context" | "state" | "scratch">,
  work: (step: Step) => Promise<T>,
): Promise<T> {
  const { host, context, state } = parts;
  const { stores, close } = openStores(host, context.inputs);
  const progress = new Progress(host.log, context.step === "save" ? "Saving" : "Restoring");
  try {
    return await work({
      ...parts,
      stores,
      progress,
      signing: new Signing(context.inputs),
      outages: new Outages(host, state.down),
      ledger: new Ledger(host.jobFolder),
    });
  } finally {
    progress.stop();
    await close();
  }
}

export function areaOf({ roots }: Pick<Sources, "roots">, ledger: Ledger): Area {
  return { roots, caches: ledger.caches.filter((cache) => !roots.some((root) => isWithin(root, cache))) };
}

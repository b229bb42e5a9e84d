import { type Host, readInputs } from "@cache-presets/core";
import * as v from "valibot";
import { type Inputs, inputs } from "./inputs.ts";

/** Inside nested composite actions a post step can get wrong inputs. Secrets cannot go this way: state is on disk. */
const CARRIED = ["record-failures", "store", "store-username", "timeout", "trusted-keys"];

const Ref = v.object({ type: v.picklist(["branch", "tag", "pull"]), name: v.string() });
const Texts = v.record(v.string(), v.string());
const Pending = v.object({
  key: v.string(),
  bypassed: v.boolean(),
  /** When the job's work began. */
  startedMs: v.number(),
  /** The stores that had an outage. */
  down: v.array(v.string()),
  origin: v.object({
    repository: v.string(),
    ref: Ref,
    readable: v.array(Ref),
    onDefaultBranch: v.boolean(),
    runUrl: v.string(),
    event: v.string(),
  }),
  /** What the job's scope rests on. */
  expected: v.optional(
    v.object({ repository: v.string(), branch: v.string(), commits: v.array(v.string()), isOnRequest: v.boolean() }),
  ),
  unknown: v.optional(v.string()),
  /** The file that says what the key's sources were. There is none if the user vouches for later changes. */
  baseline: v.optional(v.string()),
});
const State = v.pipe(v.string(), v.parseJson(), v.object({ pending: Pending, typed: Texts }));

/** What the main step leaves for the post step after a miss. Without it, the post step does nothing. */
export type Pending = v.InferOutput<typeof Pending>;

export function savePending(host: Host, pending: Pending): void {
  const typed = Object.fromEntries(CARRIED.map((name) => [name, host.input(name) ?? ""]));
  host.setState("pending", JSON.stringify({ pending, typed }));
}

export function loadPending(host: Host): { pending: Pending; inputs: Inputs } | undefined {
  const text = host.state("pending");
  if (!text) return undefined;
  const { pending, typed } = v.parse(State, text);
  const secrets = Object.entries(inputs).filter(([, spec]) => spec.secret);
  const all = { ...typed, ...Object.fromEntries(secrets.map(([name]) => [name, host.input(name)])) };
  return { pending, inputs: readInputs(inputs, (name) => all[name]) };
}

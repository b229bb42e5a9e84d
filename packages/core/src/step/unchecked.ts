// The directories that a step of this job filled without checking signatures. No save of the job may sign for them: not
// another action's, nor that of a `save` command whose `restore` had no key.
import { addNotes, readNotes } from "../job/notes.ts";
import { Signing } from "../stores/signing.ts";
import { isWithin } from "../system/spelling.ts";
import type { LayerStep } from "./step.ts";

const TOPIC = "unchecked";

/** Comes before a layer takes anything from a store. */
export function noteIfUnchecked({ host, inputs, layer }: LayerStep): void {
  const paths = layer.roots.map(({ path }) => path);
  if (!new Signing(inputs).checks) addNotes(host, TOPIC, paths);
}

/** Why a layer must not be saved, if this step would sign for what nobody checked. */
export function objectionToSigning({ host, inputs, layer: { roots } }: LayerStep): string | undefined {
  const noted = new Signing(inputs).signs ? readNotes(host, TOPIC) : [];
  const overlaps = noted.some((other) => roots.some(({ path }) => isWithin(path, other) || isWithin(other, path)));
  return overlaps ? 'it was restored with no check of signatures. Give that restore "trusted-keys"' : undefined;
}

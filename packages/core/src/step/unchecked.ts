// The directories that a step of this job filled without checking signatures. No save of the job may sign for them: not
// another action's, nor that of a `save` command whose `restore` had no key.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import type { Layer } from "../preset/layer.ts";
import { isWithin, readText } from "../system/files.ts";
import type { Step } from "./step.ts";

const listOf = ({ host }: Step): string => join(host.jobFolder, "cache-presets-unchecked");

/** Comes before a layer takes anything in. */
export function noteIntake(step: Step, { roots }: Layer): void {
  if (!step.signing.checks) appendFileSync(listOf(step), roots.map(({ path }) => `${path}\0`).join(""));
}

/** Why a layer must not be saved, if this step would sign for what nobody checked. */
export function uncheckedIntake(step: Step, { roots }: Layer): string | undefined {
  const noted = step.signing.signs ? (readText(listOf(step))?.split("\0").filter(Boolean) ?? []) : [];
  const overlaps = noted.some((other) => roots.some(({ path }) => isWithin(path, other) || isWithin(other, path)));
  return overlaps ? 'it was restored with no check of signatures. Give that restore "trusted-keys"' : undefined;
}

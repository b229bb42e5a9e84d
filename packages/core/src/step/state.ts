import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Job } from "../job/job.ts";
import type { LayerKey } from "../keys/keys.ts";
import type { RestoreReport } from "../report/report.ts";
import { reopenManifest } from "../snapshot/envelope.ts";
import type { Manifest, Past } from "../snapshot/manifest.ts";
import type { Watched } from "../source-times/source-times.ts";
import { digest } from "../system/digest.ts";
import { readText } from "../system/files.ts";
import { writeWhole } from "../system/writing.ts";

/** What the save needs to know of a layer's restore. */
export interface LayerState {
  readonly key: LayerKey;
  readonly report: RestoreReport;
  /** The snapshot that was put in place, and those of its packs that were seen to exist. */
  readonly restored?: { readonly store: string; readonly id: string; readonly packs: readonly string[] };
  /** How many entries the restore put in place, if it put all of them and the snapshot is in today's format. */
  readonly placed?: number;
  /** The inode of each restored folder. */
  readonly folders?: Readonly<Record<string, number>>;
  /** A `pinned` layer's files that were on disk already, and are not the snapshot's. */
  readonly strangers?: readonly string[];
  /** `verify` found a snapshot, and put nothing in place. */
  readonly withheld?: boolean;
  /** What this job's nearest snapshot knows of its large units, and where that was saved. */
  readonly learned?: { readonly history: readonly Past[]; readonly origin: Manifest["origin"] };
  /** Manifests that could not be restored. */
  readonly broken: readonly string[];
  readonly agedTime: number;
  /** Absent where no true record of the sources can be kept. */
  watched?: readonly Watched[];
  /** Why this layer must not be saved. */
  readonly noSave?: string;
}

/**
 * Carried from the restore to the save in the scratch folder, where only this job writes. The inputs are among it, as
 * a post step inside nested composite actions can be given the wrong ones.
 */
export interface State {
  readonly inputs: Record<string, string | undefined>;
  readonly job: Job;
  readonly verifies: boolean;
  readonly remembered: Record<string, unknown>;
  readonly layers: Record<string, LayerState>;
  /** Why each store that has failed in this job did, by name. */
  readonly down: Record<string, string>;
  restoredAtMs: number;
  restoreSeconds: number;
}

export function writeState(scratch: string, state: State): void {
  writeWhole(join(scratch, "state.json"), JSON.stringify(state));
}

export function readState(scratch: string): State {
  return JSON.parse(readFileSync(join(scratch, "state.json"), "utf8"));
}

const brokenFile = (jobFolder: string, { preset, layer, required }: LayerKey): string =>
  join(jobFolder, `cache-presets-broken-${digest([preset, layer, required])}`);

/** For a later step of the job that only saves: a key whose snapshot is broken may be written again. */
export function noteBroken(jobFolder: string, key: LayerKey, id: string): void {
  appendFileSync(brokenFile(jobFolder, key), `${id}\n`);
}

export function notedBroken(jobFolder: string, key: LayerKey): string[] {
  return readText(brokenFile(jobFolder, key))?.split("\n").filter(Boolean) ?? [];
}

export function manifestFile(scratch: string, layer: string): string {
  return join(scratch, `${layer}.manifest`);
}

/** It was checked when it was restored. */
export function readRestoredManifest(scratch: string, layer: string): Manifest {
  return reopenManifest(readFileSync(manifestFile(scratch, layer)));
}

// What the restore leaves for the save, in the scratch folder, where only this job writes.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Job } from "../job/job.ts";
import type { LayerKey } from "../keys/keys.ts";
import type { RestoreReport } from "../report/report.ts";
import { reopenManifest } from "../snapshot/envelope.ts";
import type { Manifest } from "../snapshot/manifest.ts";
import type { TimedSource } from "../source-times/restore.ts";
import { unlessMissing } from "../system/files.ts";
import { writeWhole } from "../system/writing.ts";

/** What a snapshot knows of its large units, and where it was saved. */
export type History = Pick<Manifest, "history" | "origin">;

export interface LayerState {
  readonly key: LayerKey;
  readonly report: RestoreReport;
  /** Absent unless this step put the report's snapshot in place. */
  readonly placed?: {
    /** Those that were seen to exist. */
    readonly packs: readonly string[];
    /** The inode of each restored folder. */
    readonly folders: Readonly<Record<string, number>>;
    /** How many entries it has, if the disk lacked them all and it is in today's format. */
    readonly entries?: number;
  };
  /** A `pinned` layer's files that were on disk already, and are no snapshot's. */
  readonly leftovers?: readonly string[];
  /** `verify` found a snapshot, and put nothing in place. */
  readonly withheld?: boolean;
  /** That of this job's nearest snapshot, whether or not it was restored. */
  readonly history?: History;
  /** The runs that the restored snapshot records. */
  readonly jobs?: Manifest["jobs"];
  /** Absent where no true record of the sources can be kept. */
  readonly sources?: readonly TimedSource[];
  /** Why this layer must not be saved. */
  readonly noSave?: string;
}

export interface PresetState {
  /** A post step inside nested composite actions can be given the wrong ones. */
  readonly inputs: Record<string, string | undefined>;
  readonly job: Job;
  /** The time that restored files get in a layer whose times are `aged`. */
  readonly agedTime: number;
  readonly remembered: Record<string, unknown>;
  /** Why each store that has failed in this job did, by name. */
  readonly down: Record<string, string>;
  layers: readonly LayerState[];
  restoredAtMs: number;
  /** When the set-up had ended too, by the file system's clock. */
  readyAtMs: number;
  restoreSeconds: number;
}

export function writeState(scratch: string, state: PresetState): void {
  writeWhole(join(scratch, "state.json"), JSON.stringify(state));
}

export function readState(scratch: string): PresetState | undefined {
  return unlessMissing(() => JSON.parse(readFileSync(join(scratch, "state.json"), "utf8")));
}

/** Holds the manifest that was restored, as the store had it. */
export function manifestFile({ scratch, key }: { scratch: string; key: LayerKey }): string {
  return join(scratch, `${key.layer}.manifest`);
}

/** It was checked when it was restored. */
export function restoredManifest(step: { scratch: string; key: LayerKey }): Manifest {
  return reopenManifest(readFileSync(manifestFile(step)));
}

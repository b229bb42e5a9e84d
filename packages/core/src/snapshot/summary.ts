import { describeRef } from "../job/refs.ts";
import type { LayerKey } from "../keys/keys.ts";
import { parseManifest } from "./envelope.ts";
import { type Manifest, sizeOf, storedSizeOf } from "./manifest.ts";

/** What a person wants to know of a snapshot. */
export interface SnapshotSummary extends LayerKey {
  /** Such as `main`, `tag v1.2.0` or `pull request #7`. */
  readonly ref: string;
  readonly commit: string;
  /** The id of the job that saved it. `job` may be a shared key instead. */
  readonly savedBy: string;
  readonly runUrl: string;
  /** ISO 8601. */
  readonly savedAt: string;
  readonly files: number;
  /** Before compression. */
  readonly bytes: number;
  readonly packs: number;
}

export function summarize({ key, origin, savedAt, entries, packs }: Manifest): SnapshotSummary {
  return {
    ...key,
    ref: describeRef(origin.ref),
    commit: origin.commit,
    savedBy: origin.job,
    runUrl: origin.runUrl,
    savedAt: new Date(savedAt / 1000).toISOString(),
    files: entries.reduce((sum, entry) => sum + (entry.type === "directory" ? 0 : 1), 0),
    bytes: sizeOf(entries),
    packs: packs.length,
  };
}

/** Throws a `DamagedError` if the bytes are not a snapshot's manifest. */
export function describeSnapshot(manifest: Buffer): SnapshotSummary {
  return inspectSnapshot(manifest).summary;
}

/** The same, with the bytes that each pack takes in the store. */
export function inspectSnapshot(bytes: Buffer): { summary: SnapshotSummary; packs: Map<string, number> } {
  const manifest = parseManifest(bytes);
  return { summary: summarize(manifest), packs: new Map(manifest.packs.map((pack) => [pack.id, storedSizeOf(pack)])) };
}

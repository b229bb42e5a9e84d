// Joins a layer's claims to the two steps. See "Evidence" in docs/architecture.md.
import { tmpdir } from "node:os";
import type { Observation } from "../preset/claim.ts";
import type { Layer, SaveFacts } from "../preset/layer.ts";
import { type UnitClaim, unpackClaims } from "../snapshot/claims.ts";
import type { Entry, Manifest } from "../snapshot/manifest.ts";
import type { Scanned } from "../snapshot/scan.ts";
import { FELL_WITH_ANOTHER, fallenClaims, standingEntries } from "../source-times/check-claims.ts";
import type { Listed } from "../source-times/listing.ts";
import { ClaimRecorder } from "../source-times/record-claims.ts";
import { observe } from "../source-times/watch.ts";
import type { LayerState } from "./state.ts";
import { areaOf, type Step } from "./step.ts";

const MOST_REASONS = 10;

/** The part of a snapshot that may be used on this machine. */
export interface Usable {
  readonly entries: Entry[];
  readonly claims: readonly UnitClaim[];
  /** Indexes of the claims that did not hold. */
  readonly fallen: readonly number[];
}

function unlistedOf({ ledger }: Step, layer: Layer): string[] {
  return [...ledger.caches, ...(layer.watch?.made ?? [])];
}

export function usablePart(
  manifest: Manifest,
  fallen: readonly number[] = [],
  all = unpackClaims(manifest.claims),
): Usable {
  const gone = new Set(fallen.map((index) => all[index]));
  const entries = standingEntries(manifest.entries, all, (claim) => gone.has(claim));
  return { entries, claims: all.filter((claim) => !gone.has(claim)), fallen };
}

/** The first few causes go in the log. Their consequences, and the rest, go in the debug log. */
export function tellReasons({ host }: Step, verdict: string, reasons: ReadonlyMap<UnitClaim, string>): void {
  let told = 0;
  for (const [{ name }, reason] of reasons) {
    const level = reason !== "" && reason !== FELL_WITH_ANOTHER && told++ < MOST_REASONS ? "info" : "debug";
    host.log[level](`${verdict}: ${name}: ${reason || "its sources count as new"}.`);
  }
}

/** Checks a snapshot's claims, and says why each unit that fell did. */
export async function checkClaims(
  step: Step,
  layer: Layer,
  manifest: Manifest,
  listing: Promise<readonly Listed[]>,
  isOwn: boolean,
): Promise<Usable> {
  const claims = unpackClaims(manifest.claims);
  const reasons = await fallenClaims(claims, {
    layer,
    workspace: step.host.workspace,
    // A snapshot without claims need not wait for the sources.
    sources: claims.length > 0 ? await listing : [],
    unlisted: unlistedOf(step, layer),
    sourcesAreNew:
      layer.sources?.judgesUnits === true && (!isOwn || !manifest.sources || layer.sources.rebuild === true),
  });
  tellReasons(step, "Not reused", reasons);
  const fallen = claims.flatMap((claim, index) => (reasons.has(claim) ? [index] : []));
  return usablePart(manifest, fallen, claims);
}

export function claimRecorder(step: Step, layer: Layer, state: LayerState, held: readonly UnitClaim[]): ClaimRecorder {
  const { host, context, ledger } = step;
  const job = {
    ledger,
    restoredAtMs: step.state.restoredAtMs,
    sources: state.watched ?? [],
    unlisted: unlistedOf(step, layer),
    workplaces: [host.workspace, context.home, host.jobFolder, tmpdir()],
  };
  return new ClaimRecorder(layer.roots, held, job, host.workspace);
}

/** What a preset's `select` is told. */
export function saveFacts(
  { ledger, state }: Step,
  { watch = { roots: [] } }: Layer,
  files: readonly Scanned[],
  recorder: ClaimRecorder,
  recorded: ReadonlySet<string>,
): SaveFacts {
  const area = areaOf(watch, ledger);
  let observation: Observation | undefined;
  let byPath: Map<string, Scanned> | undefined;
  return {
    files,
    restoredAtMs: state.restoredAtMs,
    isRecordedSource: (path) => recorded.has(path),
    claimOf: (path) => recorder.claimOf(path),
    observe: () => (observation ??= observe(area, ledger)),
    rewrite(path, bytes, timeMs) {
      byPath ??= new Map(files.map((file) => [file.path, file]));
      byPath.get(path)?.rewrite(bytes, timeMs);
    },
  };
}

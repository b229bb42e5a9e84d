// What a save keeps of a build folder: each step's files, the downloads, and the record of both. Nothing that CMake
// itself writes is among it, least of all CMakeCache.txt.
import { relative, sep } from "node:path";
import { hashFile, type PresetContext, type SaveFacts, type Unit } from "@cache-presets/core";
import { Claimant } from "./claims.ts";
import { isFile } from "./disk.ts";
import { findDownloads } from "./downloads.ts";
import { describeCommit, FOLDER } from "./facts.ts";
import { readGraph } from "./graph/index.ts";
import { listingsFolder } from "./launcher.ts";
import { type BuildFolder, encodeRecord, readNote, readRecord, recordFile } from "./record.ts";
import { NEEDS_ANOTHER } from "./supply.ts";
import { survey } from "./survey.ts";
import { readListings } from "./timeline.ts";

const MOST_REASONS = 10;

/** The first few causes go in the log. Their consequences, and the rest, go in the debug log. */
function tell({ log, workspace }: PresetContext, verdict: string, reasons: Iterable<readonly [string, string]>): void {
  const told = new Set<string>();
  for (const [name, reason] of reasons) {
    const isNews = reason !== NEEDS_ANOTHER && !told.has(reason) && told.add(reason).size <= MOST_REASONS;
    log[isNews ? "info" : "debug"](`${verdict}: ${name}: ${reason}.`.replaceAll(workspace + sep, ""));
  }
}

export async function unitsOf(
  { path: folder, shelf }: BuildFolder,
  folders: readonly string[],
  save: SaveFacts,
  context: PresetContext,
): Promise<Unit[]> {
  const { workspace, env, scratch } = context;
  const rest: Unit = { name: folder, paths: [folder], verdict: "dropped", reason: "each job makes it anew" };
  const note = readNote({ path: folder, shelf });
  const graph = note && readGraph(folder);
  if (!note || !graph) return [rest];

  const job = { folder, folders, graph, note, env, earlier: readRecord(shelf).steps };
  const commit = await describeCommit(workspace, env);
  const listings = readListings(listingsFolder(scratch));
  const { steps, reasons } = new Claimant(survey({ ...job, save, listings }), commit).claimAll();
  tell(context, "Not kept", reasons);
  const found = findDownloads(folder);
  const downloads = found.map(({ name, log }) => ({ name, log }));
  save.rewrite(recordFile(folder), encodeRecord({ steps, downloads }), Date.now());
  const held = new Set(note.held);
  return [
    rest,
    { name: "the record", paths: [recordFile(folder)], verdict: "needed", volatile: true },
    ...found.map(({ name, paths }): Unit => ({ name, paths, verdict: "needed" })),
    ...steps.map(
      ({ name, files, durationMs }): Unit => ({
        name: relative(workspace, name),
        paths: Object.keys(files).filter((path) => files[path] !== FOLDER),
        verdict: "used",
        volatile: held.size > 0 && !held.has(name),
        buildMs: durationMs,
      }),
    ),
  ];
}

/** Says what the job's configures reused. For `verify`, they only chose, and this compares. */
export function report(folders: readonly BuildFolder[], verifies: boolean, context: PresetContext): void {
  const { log, workspace } = context;
  const shown = (path: string): string => relative(workspace, path);
  const noted = folders.flatMap((folder) => {
    const note = readNote(folder);
    return note ? { ...folder, ...note } : [];
  });
  if (noted.length === 0) {
    const paths = folders.map(({ path }) => shown(path)).join(", ");
    log.info(
      `cmake: nothing is cached, as the job configured no new folder among ${paths} for Ninja or make, with the cmake on PATH. Check "build-dir", and install CMake before this step.`,
    );
  }
  for (const { path, shelf, held, reasons } of noted) {
    tell(context, "Not reused", reasons);
    log.info(
      `cmake: ${held.length} steps in ${shown(path)} ${verifies ? "are compared with the snapshot" : "were reused"}`,
    );
    for (const { name, files } of verifies ? readRecord(shelf).steps : []) {
      if (held.includes(name) && /^\w{64}$/.test(files[name] ?? "") && isFile(name) && hashFile(name) !== files[name])
        log.warn(
          `${shown(name)} differs from what the snapshot would have supplied. It reads something that the cache cannot see, or is not reproducible.`,
        );
    }
  }
}

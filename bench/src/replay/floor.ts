// The least that the link and the cores allow. A floor's job builds on a kept disk, waits as long as the link needs for
// another contender's packs, and has zstd unpack and compress those. It hashes nothing, and writes no small files.
import { execFileSync } from "node:child_process";
import { createReadStream, createWriteStream, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { CacheService, JobResult, RunStep } from "@cache-presets/core/testing";
import { LINK } from "../rig.ts";
import { sum } from "../table.ts";

export const FLOOR = "floor";
/** It uploads beside the command, as if all outputs were there from the start. */
export const EARLY_FLOOR = "floor-early";

/** A lookup and a download for the manifest, and for its packs. An upload is reserved, sent and finalized. */
const ROUND_TRIPS = { restore: 4, save: 3 };

type Part = "restore" | "build" | "save";

/** What one job moved. The folder has the frames that it downloaded, and what it uploaded before compression. */
export interface Moved {
  readonly folder: string;
  readonly bytes: Readonly<Record<Part, number>>;
}

/** @param restoreEnd the index of the service's first request after the restore step */
export async function copyMoved(
  service: CacheService,
  job: JobResult,
  restoreEnd: number,
  folder: string,
): Promise<Moved> {
  const entries = new Map(service.entries().map((entry) => [entry.key, entry]));
  const pieces = job.requests.flatMap(({ kind, key, index, range, bytes }) => {
    const entry = key.includes("-pack-") ? entries.get(key) : undefined;
    if (entry && kind === "finalize") return { ...entry, part: "save", start: 0, length: entry.size };
    // A download that the job gave up ends within a frame, and keeping a pack alive reads one byte.
    const isWhole = entry && range?.length === bytes && bytes > 1;
    return isWhole ? { ...entry, ...range, part: index < restoreEnd ? "restore" : "build" } : [];
  });
  rmSync(folder, { recursive: true, force: true });
  for (const part of ["restore", "build", "save"]) mkdirSync(join(folder, part), { recursive: true });
  for (const [index, { path, part, start, length }] of pieces.entries()) {
    const source = createReadStream(path, { start, end: start + length - 1 });
    await pipeline(source, createWriteStream(join(folder, part, `${index}.zst`)));
  }
  const uploads = readdirSync(join(folder, "save"));
  if (uploads.length > 0) execFileSync("zstd", ["-dq", "--rm", ...uploads], { cwd: join(folder, "save") });
  const bytesOf = (part: Part): number => sum(pieces, (piece) => (piece.part === part ? piece.length : 0));
  return { folder, bytes: { restore: bytesOf("restore"), build: bytesOf("build"), save: bytesOf("save") } };
}

/** Runs commands side by side, and fails with any of them. */
const together = (...commands: string[]): string =>
  [...commands.map((command, at) => `(\n${command}\n) & p${at}=$!`), ...commands.map((_, at) => `wait $p${at}`)].join(
    "\n",
  );

/** A floor's steps, for a link of `speed` bytes a second. Any action has to start Node twice. */
export function floorSteps(name: string, command: string, { folder, bytes }: Moved, speed: number): RunStep[] {
  const ifAny = (part: Part, line: string): string => (bytes[part] > 0 ? line : "true");
  const unpack = (part: Part): string => ifAny(part, `zstd -dcq "$MOVED"/${part}/* > "$RUNNER_TEMP/${part}"`);
  const compress = ifAny("save", 'zstd -1cq "$MOVED"/save/* > /dev/null');
  const carry = (part: Part): string => `sleep ${bytes[part] / speed}`;
  const ask = (part: keyof typeof ROUND_TRIPS): string =>
    `"$NODE" -e 0; ${ifAny(part, `sleep ${(ROUND_TRIPS[part] * LINK.latency) / 1000}`)}`;
  const upload = [compress, carry("save")];
  const [early, late] = name === EARLY_FLOOR ? [upload, []] : [[], upload];
  const scripts = {
    restore: `${ask("restore")}\n${together(unpack("restore"), carry("restore"))}`,
    build: together(command, unpack("build"), carry("build"), ...early),
    save: `${ask("save")}\n${together(...late)}`,
  };
  return Object.entries(scripts).map(([id, run]) => ({ id, run, env: { MOVED: folder, NODE: process.execPath } }));
}

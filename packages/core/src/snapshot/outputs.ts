// Describes a layer's units for the worth rule.
import { closeSync, openSync, readSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import type { Unit } from "../preset/layer.ts";
import { digest } from "../system/digest.ts";
import { unlessMissing } from "../system/files.ts";
import { onDisk } from "../system/names.ts";
import { total } from "../system/sum.ts";
import type { UnitHistory } from "./manifest.ts";
import type { Scanned } from "./scan.ts";
import { type Group, groupFiles } from "./selection.ts";
import { type Output, SMALL_UNIT } from "./worth.ts";

const SAMPLES = 8;
const SAMPLE_BYTES = 8192;
/** What a file that is not sampled is taken to compress to. */
const USUAL_RATIO = 0.3;

/** Programs with debug information shrink to a quarter, and embedded assets not at all. */
function storedSize({ path, size, restored }: Scanned): number {
  if (restored || size < SMALL_UNIT) return size * USUAL_RATIO;
  const sample = Buffer.alloc(SAMPLES * SAMPLE_BYTES);
  const fd = unlessMissing(() => openSync(onDisk(path), "r"));
  if (fd === undefined) return 0;
  try {
    for (let index = 0; index < SAMPLES; index++)
      readSync(fd, sample, index * SAMPLE_BYTES, SAMPLE_BYTES, Math.floor(((index + 0.5) * size) / SAMPLES));
  } finally {
    closeSync(fd);
  }
  return (size * deflateRawSync(sample, { level: 1 }).length) / sample.length;
}

/** One output for each name among the units that the job used. */
export function outputsOf(
  units: readonly Unit[],
  files: readonly Scanned[],
  history: readonly UnitHistory[],
): Output[] {
  const used = units.filter(({ verdict }) => verdict === "used");
  const byName = new Map<string, Group[]>();
  for (const group of groupFiles(files, used))
    if (!byName.get(group.name)?.push(group)) byName.set(group.name, [group]);
  const known = new Map(history.map(({ name, stored }) => [name, stored]));

  return Array.from(byName, ([name, members]): Output => {
    const inodes = members.flatMap((member) => member.files.map((file) => file.twin ?? file));
    const own = [...new Set(inodes)].filter(({ type }) => type === "file");
    const built = total(own.filter(({ restored }) => !restored)) > total(own) / 2;
    const largest = (): Scanned | undefined => own.toSorted((a, b) => b.size - a.size)[0];
    return {
      name,
      size: total(own),
      stored: (!built && known.get(name)) || Math.round(own.reduce((sum, file) => sum + storedSize(file), 0)),
      volatile: members.some(({ volatile }) => volatile),
      buildMs: members.reduce((sum, { buildMs = Infinity }) => sum + buildMs, 0),
      built,
      mark: () => digest(members.map(() => largest()?.hash())),
    };
  });
}

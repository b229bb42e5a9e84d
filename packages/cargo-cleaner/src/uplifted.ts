import { lstatSync } from "node:fs";
import { basename, join } from "node:path";
import { type DiskEntry, entriesOf, unlessMissing } from "./disk.ts";
import { addTo } from "./groups.ts";
import { type BuiltUnit, hashIn } from "./layout.ts";
import type { Profile } from "./profiles.ts";

interface Output {
  readonly unit: BuiltUnit;
  readonly path: string;
}

/** Finds the unit of each file that cargo lifted to where people look for it, such as `target/debug/app`. */
export function findUplifted(profiles: readonly Profile[], units: readonly BuiltUnit[]): Map<BuiltUnit, string[]> {
  const outputs = new Map<string, Output[]>();
  for (const unit of units.toSorted((a, b) => b.builtMs - a.builtMs)) {
    for (const path of unit.outputs) addTo(outputs, crateFileName(basename(path)), { unit, path });
  }
  const taken = new Set(units.flatMap((unit) => unit.paths));
  const uplifted = new Map<BuiltUnit, string[]>();

  for (const profile of profiles) {
    for (const directory of [profile.path, join(profile.path, "examples")]) {
      const entries = entriesOf(directory).filter(({ name, path }) => !taken.has(path) && hashIn(name) === "");
      const stems = new Map<string, BuiltUnit>();
      for (const entry of entries.filter((each) => !isCompanion(each))) {
        const unit = ownerOf(entry, profile, outputs.get(crateFileName(entry.name)) ?? []);
        if (unit === undefined) continue;
        addTo(uplifted, unit, entry.path);
        stems.set(stemOf(entry), unit);
      }
      for (const entry of entries.filter(isCompanion)) {
        const unit = stems.get(stemOf(entry));
        if (unit !== undefined) addTo(uplifted, unit, entry.path);
      }
    }
  }
  return uplifted;
}

/** It is a hard link to the output or, on macOS and across file systems, a copy of it. */
function ownerOf(entry: DiskEntry, profile: Profile, namesakes: readonly Output[]): BuiltUnit | undefined {
  const lifted = unlessMissing(() => lstatSync(entry.path, { bigint: true }));
  if (!lifted?.isFile()) return undefined;
  const candidates = namesakes
    .filter(({ unit }) => unit.profile.name === profile.name)
    .map(({ unit, path }) => ({ unit, stats: unlessMissing(() => lstatSync(path, { bigint: true })) }));
  const link = candidates.find(({ stats }) => stats?.ino === lifted.ino && stats.dev === lifted.dev);
  return (link ?? candidates.find(({ stats }) => stats?.size === lifted.size))?.unit;
}

/** Cargo writes an uplifted file's `.d` itself, and a `.dSYM` is a directory or a link to one. */
function isCompanion({ name }: DiskEntry): boolean {
  return name.endsWith(".d") || name.endsWith(".dSYM");
}

function stemOf({ name }: DiskEntry): string {
  return name.replace(/\..*/, "");
}

/** The same for `my-app` and `my_app-6f123b5cfcc428dd`. */
function crateFileName(name: string): string {
  return name.replace(/-[0-9a-f]{16}(?=\.|$)/, "").replaceAll("-", "_");
}

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { readToml } from "@cache-presets/cargo-cleaner";
import { readText, writeWhole } from "@cache-presets/core";
import { stringify } from "smol-toml";
import * as v from "valibot";

/** One package that `cargo install` installed. */
export interface Install {
  /** `name version (source)`. */
  readonly id: string;
  readonly binaries: readonly string[];
  /** Its entry in .crates2.json. cargo-binstall writes none, and cargo then makes one up. */
  readonly details: unknown;
}

const FileName = v.pipe(v.string(), v.regex(/^(?!\.\.?$)[^\\/:]+$/));
const Listing = v.looseObject({ v1: v.optional(v.record(v.string(), v.array(FileName)), {}) });
const Details = v.pipe(v.string(), v.parseJson(), v.looseObject({ installs: v.record(v.string(), v.unknown()) }));

function readRecords(root: string): { listing: v.InferOutput<typeof Listing>; details: v.InferOutput<typeof Details> } {
  const listing = v.safeParse(Listing, readToml(join(root, ".crates.toml")) ?? {});
  const details = v.safeParse(Details, readText(join(root, ".crates2.json"))?.trim() || '{"installs":{}}');
  if (listing.success && details.success) return { listing: listing.output, details: details.output };
  const file = join(root, listing.success ? ".crates2.json" : ".crates.toml");
  throw new Error(`${file} is not as cargo writes it. Delete it, or set "cache-bin" to false.`);
}

/** What cargo's records in an install root list. */
export function readInstalls(root: string): Install[] {
  const { listing, details } = readRecords(root);
  return Object.entries(listing.v1).map(([id, binaries]) => ({ id, binaries, details: details.installs[id] }));
}

/** Adds to cargo's records, and keeps all that they hold. */
export function recordInstalls(root: string, installs: readonly Install[]): void {
  if (installs.length === 0) return;
  const { listing, details } = readRecords(root);
  for (const install of [...installs].sort((a, b) => (a.id < b.id ? -1 : 1))) {
    listing.v1[install.id] = [...install.binaries];
    details.installs[install.id] = install.details;
  }
  mkdirSync(root, { recursive: true });
  writeWhole(join(root, ".crates.toml"), stringify(listing));
  writeWhole(join(root, ".crates2.json"), JSON.stringify(details));
}

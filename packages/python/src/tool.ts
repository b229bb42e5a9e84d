import { readFileSync } from "node:fs";
import { hashFile, type Root, readText, type SaveFacts, type Unit, unitsByUse } from "@cache-presets/core";
import { parse, TomlError } from "smol-toml";
import type { Context } from "./inputs.ts";
import type { Locked } from "./projects.ts";

/** One tool's share of a layer. */
export interface Part {
  readonly root: Root;
  afterRestore?(locked: Locked): void;
  /** Gets only the files of its root. */
  select(facts: SaveFacts, locked: Locked): Unit[];
}

export interface Tool {
  /** The tool is not asked: it may be slow to start, or not installed yet. */
  findCache(folders: readonly string[], context: Context): string;
  /** What all jobs can share. */
  downloads(cache: string): Part;
  /** Wheels that were built from a published source. */
  built(cache: string, context: Context): Part;
}

/** The `cache-dir` in one table of a TOML file. */
export function cacheDirIn(file: string, ...tables: string[]): string | undefined {
  const text = readText(file);
  if (!text?.includes("cache-dir")) return undefined;
  try {
    const value = [...tables, "cache-dir"].reduce<unknown>((table, key) => Object(table)[key], parse(text));
    return typeof value === "string" ? value : undefined;
  } catch (error) {
    // The tool will say what is wrong with it, if it reads it at all.
    if (error instanceof TomlError) return undefined;
    throw error;
  }
}

/** Whether an address has a user, a query, or a token among its folders, as some private indexes have. */
export function mayHoldSecret(address: string): boolean {
  // The last folder is often named by the file's hash.
  const folders = address.split("/").slice(3, -2);
  const isToken = (name: string): boolean => /[A-Za-z0-9]{16}/.test(name) && /[A-Z0-9]/.test(name);
  return /^[^/]*\/\/[^/]*@|\?/.test(address) || folders.some(isToken);
}

/**
 * The tools write a record again whenever they check it with the index. That alone is not worth a save, so records pass
 * for `namedByContent`. A save that does happen must take them as they are.
 */
export function noticeRewrites(facts: SaveFacts, isRecord: (relative: string) => boolean): void {
  for (const file of facts.files) {
    if (file.type === "file" && file.restored && isRecord(file.relative) && file.hash() !== hashFile(file.path))
      facts.rewrite(file.path, readFileSync(file.path), file.mtimeMs);
  }
}

/** As `unitsByUse`, but a file that is in no entry is in no unit. */
export const packagesByUse: typeof unitsByUse = (facts, entryOf, objection) =>
  unitsByUse({ ...facts, files: facts.files.filter(entryOf) }, entryOf, objection);

/** A unit that a lock file names stays. Where reads do not show, lock files with hashes decide alone. */
export function withLocks(unit: Unit, hashes: readonly string[], { shared }: Locked): Unit {
  if (unit.verdict === "dropped") return unit;
  if (hashes.some((hash) => shared.has(hash))) return { ...unit, verdict: "needed" };
  return unit.verdict === "needed" && shared.size > 0 ? { ...unit, verdict: "idle" } : unit;
}

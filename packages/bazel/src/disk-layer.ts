import { basename, resolve } from "node:path";
import type { FoundFile, Root, SaveFacts, Unit } from "@cache-presets/core";
import type { ActionResult, Blob } from "./action-result.ts";
import { hasHash } from "./blob-hash.ts";
import { blobsOf, entryPath, readResult } from "./disk-cache.ts";
import { verdictOf } from "./use.ts";

/** Newer digest functions have a folder of their own. `tmp` and `gc` are Bazel's working files. */
const BELONGS = /^(?:(?:blake3|sha256tree)(?:\/|$))?(?:(?:ac|cas)(?:\/[0-9a-f]{2}(?:\/[0-9a-f]+)?)?)?$/;
const RESULT = /(?:^|\/)ac\/..\/[0-9a-f]+$/;
const BLOB = /(?:^|\/)cas\/..\/[0-9a-f]+$/;

/** Outputs that Bazel reads itself on a hit, even under `--remote_download_minimal`. */
const READ_ON_HIT = /(?:\.d|\.jdeps|\/test\.log|\/test\.xml)$/;
const MAX_AT_HAND_BYTES = 1024 * 1024;

export interface Selection {
  readonly units: readonly Unit[];
  /**
   * The blobs, by path below the root, that every hit on their result reads. Left among the others, they would have a
   * build that needs no output fetch every pack.
   */
  readonly atHand: ReadonlySet<string>;
  /** The size of all blobs that results name. */
  readonly bytes: number;
  /** How many those are, with the results. */
  readonly files: number;
}

export function isResult(relative: string): boolean {
  return RESULT.test(relative);
}

export function isBlob(relative: string): boolean {
  return BLOB.test(relative);
}

export function diskRoot(path: string): Root {
  return { name: "disk", path, skip: (relative) => !BELONGS.test(relative), namedByContent: isBlob };
}

function readOnEveryHit({ files, streams, trees }: ActionResult): Blob[] {
  const small = [...streams, ...files.filter(({ path }) => READ_ON_HIT.test(path))];
  return [...trees, ...small.filter(({ size }) => size <= MAX_AT_HAND_BYTES)];
}

/** Makes a unit of each action result with all of its blobs, and drops every other file. */
export async function selectResults(facts: SaveFacts): Promise<Selection> {
  const files = new Map(facts.files.filter(({ type }) => type === "file").map((file) => [file.path, file]));
  const checked = new Map<FoundFile, boolean>();
  const units: Unit[] = [];
  const atHand = new Set<string>();

  async function intact(folder: string, { hash, size }: Blob): Promise<FoundFile | undefined> {
    const file = files.get(entryPath(folder, "cas", hash));
    if (file?.size !== size) return undefined;
    if (!checked.has(file)) checked.set(file, file.restored || (await hasHash(file.path, hash, file.hash())));
    return checked.get(file) ? file : undefined;
  }

  async function unitOf(file: FoundFile): Promise<Unit> {
    const name = basename(file.path).slice(0, 12);
    const { result } = readResult(file.path) ?? {};
    if (!result) return { name, paths: [file.path], verdict: "dropped", reason: "not an action result" };
    const folder = resolve(file.path, "../../..");
    const blobs = await blobsOf(result, folder, async (tree) => (await intact(folder, tree))?.onDisk === true);
    const paths = [file.path];
    for (const blob of blobs ?? []) {
      const found = await intact(folder, blob);
      if (found) paths.push(found.path);
    }
    if (!blobs || paths.length <= blobs.length) {
      return { name, paths: [file.path], verdict: "dropped", reason: "an output is missing or damaged" };
    }
    for (const { hash } of readOnEveryHit(result))
      atHand.add(files.get(entryPath(folder, "cas", hash))?.relative ?? "");
    return { name: result.files[0]?.path ?? name, paths: [...new Set(paths)], verdict: verdictOf(file, facts) };
  }

  for (const file of files.values()) if (isResult(file.relative)) units.push(await unitOf(file));
  const named = new Set(units.flatMap(({ paths }) => paths));
  const rest = facts.files.filter(({ type, path }) => type !== "directory" && !named.has(path)).map(({ path }) => path);
  if (rest.length > 0)
    units.push({ name: "other blobs", paths: rest, verdict: "dropped", reason: "no result names them" });
  return { units, atHand, bytes: [...checked.keys()].reduce((sum, { size }) => sum + size, 0), files: named.size };
}

import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import type { LazyLayer } from "@cache-presets/core";
import { type ActionResult, type Blob, MAX_RESULT_BYTES, parseActionResult, parseTree } from "./action-result.ts";

/** `ac` holds action results and `cas` holds blobs. */
export type Section = "ac" | "cas";

export function entryPath(folder: string, section: Section, hash: string): string {
  return join(folder, section, hash.slice(0, 2), hash);
}

export function sizeOnDisk(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.size;
}

/** `undefined` if the file is missing or is not an action result. */
export function readResult(path: string): { result: ActionResult; bytes: Buffer } | undefined {
  if ((sizeOnDisk(path) ?? Number.POSITIVE_INFINITY) > MAX_RESULT_BYTES) return undefined;
  const bytes = readFileSync(path);
  const result = parseActionResult(bytes);
  return result && { result, bytes };
}

/** Every blob that a result needs, or `undefined` if one of its trees cannot be read. */
export async function blobsOf(
  result: ActionResult,
  folder: string,
  isReadable: (tree: Blob) => Promise<boolean>,
): Promise<Blob[] | undefined> {
  let blobs = [...result.files, ...result.trees, ...result.streams];
  for (const tree of result.trees) {
    const files = (await isReadable(tree)) && parseTree(readFileSync(entryPath(folder, "cas", tree.hash)));
    if (!files) return undefined;
    blobs = blobs.concat(files);
  }
  return blobs;
}

/** Whether all of a result's blobs are on disk, or are once `lazy` has fetched them, or could be fetched. */
export async function isComplete(
  result: ActionResult,
  folder: string,
  lazy: LazyLayer | undefined,
  how: "fetch" | "prefetch" | "available",
): Promise<boolean> {
  const has = async ({ hash, size }: Blob, way: typeof how): Promise<boolean> => {
    const path = entryPath(folder, "cas", hash);
    const found = sizeOnDisk(path);
    return found === undefined ? lazy?.size(path) === size && lazy[way](path) : found === size;
  };
  const blobs = await blobsOf(result, folder, (tree) => has(tree, "fetch"));
  return blobs !== undefined && (await Promise.all(blobs.map((blob) => has(blob, how)))).every(Boolean);
}

/** The blobs that the job used last time and are still in the store, in about the order in which Bazel made them. */
export function likelyBlobs(lazy: LazyLayer | undefined): string[] {
  return lazy?.usedBefore().filter((path) => sizeOnDisk(path) === undefined) ?? [];
}

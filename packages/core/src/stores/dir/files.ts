// The store's folders and files. A stored format, which docs/formats.md describes: every later release must read it.
import { lstat, open, readdir, stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { type Range, tooShort } from "../../system/download.ts";
import { DamagedError, StoreError, unlessGone } from "../../system/errors.ts";
import { MARK } from "../../system/leftovers.ts";
import { UNIQUE_NAME as UNIQUE } from "../ids.ts";
import type { Chunks } from "../store.ts";

/** `work` has the files that are still being written, and the claims of the jobs under way. */
export type Folders = Readonly<Record<"root" | "manifests" | "packs" | "work", string>>;

export const PACK_NAME = new RegExp(`^${UNIQUE}$`);
export const WORK_NAME = new RegExp(`^${UNIQUE}\\.(?:(?:${MARK}\\.)?part|claims\\.${UNIQUE})$`);
const CHUNK_BYTES = 1024 * 1024;

/** A store that is missing is empty. But one that has a file in its way can never hold anything. */
async function refuseFileAt(path: string): Promise<void> {
  const stats = await stat(path).catch(() => undefined);
  if (!stats && dirname(path) !== path) return refuseFileAt(dirname(path));
  if (stats?.isDirectory() === false) throw new StoreError(`${path} is a file. Set "store" to a folder.`);
}

/** The plain files of a folder that are named as ours are. Nothing else is ever read or removed. */
export async function ourFiles(folder: string, pattern: RegExp): Promise<string[]> {
  const all = await readdir(folder, { withFileTypes: true }).catch(unlessGone);
  if (!all) await refuseFileAt(folder);
  return (all ?? []).filter((file) => file.isFile() && pattern.test(file.name)).map((file) => file.name);
}

async function* chunksOf(path: string, { start, end }: Range): Chunks {
  const file = await open(path).catch(unlessGone);
  if (!file) throw new DamagedError("it was removed as it was about to be read");
  try {
    for (let position = start; position < end; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, end - position));
      const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
      if (bytesRead === 0) throw tooShort();
      position += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

/** `undefined` for anything but a plain file. That is opened only once its bytes are asked for. */
export async function readStored(folder: string, name: string, range?: Range): Promise<Chunks | undefined> {
  const path = join(folder, name);
  const stats = await lstat(path).catch(unlessGone);
  return stats?.isFile() ? chunksOf(path, range ?? { start: 0, end: stats.size }) : undefined;
}

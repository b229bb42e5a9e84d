// What a directory store holds, as its cleanup sees it.
import { lstat, readFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { unlessGone } from "../../system/errors.ts";
import { ABANDONED_AFTER_MS, isAbandoned } from "../../system/leftovers.ts";
import { MANIFEST_ID } from "../ids.ts";
import { readHeader } from "../manifest-bytes.ts";
import { type Folders, ourFiles, PACK_NAME, readStored, WORK_NAME } from "./files.ts";
import type { Writer } from "./writer.ts";

export interface StoredFile {
  readonly name: string;
  readonly size: number;
  /** By the volume's clock. */
  readonly usedAt: number;
}

export interface ManifestFile extends StoredFile {
  /** `undefined` if the manifest cannot be read just now. */
  readonly packs: readonly string[] | undefined;
}

export interface Contents {
  readonly packs: readonly StoredFile[];
  /** The unique names of the packs and manifests that jobs are using. */
  readonly claimed: ReadonlySet<string>;
  readonly manifests: readonly ManifestFile[];
}

export const fewAtOnce = pLimit(16);

export async function measure(folder: string, pattern: RegExp): Promise<StoredFile[]> {
  const files = await fewAtOnce.map(await ourFiles(folder, pattern), async (name) => {
    const stats = await lstat(join(folder, name)).catch(unlessGone);
    return stats ? { name, size: stats.size, usedAt: stats.mtimeMs } : [];
  });
  return files.flat();
}

/** What jobs have under way, and what killed ones left. A part has its maker's mark in its name, and a claim inside. */
export async function readWork({ work }: Folders, writer: Writer): Promise<Record<"live" | "abandoned", StoredFile[]>> {
  const files: Record<"live" | "abandoned", StoredFile[]> = { live: [], abandoned: [] };
  await fewAtOnce.map(await measure(work, WORK_NAME), async (file) => {
    const { name, usedAt } = file;
    const mark = name.endsWith(".part") ? name : await readFile(join(work, name), "utf8").catch(() => "");
    const age = (await writer.now()) - usedAt;
    files[age > ABANDONED_AFTER_MS || isAbandoned(mark, Date.now() - age) ? "abandoned" : "live"].push(file);
  });
  return files;
}

/**
 * The order stands in for a lock. A save claims a pack, adds it, adds the manifest, and only then drops the claim. So a
 * pack seen first is then seen either claimed or named. Manifests that `earlier` has are not read again.
 */
export async function readContents(folders: Folders, writer: Writer, earlier?: Contents): Promise<Contents> {
  const packs = earlier?.packs ?? (await measure(folders.packs, PACK_NAME));
  const own = [...writer.claims.keys()];
  const others = (await readWork(folders, writer)).live.flatMap((file) => file.name.split(".claims.").slice(1));
  const known = new Map(earlier?.manifests.map(({ name, packs }) => [name, packs]));
  const manifests = await fewAtOnce.map(await measure(folders.manifests, MANIFEST_ID), async (file) => {
    const header = known.get(file.name)
      ? { packs: known.get(file.name) }
      : await readHeader(file.size, (range) => readStored(folders.manifests, file.name, range));
    return { ...file, packs: header?.packs };
  });
  return { packs, claimed: new Set([...own, ...others]), manifests };
}

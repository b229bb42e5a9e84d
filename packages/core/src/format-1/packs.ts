// A pack of format 1 has no frames. Its store compressed it whole, each in a way of its own.
import { createBrotliDecompress } from "node:zlib";
import type { Pack } from "../snapshot/manifest.ts";
import { createEmpty, type FileToWrite, finishFile, pathOf, writeOverlap } from "../snapshot/unpack.ts";
import { twice } from "../stores/manifest-bytes.ts";
import type { Chunks, Store } from "../stores/store.ts";
import { hashFile } from "../system/digest.ts";
import { DamagedError } from "../system/errors.ts";
import { asDamage, type Piece, piecesOfArchive, through } from "./archive.ts";

/** Only the id tells which store wrote a pack: the Actions cache, a registry, or else a directory. */
async function* piecesOf(id: string, stored: Chunks): AsyncGenerator<Piece> {
  if (id.startsWith("cp-pack-")) return yield* piecesOfArchive(stored);
  let offset = 0;
  for await (const bytes of id.startsWith("sha256:") ? through(stored, createBrotliDecompress()) : stored) {
    yield { offset, bytes };
    offset += bytes.length;
  }
}

async function fill(stored: Chunks, pack: Pack, files: readonly FileToWrite[]): Promise<number> {
  let [transferred, unpacked] = [0, 0];
  async function* counted(): Chunks {
    for await (const chunk of stored) {
      transferred += chunk.length;
      yield chunk;
    }
  }
  for await (const { offset, bytes } of piecesOf(pack.id, counted())) {
    unpacked += bytes.length;
    if (unpacked > pack.size) throw new DamagedError("it unpacks to more than its stated size");
    for (const file of files) await writeOverlap(file, offset, bytes);
  }
  if (unpacked < pack.size) throw new DamagedError("it is cut short");
  // No hash covers a pack, so each file is checked against its own.
  const harmed = files.find((file) => hashFile(pathOf(file)) !== file.hash);
  if (harmed) throw new DamagedError(`${harmed.name} does not match its hash`);
  return transferred;
}

/** Writes files from a pack that has no frames, and gives the bytes that crossed the wire. */
export async function fetchWholePack(store: Store, pack: Pack, files: readonly FileToWrite[]): Promise<number> {
  const fetch = async (): Promise<number | undefined> => {
    const stored = await store.readBlob(pack.id);
    return stored && fill(stored, pack, files).catch(asDamage);
  };
  files.forEach(createEmpty);
  const transferred = await twice(fetch).catch((error: unknown) => {
    throw error instanceof DamagedError ? new DamagedError(`pack unreadable (${error.message})`) : error;
  });
  if (transferred === undefined) throw new DamagedError("pack evicted");
  files.forEach(finishFile);
  return transferred;
}

// Reading a manifest's bytes. In a directory or a bucket, a line of JSON comes before them: a stored format, which
// docs/formats.md describes.
import * as v from "valibot";
import { sha256 } from "../system/digest.ts";
import type { Range } from "../system/download.ts";
import { DamagedError, unlessDamaged } from "../system/errors.ts";
import { collect } from "../system/exchange.ts";
import { jsonAs } from "../system/json.ts";
import { MANIFEST_ID } from "./ids.ts";
import { type Chunks, MAX_MANIFEST_BYTES } from "./store.ts";

/** Nearly every header is within the first of these. */
const [USUAL_HEADER_BYTES, MAX_HEADER_BYTES] = [8192, 1024 * 1024];

const Header = v.object({
  id: v.optional(v.pipe(v.string(), v.regex(MANIFEST_ID))),
  sha256: v.string(),
  packs: v.array(v.string()),
});
export type Header = v.InferOutput<typeof Header>;

export const corrupt = (): DamagedError => new DamagedError("the manifest is cut short or corrupt");

/** Bytes that were spoiled on their way look the same as bytes that were stored so. A second download tells. */
export function twice<T>(read: () => Promise<T>): Promise<T> {
  return read().catch((error: unknown) => (error instanceof DamagedError ? read() : Promise.reject(error)));
}

export async function readAll(chunks: Chunks | undefined): Promise<Buffer> {
  if (!chunks) throw new DamagedError("manifest evicted");
  const bytes = await collect(chunks, MAX_HEADER_BYTES + MAX_MANIFEST_BYTES);
  return bytes ?? Promise.reject(new DamagedError("the manifest is too large"));
}

export function headerOf(manifest: Buffer, packs: readonly string[], id?: string): Buffer {
  return Buffer.from(`${JSON.stringify({ id, sha256: sha256(manifest), packs })}\n`);
}

/** `manifest` is absent unless what follows the header has its hash. */
export async function readWithHeader(chunks: Chunks | undefined): Promise<Header & { manifest?: Buffer }> {
  const bytes = await readAll(chunks);
  const end = bytes.subarray(0, MAX_HEADER_BYTES).indexOf("\n") + 1;
  const header = jsonAs(Header, bytes.subarray(0, end));
  if (!header) throw corrupt();
  return sha256(bytes.subarray(end)) === header.sha256 ? { ...header, manifest: bytes.subarray(end) } : header;
}

export async function readAfterHeader(chunks: Chunks | undefined): Promise<Buffer> {
  return (await readWithHeader(chunks)).manifest ?? Promise.reject(corrupt());
}

/** From a file's first bytes. A broken file names no packs. `undefined` if it cannot be read just now. */
export async function readHeader(
  size: number,
  read: (range: Range) => Promise<Chunks | undefined>,
): Promise<Partial<Header> | undefined> {
  try {
    for (const end of size > 0 ? [USUAL_HEADER_BYTES, MAX_HEADER_BYTES] : []) {
      const chunks = await read({ start: 0, end: Math.min(size, end) });
      if (!chunks) return undefined;
      const header = await readWithHeader(chunks).catch(unlessDamaged);
      if (header) return { id: header.id, packs: header.packs };
    }
    return { packs: [] };
  } catch {
    return undefined;
  }
}

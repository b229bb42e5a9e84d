// A manifest as a store holds it: one line of JSON that describes a frame, and then that frame, which holds the manifest's JSON.
import * as v from "valibot";
import { format1Json } from "../format-1/manifest.ts";
import { MAX_MANIFEST_BYTES } from "../stores/store.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { release } from "../system/memory.ts";
import { decodeNow, encode, Frame, isIntact } from "./codec.ts";
import { checkManifest, type Entry, FORMAT, limitExceeded, MAX_ENTRIES, type Manifest, tooMuch } from "./manifest.ts";
import { withoutOldClaims } from "./old-claims.ts";

const BATCH = 250;
const MAX_HEADER_BYTES = 16_384;

const Versioned = v.pipe(v.string(), v.parseJson(), v.looseObject({ format: v.number() }));

/** The manifest's JSON, checked against its hash. */
function textOf(stored: Buffer): Buffer {
  const earlier = format1Json(stored);
  if (earlier) return earlier;
  const [line = ""] = stored.toString("latin1", 0, MAX_HEADER_BYTES).split("\n", 1);
  const versioned = v.safeParse(Versioned, line);
  if (versioned.success && versioned.output.format !== FORMAT) {
    throw new DamagedError(
      `the snapshot has format ${versioned.output.format}, and this release reads formats up to ${FORMAT}`,
    );
  }
  const header = v.safeParse(Frame, versioned.output);
  if (!versioned.success || !header.success) throw new DamagedError("the manifest is cut short or corrupt");
  const encoded = { frame: header.output, bytes: stored.subarray(line.length + 1) };
  if (!isIntact(encoded)) throw new DamagedError("the manifest does not match its checksum");
  return decodeNow(encoded);
}

/** Parsing builds an object for each bracket, so a flood of them is refused before that. */
function isTooLarge(text: Buffer): boolean {
  let brackets = 0;
  for (const bracket of "{[") {
    for (let at = text.indexOf(bracket); at >= 0 && brackets <= 4 * MAX_ENTRIES; at = text.indexOf(bracket, at + 1))
      brackets++;
  }
  return text.length > MAX_MANIFEST_BYTES || brackets > 4 * MAX_ENTRIES;
}

function parseJson(text: Buffer): unknown {
  if (isTooLarge(text)) throw new DamagedError("the manifest is too large");
  try {
    return JSON.parse(text.toString());
  } catch (error) {
    throw new DamagedError("the manifest is cut short or corrupt", { cause: messageOf(error) });
  }
}

/** Throws a `DamagedError` that says why, for anything but a whole and harmless manifest. */
export function parseManifest(stored: Buffer): Manifest {
  return withoutOldClaims(checkManifest(parseJson(textOf(stored))));
}

/** For bytes that `parseManifest` accepted earlier in this job. */
export function reopenManifest(stored: Buffer): Manifest {
  return withoutOldClaims(JSON.parse(textOf(stored).toString()));
}

/** Puts a manifest's JSON in the form that a store holds. */
export async function seal(text: Buffer): Promise<Buffer> {
  const { frame, bytes } = await encode(text);
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: FORMAT, ...frame })}\n`), bytes]);
}

/**
 * Refuses to write what `parseManifest` would refuse to read. The text is made twice and in batches, first to measure it:
 * to hold all of it beside its bytes, or a copy of each entry, would set the peak of a large save's memory.
 * @param place gives an entry as it is to be written
 */
export async function encodeManifest(manifest: Manifest, place = (entry: Entry): Entry => entry): Promise<Buffer> {
  const { entries, ...head } = manifest;
  function* parts(): Generator<string> {
    yield `${JSON.stringify(head).slice(0, -1)},"entries":[`;
    for (let start = 0; start < entries.length; start += BATCH) {
      const batch = JSON.stringify(entries.slice(start, start + BATCH).map((entry) => place(entry)));
      yield `${start > 0 ? "," : ""}${batch.slice(1, -1)}`;
    }
    yield "]}";
  }
  let size = 0;
  for (const part of parts()) size += Buffer.byteLength(part);
  const limit = limitExceeded(manifest) ?? (size > MAX_MANIFEST_BYTES ? "128 MiB of manifest" : undefined);
  if (limit) throw tooMuch(limit);
  const text = Buffer.alloc(size);
  let written = 0;
  for (const part of parts()) written += text.write(part, written);
  if (isTooLarge(text)) throw tooMuch(`${4 * MAX_ENTRIES} brackets in its manifest`);
  return seal(text).finally(() => release(text));
}

// A manifest as a store holds it: one line of JSON that describes a frame, and then that frame, which holds the manifest's JSON.
import * as v from "valibot";
import { format1Json } from "../format-1/manifest.ts";
import { MAX_MANIFEST_BYTES } from "../stores/store.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { allocate, release } from "../system/memory.ts";
import { decodeNow, encode, Frame, isIntact } from "./codec.ts";
import { checkManifest, type Entry, FORMAT, MAX_ENTRIES, type Manifest, tooMuch } from "./manifest.ts";
import { withoutOldClaims } from "./old-claims.ts";

const BATCH = 250;
const MAX_BRACKETS = 4 * MAX_ENTRIES;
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
function hasTooManyBrackets(text: Buffer): boolean {
  let count = 0;
  for (const bracket of Buffer.from("{[")) {
    for (let at = text.indexOf(bracket); at >= 0 && count <= MAX_BRACKETS; at = text.indexOf(bracket, at + 1)) count++;
  }
  return count > MAX_BRACKETS;
}

function parseJson(text: Buffer): unknown {
  if (hasTooManyBrackets(text)) throw new DamagedError("the manifest is too large");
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
 * Refuses to write what `parseManifest` would refuse to read. The text is made in batches: to hold all of it beside its
 * bytes, or all entries as they are written, would set the peak of a large save's memory.
 */
export async function encodeManifest({
  entries,
  ...head
}: Omit<Manifest, "entries"> & { entries: Iterable<Entry> }): Promise<Buffer> {
  const memory = allocate(0, MAX_MANIFEST_BYTES);
  function append(json: string): void {
    const [start, length] = [memory.byteLength, Buffer.byteLength(json)];
    if (start + length > MAX_MANIFEST_BYTES) throw tooMuch("128 MiB of manifest");
    memory.resize(start + length);
    Buffer.from(memory, start, length).write(json);
  }
  append(`${JSON.stringify(head).slice(0, -1)},"entries":[`);
  const batch: Entry[] = [];
  let count = 0;
  for (const entry of entries) {
    if (++count > MAX_ENTRIES) throw tooMuch();
    if (batch.length === BATCH) append(`${JSON.stringify(batch.splice(0)).slice(1, -1)},`);
    batch.push(entry);
  }
  append(`${JSON.stringify(batch).slice(1)}}`);
  const text = Buffer.from(memory, 0, memory.byteLength);
  if (hasTooManyBrackets(text)) throw tooMuch(`${MAX_BRACKETS} brackets in its manifest`);
  return seal(text).finally(() => release(text));
}

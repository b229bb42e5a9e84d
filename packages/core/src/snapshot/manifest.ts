import { createHash } from "node:crypto";
import * as v from "valibot";
import { MAX_MANIFEST_BYTES } from "../stores/store.ts";
import { DamagedError, messageOf } from "../system/errors.ts";
import { Claims } from "./claims.ts";

export const FORMAT = 1;
export const MAX_ENTRIES = 500_000;
export const MAX_PACKS = 10_000;
export const MAX_LAYER_BYTES = 1e12;
const BATCH = 250;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
/** Microseconds since 1970. */
const time = v.pipe(v.number(), v.minValue(-8e15), v.maxValue(8e15));
const text = v.pipe(v.string(), v.maxLength(8192));
const parts = v.record(text, text);
const mode = v.pipe(count, v.maxValue(0o777));

/** `path` is the root's name, then the names below it, joined by `/`. */
const Entry = v.variant("type", [
  v.object({
    type: v.literal("file"),
    path: text,
    mode,
    time,
    size: count,
    hash: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)),
    /** An index into `packs`, and where the bytes start in it. An empty file has neither. */
    pack: v.optional(count),
    offset: v.optional(count),
    /** The path of an earlier entry of which this is a hard link. */
    sameAs: v.optional(text),
    /** Build layers: when a job last used it, if that was before this save. */
    usedAt: v.optional(time),
    /** Download layers: the jobs in `users` that used it on their latest run. */
    usedBy: v.optional(v.array(text)),
  }),
  v.object({ type: v.literal("directory"), path: text, mode, time }),
  v.object({ type: v.literal("link"), path: text, time, target: v.pipe(text, v.nonEmpty()) }),
]);

/** Without `hash` and `time`, a source is unknown: the job that saved had changed it. */
const Source = v.object({
  path: text,
  type: v.picklist(["file", "link", "directory"]),
  hash: v.optional(text),
  time: v.optional(time),
});

/** A pack is its files' bytes end to end, with nothing between them. `scope` is that of the ref that wrote it. */
const Pack = v.object({
  id: v.pipe(v.string(), v.regex(/^[a-z0-9][a-z0-9.:_-]{0,199}$/)),
  size: count,
  scope: text,
  /** It was written with lazy files only, so a lazy restore leaves it in the store. */
  lazy: v.optional(v.literal(true)),
});

const Head = v.object({
  format: v.literal(FORMAT),
  key: v.object({
    preset: text,
    layer: text,
    system: text,
    required: parts,
    job: text,
    variant: parts,
    preferred: parts,
  }),
  origin: v.object({
    ref: v.object({ type: v.picklist(["branch", "tag", "pull"]), name: text }),
    commit: text,
    job: text,
    runUrl: text,
  }),
  savedAt: time,
  /** How many bytes this key's recent jobs used, for the size rule. */
  peaks: v.array(v.object({ at: time, bytes: count })),
  /** When each job that `usedBy` names last saved. */
  users: v.record(text, time),
  packs: v.array(Pack),
  entries: v.custom<unknown[]>(Array.isArray),
  sources: v.optional(v.array(Source)),
  claims: v.optional(Claims),
});

export type Manifest = Omit<v.InferOutput<typeof Head>, "entries"> & { entries: Entry[] };
export type Entry = v.InferOutput<typeof Entry>;
export type FileEntry = Extract<Entry, { type: "file" }>;
export type Pack = v.InferOutput<typeof Pack>;
export type Source = v.InferOutput<typeof Source>;

const Outline = v.object({
  format: v.number(),
  entries: v.unknown(),
  packs: v.unknown(),
  sources: v.optional(v.unknown()),
});
const UNSAFE_NAME = process.platform === "win32" ? /(^|\/)[. ]*(\/|$)|[\0\\:]/ : /(^|\/)\.{0,2}(\/|$)|\0/;

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export const total = (list: readonly { size: number }[]): number => list.reduce((sum, item) => sum + item.size, 0);

export function sizeOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + (entry.type === "file" && !entry.sameAs ? entry.size : 0), 0);
}

function limitExceeded(manifest: { entries: unknown; packs: unknown; sources?: unknown }): string | undefined {
  const longer = (list: unknown, limit: number): boolean => Array.isArray(list) && list.length > limit;
  if (longer(manifest.entries, MAX_ENTRIES) || longer(manifest.sources, MAX_ENTRIES)) return `${MAX_ENTRIES} files`;
  return longer(manifest.packs, MAX_PACKS) ? `${MAX_PACKS} packs` : undefined;
}

/** Every entry must hang from a root through directories of the manifest itself. So none can lie behind a link. */
function faultOf(entry: Entry, earlier: ReadonlyMap<string, Entry>, packs: readonly Pack[]): string | undefined {
  const parent = parentOf(entry.path);
  if (parent === "" || UNSAFE_NAME.test(entry.path)) return "would leave its root";
  if (earlier.has(entry.path)) return "is listed twice";
  if (parent.includes("/") && earlier.get(parent)?.type !== "directory")
    return "would be written through a link or a file";
  if (entry.type === "link" && entry.target.includes("\0")) return "is not a valid link";
  if (entry.type !== "file") return undefined;
  const twin = entry.sameAs === undefined ? entry : earlier.get(entry.sameAs);
  if (twin?.type !== "file" || twin.hash !== entry.hash || twin.size !== entry.size)
    return "is a hard link to no such file";
  const room = packs[entry.pack ?? -1]?.size ?? 0;
  return entry.size > 0 && (entry.offset ?? room) + entry.size > room ? "lies outside its pack" : undefined;
}

/** A manifest opens with the SHA-256 of all that follows, as not every store notices a flipped bit. */
function opening(rest: Buffer): string {
  return `{"checksum":"${createHash("sha256").update(rest).digest("hex")}",`;
}

const OPENING_BYTES = opening(Buffer.alloc(0)).length;

function parseJson(bytes: Buffer): unknown {
  // Parsing builds an object for each bracket, so a flood of them is refused before that.
  let brackets = 0;
  for (const bracket of "{[") {
    for (let at = bytes.indexOf(bracket); at >= 0 && brackets <= 4 * MAX_ENTRIES; at = bytes.indexOf(bracket, at + 1))
      brackets++;
  }
  if (bytes.length > MAX_MANIFEST_BYTES || brackets > 4 * MAX_ENTRIES)
    throw new DamagedError("the manifest is too large");
  try {
    return JSON.parse(bytes.toString());
  } catch (error) {
    throw new DamagedError("the manifest is cut short or corrupt", { cause: messageOf(error) });
  }
}

function parsePart<T>(schema: v.GenericSchema<unknown, T>, value: unknown, place: readonly (string | number)[]): T {
  const parsed = v.safeParse(schema, value, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const path = place.concat(v.getDotPath(parsed.issues[0]) ?? []).join(".");
  throw new DamagedError(`the manifest is malformed at ${path.slice(0, 80) || "its top"}`);
}

/** Throws a `DamagedError` that says why, for anything but a whole and harmless manifest. */
export function parseManifest(bytes: Buffer): Manifest {
  const json = parseJson(bytes);
  const format = v.is(v.object({ format: v.number() }), json) ? json.format : FORMAT;
  if (format !== FORMAT)
    throw new DamagedError(`the snapshot has format ${format}, and this release reads format ${FORMAT}`);
  if (bytes.toString("latin1", 0, OPENING_BYTES) !== opening(bytes.subarray(OPENING_BYTES))) {
    throw new DamagedError("the manifest does not match its checksum");
  }
  const limit = v.is(Outline, json) ? limitExceeded(json) : undefined;
  if (limit) throw new DamagedError(`the manifest has more than ${limit}`);
  const head = parsePart(Head, json, []);
  const { packs } = head;
  // One at a time, and kept as they are: the schema's copy of them all would double the memory.
  for (const [index, entry] of head.entries.entries()) parsePart(Entry, entry, ["entries", index]);
  const entries = head.entries as Entry[];
  const earlier = new Map<string, Entry>();
  for (const entry of entries) {
    const fault = faultOf(entry, earlier, packs);
    if (fault) throw new DamagedError(`${JSON.stringify(entry.path.slice(0, 200))} in the manifest ${fault}`);
    earlier.set(entry.path, entry);
  }
  if (Math.max(sizeOf(entries), total(packs)) > MAX_LAYER_BYTES)
    throw new DamagedError("the manifest names more than 1 TB");
  return { ...head, entries };
}

/**
 * Refuses to write what `parseManifest` would refuse to read. The text is made twice and in batches, first to measure it:
 * to hold all of it beside its bytes, or a copy of each entry, would set the peak of a large save's memory.
 * @param place gives an entry as it is to be written
 */
export function encodeManifest(manifest: Manifest, place = (entry: Entry): Entry => entry): Buffer {
  const { entries, ...head } = manifest;
  function* rest(): Generator<string> {
    yield `${JSON.stringify(head).slice(1, -1)},"entries":[`;
    for (let start = 0; start < entries.length; start += BATCH) {
      const batch = JSON.stringify(entries.slice(start, start + BATCH).map((entry) => place(entry)));
      yield `${start > 0 ? "," : ""}${batch.slice(1, -1)}`;
    }
    yield "]}";
  }
  let size = OPENING_BYTES;
  for (const text of rest()) size += Buffer.byteLength(text);
  const limit = limitExceeded(manifest) ?? (size > MAX_MANIFEST_BYTES ? "128 MiB of manifest" : undefined);
  if (limit) throw new Error(`a snapshot cannot have more than ${limit}. Leave some out with "exclude"`);
  const bytes = Buffer.alloc(size);
  let written = OPENING_BYTES;
  for (const text of rest()) written += bytes.write(text, written);
  bytes.write(opening(bytes.subarray(OPENING_BYTES)));
  return bytes;
}

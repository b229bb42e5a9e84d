import * as v from "valibot";
import { DamagedError } from "../system/errors.ts";
import { total } from "../system/sum.ts";
import { Frame } from "./codec.ts";

export const FORMAT = 2;
export const MAX_ENTRIES = 500_000;
const MAX_PACKS = 10_000;
export const MAX_LAYER_BYTES = 1e12;

/** In the year 2223. Later times would not be exact in JSON. */
export const LATEST_TIME = 8e15;

const LONGEST_TEXT = 8192;
const HASH = /^[0-9a-f]{64}$/;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
/** Microseconds since 1970. */
const time = v.pipe(v.number(), v.minValue(-LATEST_TIME), v.maxValue(LATEST_TIME));
const text = v.pipe(v.string(), v.maxLength(LONGEST_TEXT));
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
    hash: v.pipe(v.string(), v.regex(HASH)),
    /** An index into `packs`, and where the bytes start once it is unpacked. An empty file has neither. */
    pack: v.optional(count),
    offset: v.optional(count),
    /** The path of an earlier entry of which this is a hard link. */
    sameAs: v.optional(text),
    /** Build layers: when a job last used it, if that was before this save. */
    usedAt: v.optional(time),
    /** Download and pooled layers: the jobs in `users` that used it on their latest run. */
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

/** Unpacked, a pack is `size` bytes: its files' end to end. `scope` is that of the ref that wrote it. */
const Pack = v.object({
  id: v.pipe(v.string(), v.regex(/^[a-z0-9][a-z0-9.:_-]{0,199}$/)),
  size: count,
  scope: text,
  /** What is stored, end to end. A pack of an earlier format has none, and can only be fetched whole. */
  frames: v.optional(v.array(Frame)),
  /** It was written with lazy files only, so a lazy restore leaves it in the store. */
  lazy: v.optional(v.literal(true)),
});

/** What the worth rule knows of the large units of one name. `reused` has a digit for each job, the latest last. */
const UnitHistory = v.object({
  name: text,
  stored: count,
  mark: text,
  reused: v.pipe(v.string(), v.regex(/^[01]{0,64}$/)),
});

/** One run of a job, for the report. `at` is in milliseconds, and `user` is as in `users`. */
const PastJob = v.object({
  ...{ at: count, user: text, commit: text, reused: v.number(), built: count },
  ...{ savedMs: v.optional(count), costMs: count },
});

/** See old-claims.ts. `facts` is a set, and `needs` are indexes of other claims. */
const OldClaim = v.object({ paths: v.array(text), facts: v.string(), needs: v.array(v.number()) });

const Head = v.object({
  format: v.picklist([1, FORMAT]),
  key: v.object({
    preset: text,
    layer: text,
    system: text,
    required: parts,
    job: text,
    variant: parts,
    preferred: parts,
    userKey: v.optional(text),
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
  packs: v.pipe(v.array(Pack), v.maxLength(MAX_PACKS)),
  entries: v.pipe(v.custom<unknown[]>(Array.isArray), v.maxLength(MAX_ENTRIES)),
  sources: v.optional(v.pipe(v.array(Source), v.maxLength(MAX_ENTRIES))),
  claims: v.optional(v.object({ units: v.array(OldClaim) })),
  history: v.optional(v.array(UnitHistory)),
  jobs: v.optional(v.array(PastJob)),
});

export type Manifest = Omit<v.InferOutput<typeof Head>, "entries"> & { entries: Entry[] };
export type Entry = v.InferOutput<typeof Entry>;
export type FileEntry = Extract<Entry, { type: "file" }>;
export type Pack = v.InferOutput<typeof Pack>;
export type UnitHistory = v.InferOutput<typeof UnitHistory>;
export type PastJob = v.InferOutput<typeof PastJob>;
export type Source = v.InferOutput<typeof Source>;

const UNSAFE_NAME = process.platform === "win32" ? /(^|\/)[. ]*(\/|$)|[\0\\]/ : /(^|\/)\.{0,2}(\/|$)|\0/;

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

export function sizeOf(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + (entry.type === "file" && !entry.sameAs ? entry.size : 0), 0);
}

/** Of a pack without frames, only the size before compression is known. */
export function storedSizeOf({ frames, size }: Pack): number {
  return frames?.reduce((sum, frame) => sum + frame.stored, 0) ?? size;
}

export function tooMuch(limit = `${MAX_ENTRIES} files`): Error {
  return new Error(`a snapshot cannot have more than ${limit}. Leave some out with "exclude"`);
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

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

/** Nearly every entry is such a file, and the schema takes ten times as long to say so. */
function isPlainFile(entry: unknown): boolean {
  const { type, path, mode, time, size, hash, pack, offset, sameAs, usedAt, usedBy } = Object(entry);
  if (type !== "file" || sameAs !== undefined || usedAt !== undefined || usedBy !== undefined) return false;
  const hasTexts =
    typeof path === "string" && path.length <= LONGEST_TEXT && typeof hash === "string" && HASH.test(hash);
  const hasCounts = isCount(size) && isCount(pack) && isCount(offset) && isCount(mode) && isCount(time);
  return hasTexts && hasCounts && mode <= 0o777 && time <= LATEST_TIME;
}

function parsePart<T>(schema: v.GenericSchema<unknown, T>, value: unknown, place: readonly (string | number)[]): T {
  const parsed = v.safeParse(schema, value, { abortEarly: true });
  if (parsed.success) return parsed.output;
  const path = place.concat(v.getDotPath(parsed.issues[0]) ?? []).join(".");
  throw new DamagedError(`the manifest is malformed at ${path.slice(0, 80) || "its top"}`);
}

/** Throws, before anything is uploaded, if a restore would reject a manifest with this head and these entries. */
export function checkBeforeWriting(
  head: Omit<Manifest, "packs" | "entries">,
  drafted: readonly { entry: Entry }[],
): void {
  const parsed = v.safeParse(Head, { ...head, packs: [], entries: [] }, { abortEarly: true });
  if (!parsed.success)
    throw new Error(`its ${v.getDotPath(parsed.issues[0])?.slice(0, 200)} is beyond what a snapshot can record`);
  const unfit = drafted.find(({ entry: { path } }) => path.length > LONGEST_TEXT || UNSAFE_NAME.test(path))?.entry;
  if (unfit) throw new Error(`a snapshot cannot record the name ${JSON.stringify(unfit.path.slice(-200))}`);
}

/** Throws a `DamagedError` that says why, for anything but a harmless manifest. */
export function checkManifest(json: unknown): Manifest {
  const head = parsePart(Head, json, []);
  const { packs } = head;
  // One at a time, and kept as they are: the schema's copy of them all would double the memory.
  for (const [index, entry] of head.entries.entries()) {
    if (!isPlainFile(entry)) parsePart(Entry, entry, ["entries", index]);
  }
  const entries = head.entries as Entry[];
  const earlier = new Map<string, Entry>();
  for (const entry of entries) {
    const fault = faultOf(entry, earlier, packs);
    if (fault) throw new DamagedError(`${JSON.stringify(entry.path.slice(0, 200))} in the manifest ${fault}`);
    earlier.set(entry.path, entry);
  }
  if (Math.max(sizeOf(entries), total(packs)) > MAX_LAYER_BYTES)
    throw new DamagedError("the manifest names more than 1 TB");
  if (packs.some(({ frames, size }) => frames && total(frames) !== size))
    throw new DamagedError("a pack in the manifest is not the size of its frames");
  return { ...head, entries };
}

import { randomBytes } from "node:crypto";
import pLimit from "p-limit";
import { scopeOf } from "../job/refs.ts";
import { storeKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Store } from "../stores/store.ts";
import { release, withRoomForBuffers } from "../system/memory.ts";
import type { Frame, Haste } from "./codec.ts";
import type { Drafted } from "./draft.ts";
import { encodeManifest } from "./envelope.ts";
import { checkBeforeWriting, type Entry, type FileEntry, type Manifest, type Pack, total } from "./manifest.ts";
import { type Blob, encodeFrames, layOutFrames } from "./pack.ts";
import { type Content, isShortLived, type PackBudget, planPacks } from "./packing.ts";
import type { Selection } from "./selection.ts";

const PARALLEL_LOOKUPS = 8;
const PARALLEL_PACKS = 4;
/** From this size on, a save waits seconds for its compression, and a restore only a moment for a few more bytes. */
const BULK = 1e9;

export interface UploadRequest {
  readonly store: Store;
  readonly layer: Layer;
  readonly head: Omit<Manifest, "packs" | "entries">;
  readonly drafted: readonly Drafted[];
  readonly selection: Pick<Selection, "volatile" | "unitOf">;
  /** A snapshot in the same store whose packs can be shared. */
  readonly base?: Pick<Manifest, "packs" | "entries">;
  /** Whether a pack of the base is still there. */
  exists(pack: Pack): boolean | Promise<boolean>;
  readonly budget: PackBudget;
  /** The store holds a broken snapshot. Its packs' content must go up again as other bytes, under other names. */
  repair: boolean;
  onProgress?(bytes: number, of: number): void;
}

export interface Uploaded {
  readonly id: string;
  readonly packs: readonly string[];
  readonly transferred: number;
  /** Bytes before compression: those in packs that were there already, and those in new ones. */
  readonly reused: number;
  readonly added: number;
  /** The files that were left out, as they changed while they were read. */
  readonly changed: readonly string[];
}

interface Placed extends Blob, Content {
  pack?: Pack;
  offset?: number;
  /** Its file changed, so its pack does not hold it after all. */
  changed?: boolean;
}

function packsOf(contents: ReadonlyMap<string, Placed>): Pack[] {
  return [...new Set(Array.from(contents.values(), (content) => content.pack))].filter((pack) => pack !== undefined);
}

/** Each distinct content, with its place in the base where it has one. */
async function contentsOf(request: UploadRequest): Promise<Map<string, Placed>> {
  const { drafted, layer, base, selection, exists } = request;
  const { volatile, unitOf } = selection;
  const places = new Map<string, FileEntry>();
  for (const entry of base?.entries ?? []) if (entry.type === "file") places.set(entry.hash, entry);
  const contents = new Map<string, Placed>();
  // Files that were made together are asked for together, so in a lazy layer they share a pack and stay neighbours.
  const rank = ({ file, entry }: Drafted): number =>
    (entry.type === "file" ? places.get(entry.hash)?.offset : undefined) ?? file.mtimeMs;
  for (const { file, entry, unreadSince } of layer.lazy ? drafted.toSorted((a, b) => rank(a) - rank(b)) : drafted) {
    if (entry.type !== "file" || entry.size === 0) continue;
    const twin = contents.get(entry.hash);
    const place = places.get(entry.hash);
    const onDisk = file.onDisk || (twin?.onDisk ?? false);
    const pack = base?.packs[place?.pack ?? -1];
    contents.set(entry.hash, {
      hash: entry.hash,
      unreadSince,
      size: entry.size,
      file: twin?.onDisk ? twin.file : file,
      onDisk,
      // What two units share belongs in the frames of neither, or one would be downloaded for the other's sake.
      unit: twin && twin.unit !== unitOf.get(file) ? undefined : unitOf.get(file),
      lazy: (layer.lazy?.(file.relative) ?? false) && (twin?.lazy ?? true),
      // Without a word from the preset, what is new since the last save is what is likely to change again.
      volatile: volatile.size > 0 ? volatile.has(file) && (twin?.volatile ?? true) : base !== undefined && !place,
      // A pack without frames is kept only for what cannot be read from the disk.
      pack: pack?.frames || !onDisk ? pack : undefined,
      offset: place?.offset,
    });
  }
  const lost = new Set(
    await pLimit(PARALLEL_LOOKUPS).map(packsOf(contents), async (pack) => ((await exists(pack)) ? undefined : pack)),
  );
  // A pack that cannot be read may still be there, and a registry would take the same bytes for it.
  request.repair ||= [...lost].some(Boolean);
  for (const content of contents.values()) {
    if (lost.has(content.pack)) content.pack = undefined;
    if (!content.pack && !content.onDisk) contents.delete(content.hash);
  }
  return contents;
}

/** Streams one pack to the store, and notes in each content where it is now. Gives the bytes that crossed the wire. */
async function sendPack(
  { store, head, repair, layer }: UploadRequest,
  contents: readonly Placed[],
  haste: Haste,
  { onFrame, onEncoded }: { onFrame(frame: Frame): void; onEncoded(): void },
): Promise<number> {
  const runs = layOutFrames(contents);
  const frames: Frame[] = [];
  const onChanged = (content: Placed): void => {
    if (!layer.skipsChanging) throw new Error(`${content.file.source} changed while it was being saved`);
    content.changed = true;
  };
  const firsts = new Map<string, Placed>();
  const equals = new Map<Placed, Placed>();
  const isPackedAlready = (content: Placed): boolean => {
    const first = firsts.get(content.hash);
    if (first) equals.set(content, first);
    else firsts.set(content.hash, content);
    return first !== undefined;
  };
  async function* stored(): AsyncGenerator<Uint8Array> {
    for await (const { frame, bytes } of encodeFrames(runs, isShortLived(contents) ? 2 : haste, {
      onChanged,
      isPackedAlready,
    })) {
      frames.push(frame);
      yield bytes;
      release(bytes);
      onFrame(frame);
    }
    onEncoded();
    if (repair) yield randomBytes(16);
  }
  const { id, transferred } = await store.writeBlob(stored(), storeKey(head.key, head.origin.ref));
  const lazy = contents.every((content) => content.lazy) || undefined;
  const pack = { id, size: total(frames), scope: scopeOf(head.origin.ref), frames, lazy };
  let offset = 0;
  for (const content of runs.flat()) {
    content.pack = pack;
    content.offset = equals.get(content)?.offset ?? offset;
    if (!equals.has(content)) offset += content.size;
  }
  return transferred;
}

/** One pack's frames keep the cores busy. So packs take turns at being encoded, and only their last requests overlap. */
async function sendPacks(request: UploadRequest, planned: readonly Placed[][], size: number): Promise<number> {
  const haste = size >= BULK && !request.store.rationed ? 1 : 0;
  const encoding = pLimit(1);
  const faults: unknown[] = [];
  let transferred = 0;
  const onFrame = (frame: Frame): void => {
    if (faults.length > 0) throw faults[0];
    request.onProgress?.(frame.size, size);
  };
  request.onProgress?.(0, size);
  await pLimit(PARALLEL_PACKS).map(planned, async (contents) => {
    const onEncoded = await new Promise<() => void>((granted) => encoding(() => new Promise<void>(granted)));
    try {
      const sent = faults.length > 0 ? 0 : await sendPack(request, contents, haste, { onFrame, onEncoded });
      transferred += sent;
    } catch (fault) {
      faults.push(fault);
    }
    onEncoded();
  });
  if (faults.length > 0) throw faults[0];
  return transferred;
}

/** Gives the files that changed. Other files that had the same content are sent in their place. */
async function replaceChanged(
  request: UploadRequest,
  contents: Map<string, Placed>,
): Promise<{ changed: Set<Blob["file"]>; transferred: number }> {
  const changed = new Set<Blob["file"]>();
  let transferred = 0;
  for (;;) {
    const lost = new Map<string, Placed>();
    for (const [hash, content] of contents) {
      if (!content.changed) continue;
      lost.set(hash, content);
      changed.add(content.file);
      contents.delete(hash);
    }
    const again: Placed[] = [];
    for (const { file, entry } of lost.size > 0 ? request.drafted : []) {
      const content = entry.type === "file" && !contents.has(entry.hash) && lost.get(entry.hash);
      if (!content || changed.has(file)) continue;
      if (file.isAsScanned()) again.push(Object.assign(content, { file, changed: false }));
      else changed.add(file);
      if (!content.changed) contents.set(content.hash, content);
    }
    if (again.length === 0) return { changed, transferred };
    transferred += await sendPacks(request, [again], total(again));
  }
}

function manifestOf(
  { head, drafted }: UploadRequest,
  contents: ReadonlyMap<string, Placed>,
  packs: Pack[],
  changed: ReadonlySet<Blob["file"]>,
): Promise<Buffer> {
  const indexes = new Map<Pack | undefined, number>(packs.map((pack, index) => [pack, index]));
  const hasBytes = (entry: Entry): entry is FileEntry => entry.type === "file" && entry.size > 0;
  // A lazy file may be neither on disk nor in this store.
  const entries = drafted
    .filter(({ file, entry }) => !changed.has(file) && (!hasBytes(entry) || contents.has(entry.hash)))
    .map(({ entry }) => entry);
  const gone = new Set<string | undefined>(drafted.flatMap(({ file }) => (changed.has(file) ? file.name : [])));
  return encodeManifest({ ...head, packs, entries }, (entry) => {
    if (!hasBytes(entry)) return entry;
    const { hash = entry.hash, pack, offset } = contents.get(entry.hash) ?? {};
    return { ...entry, hash, pack: indexes.get(pack), offset, ...(gone.has(entry.sameAs) && { sameAs: undefined }) };
  });
}

/** Sends the packs that the store lacks, and then the manifest: once all that it names has arrived. */
export async function uploadSnapshot(request: UploadRequest): Promise<Uploaded> {
  const { store, head } = request;
  const { ref } = head.origin;
  const scope = scopeOf(ref);
  checkBeforeWriting(
    head,
    request.drafted.map(({ entry }) => entry),
  );
  const contents = await contentsOf(request);
  const frozen = (pack: Pack): boolean => ref.type === "pull" && pack.scope !== scope;
  const planned = planPacks([...contents.values()], { budget: request.budget, first: !request.base, frozen });
  const added = total(planned.flat());
  const transferred = await withRoomForBuffers(() => sendPacks(request, planned, added));
  const { changed, transferred: resent } = await replaceChanged(request, contents);

  const packs = packsOf(contents);
  const manifest = await manifestOf(request, contents, packs, changed);
  const stored = await store.putManifest(
    storeKey(head.key, ref),
    manifest,
    packs.map((pack) => pack.id),
    head.key.userKey,
  );
  return {
    id: stored.id,
    packs: packs.map((pack) => pack.id),
    transferred: transferred + resent + stored.transferred,
    added,
    reused: Math.max(0, total([...contents.values()]) - added),
    changed: Array.from(changed, (file) => file.source),
  };
}

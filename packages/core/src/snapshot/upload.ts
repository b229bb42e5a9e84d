import { randomBytes } from "node:crypto";
import pLimit from "p-limit";
import { scopeOf } from "../job/refs.ts";
import { storeKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import type { Store } from "../stores/store.ts";
import { duringTransfer, release } from "../system/memory.ts";
import { total } from "../system/sum.ts";
import type { Frame } from "./codec.ts";
import type { Drafted } from "./draft.ts";
import { encodeManifest } from "./envelope.ts";
import { checkBeforeWriting, type FileEntry, type Manifest, type Pack } from "./manifest.ts";
import { encodeFrames, type FileContent, inPackOrder } from "./pack.ts";
import { isShortLived, type PackBudget, planPacks } from "./pack-plan.ts";
import type { Selection } from "./selection.ts";

const PARALLEL_LOOKUPS = 8;
/** A small pack spends most of its time on round trips. */
const PARALLEL_PACKS = 6;
/** From this size on, a save waits seconds for its compression, and a restore only a moment for a few more bytes. */
const BULK = 1e9;
/** A manifest of more entries waits for its packs to arrive. To hold both would set the peak of the save's memory. */
const MOST_BESIDE_PACKS = 50_000;

export interface UploadRequest {
  readonly store: Store;
  readonly layer: Layer;
  readonly head: Omit<Manifest, "packs" | "entries">;
  readonly drafted: readonly Drafted[];
  readonly selection: Pick<Selection, "volatile">;
  /** A snapshot in the same store whose packs can be shared. */
  readonly base?: Pick<Manifest, "packs" | "entries">;
  /** Whether a pack of the base is still there. */
  exists(pack: Pack): boolean | Promise<boolean>;
  readonly budget: PackBudget;
  /** The store holds a broken snapshot. Its packs' content must go up again as other bytes, under other names. */
  readonly repair: boolean;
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

/** By its hash, or by its file if that has not been read. */
const keyOf = ({ file, entry }: Drafted): unknown => (entry.type === "file" && entry.hash) || file;

const sizeOfAll = (planned: readonly FileContent[][]): number => planned.reduce((sum, one) => sum + total(one), 0);

function packsOf(contents: Iterable<FileContent>): Pack[] {
  return [...new Set(Array.from(contents, (content) => content.pack))].filter((pack) => pack !== undefined);
}

/** Each distinct content, with its place in the base where it has one. */
function contentsOf({ drafted, layer, base, selection: { volatile } }: UploadRequest): Map<unknown, FileContent> {
  const places = new Map<unknown, FileEntry>();
  for (const entry of base?.entries ?? []) if (entry.type === "file") places.set(entry.hash, entry);
  const contents = new Map<unknown, FileContent>();
  // Files that were made together are asked for together, so in a lazy layer they share a pack and stay neighbours.
  const rank = (one: Drafted): number => places.get(keyOf(one))?.offset ?? one.file.mtimeMs;
  for (const one of layer.lazy ? drafted.toSorted((a, b) => rank(a) - rank(b)) : drafted) {
    const { file, entry } = one;
    if (entry.type !== "file" || entry.size === 0) continue;
    const [equal, place] = [contents.get(keyOf(one)), places.get(entry.hash)];
    const files = equal?.files ?? (file.onDisk ? [file] : []);
    if (equal && file.onDisk) files.push(file);
    // A hash that a preset only expects may be another file's.
    const pack = place?.size === entry.size ? base?.packs[place.pack ?? -1] : undefined;
    contents.set(keyOf(one), {
      hash: entry.hash,
      size: entry.size,
      files,
      onDisk: files.length > 0,
      lazy: (layer.lazy?.(file.relative) ?? false) && (equal?.lazy ?? true),
      // Without a word from the preset, what is new since the last save is what is likely to change again.
      volatile: volatile.size > 0 ? volatile.has(file) && (equal?.volatile ?? true) : base !== undefined && !place,
      // A pack without frames is kept only for what cannot be read from the disk.
      pack: pack?.frames || files.length === 0 ? pack : undefined,
      offset: place?.offset,
    });
  }
  return contents;
}

/**
 * Streams packs to the store, and notes in each content where it is now. Gives the bytes that crossed the wire.
 * @param onPlaced is called once every place is known, if that is before all packs have arrived
 */
async function sendPacks(
  request: UploadRequest,
  planned: readonly FileContent[][],
  repair: boolean,
  onPlaced: () => void,
): Promise<number> {
  const { store, head, layer, onProgress } = request;
  const size = sizeOfAll(planned);
  const usual = size >= BULK && !store.rationed ? "quick" : "thorough";
  const packed = new Map<string, FileContent>();
  const onChanged = ({ files: [file] }: FileContent): void => {
    if (!layer.skipsChanging) throw new Error(`${file?.source} changed while it was being saved`);
  };
  /** Each pack is named, and encoded to its end, in either order. */
  let stepsLeft = 2 * planned.length;
  const stepDone = (): unknown => --stepsLeft === 0 && onPlaced();

  async function send(planned: readonly FileContent[], onEncoded: () => void): Promise<number> {
    const lazy = planned.every((content) => content.lazy) || undefined;
    const contents = inPackOrder(planned);
    const pack = { id: "", size: 0, scope: scopeOf(head.origin.ref), frames: [] as Frame[], lazy };
    const effort = isShortLived(contents) ? "quickest" : usual;
    async function* stored(): AsyncGenerator<Uint8Array> {
      for await (const { frame, bytes } of encodeFrames({ pack, contents, packed, onChanged }, effort)) {
        pack.frames.push(frame);
        yield bytes;
        release(bytes);
        onProgress?.(frame.size, size);
      }
      onEncoded();
      stepDone();
      if (repair) yield randomBytes(16);
    }
    const { id, transferred } = await store.writeBlob(stored(), storeKey(head.key, head.origin.ref), (name) => {
      pack.id = name;
      stepDone();
    });
    pack.id = id;
    return transferred;
  }

  onProgress?.(0, size);
  const sending: Promise<number>[] = [];
  try {
    // One pack's frames keep the cores busy. So packs take turns at being encoded, and only their last requests overlap.
    for (const contents of planned) {
      await sending.at(-PARALLEL_PACKS);
      await new Promise<void>((onEncoded, onFault) => {
        sending.push(send(contents, onEncoded));
        Promise.all(sending).catch(onFault);
      });
    }
  } finally {
    await Promise.allSettled(sending);
  }
  return (await Promise.all(sending)).reduce((sum, bytes) => sum + bytes, 0);
}

/** Sends the packs that the store lacks, and the manifest. That counts only once all that it names has arrived. */
export async function uploadSnapshot(request: UploadRequest): Promise<Uploaded> {
  const { store, head, drafted, base, budget } = request;
  const { ref } = head.origin;
  checkBeforeWriting(head, drafted);
  const contents = contentsOf(request);
  const lost = new Set<Pack | undefined>();
  await pLimit(PARALLEL_LOOKUPS).map(packsOf(contents.values()), async (pack) => {
    if (!(await request.exists(pack))) lost.add(pack);
  });
  for (const content of contents.values()) if (lost.has(content.pack)) content.pack = undefined;
  // A lazy file may be neither on disk nor in this store.
  const held = [...contents.values()].filter(({ pack, onDisk }) => pack || onDisk);

  const frozen = (pack: Pack): boolean => ref.type === "pull" && pack.scope !== scopeOf(ref);
  const planned = planPacks(held, { budget, first: !base, fetchesAll: request.layer.fetchesAll, frozen });
  const reused = total(held) - sizeOfAll(planned);
  // A pack that cannot be read may still be there, and a registry would take the same bytes for it.
  const repair = request.repair || lost.size > 0;
  let onPlaced = (): void => undefined;
  const arrived = duringTransfer(() => sendPacks(request, planned, repair, () => onPlaced()));
  await new Promise<unknown>((resolve, reject) => {
    if (drafted.length <= MOST_BESIDE_PACKS) onPlaced = () => resolve(undefined);
    arrived.then(resolve, reject);
  });

  const packs = packsOf(held);
  const indexes = new Map<Pack, number>(packs.map((pack, index) => [pack, index]));
  function* entries(): Generator<Drafted["entry"]> {
    for (const one of drafted) {
      const { hash = "", pack, offset } = contents.get(keyOf(one)) ?? {};
      if (one.entry.type !== "file" || one.entry.size === 0) yield one.entry;
      else if (pack) yield { ...one.entry, hash, pack: indexes.get(pack), offset };
    }
  }
  const ids = packs.map((pack) => pack.id);
  const manifest = await encodeManifest({ ...head, packs, entries: entries() });
  const putting = store.putManifest(storeKey(head.key, ref), manifest, ids, head.key.userKey, arrived);
  const [transferred, stored] = await Promise.all([arrived, putting]);
  return {
    id: stored.id,
    packs: ids,
    transferred: transferred + stored.transferred,
    added: total(packs.filter((pack) => !base?.packs.includes(pack))),
    reused,
    changed: held.flatMap(({ pack, files }) => (pack ? [] : files.map((file) => file.source))),
  };
}

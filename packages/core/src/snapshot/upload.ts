import { randomBytes } from "node:crypto";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { scopeOf } from "../job/refs.ts";
import { storeKey } from "../keys/keys.ts";
import type { Layer } from "../preset/layer.ts";
import { type Store, type StoredPack, uniqueName } from "../stores/store.ts";
import type { Drafted } from "./draft.ts";
import { lanes } from "./lanes.ts";
import { type Entry, encodeManifest, type FileEntry, type Manifest, type Pack, total } from "./manifest.ts";
import { type Blob, requireUnchanged, writePack, writePieces } from "./pack.ts";
import { type Content, isShortLived, type PackBudget, planPacks } from "./packing.ts";
import type { Scanned } from "./scan.ts";

const PARALLEL_LOOKUPS = 8;

export interface UploadRequest {
  readonly store: Store;
  readonly layer: Layer;
  readonly head: Omit<Manifest, "packs" | "entries">;
  readonly drafted: readonly Drafted[];
  readonly volatile: ReadonlySet<Scanned>;
  /** A snapshot in the same store whose packs can be shared. */
  readonly base?: Pick<Manifest, "packs" | "entries">;
  /** Whether a pack of the base is still there. */
  exists(pack: Pack): boolean | Promise<boolean>;
  readonly budget: PackBudget;
  /** The store holds a broken snapshot. Its packs' content must go up again as other bytes, under other names. */
  readonly repair: boolean;
  readonly temp: string;
  onPack?(size: number, of: number): void;
}

export interface Uploaded {
  readonly id: string;
  readonly packs: readonly string[];
  readonly transferred: number;
  /** Bytes before compression: those in packs that were there already, and those in new ones. */
  readonly reused: number;
  readonly added: number;
}

interface Placed extends Blob, Content {
  pack?: Pack;
  offset?: number;
}

function packsOf(contents: ReadonlyMap<string, Placed>): Pack[] {
  return [...new Set(Array.from(contents.values(), (content) => content.pack))].filter((pack) => pack !== undefined);
}

/** Each distinct content, with its place in the base where it has one. */
async function contentsOf({ drafted, layer, base, volatile, exists }: UploadRequest): Promise<Map<string, Placed>> {
  const places = new Map<string, FileEntry>();
  for (const entry of base?.entries ?? []) if (entry.type === "file") places.set(entry.hash, entry);
  const contents = new Map<string, Placed>();
  // Files that were made together are asked for together, so in a lazy layer they share a pack and stay neighbours.
  const rank = ({ file, entry }: Drafted): number =>
    (entry.type === "file" ? places.get(entry.hash)?.offset : undefined) ?? file.mtimeMs;
  for (const { file, entry } of layer.lazy ? drafted.toSorted((a, b) => rank(a) - rank(b)) : drafted) {
    if (entry.type !== "file" || entry.size === 0) continue;
    const twin = contents.get(entry.hash);
    const place = places.get(entry.hash);
    contents.set(entry.hash, {
      hash: entry.hash,
      size: entry.size,
      file: twin?.onDisk ? twin.file : file,
      onDisk: file.onDisk || (twin?.onDisk ?? false),
      lazy: (layer.lazy?.(file.relative) ?? false) && (twin?.lazy ?? true),
      // Without a word from the preset, what is new since the last save is what is likely to change again.
      volatile: volatile.size > 0 ? volatile.has(file) && (twin?.volatile ?? true) : base !== undefined && !place,
      pack: base?.packs[place?.pack ?? -1],
      offset: place?.offset,
    });
  }
  const lost = new Set(
    await pLimit(PARALLEL_LOOKUPS).map(packsOf(contents), async (pack) => ((await exists(pack)) ? undefined : pack)),
  );
  for (const content of contents.values()) {
    if (lost.has(content.pack)) content.pack = undefined;
    if (!content.pack && !content.onDisk) contents.delete(content.hash);
  }
  return contents;
}

async function putPack(
  { store, temp }: UploadRequest,
  blobs: readonly Placed[],
  padding?: Buffer,
): Promise<StoredPack> {
  const path = join(temp, `pack-${uniqueName()}`);
  try {
    const linked = await (store.takesPieces ? writePieces : writePack)(path, blobs, padding);
    const stored = await store.putPack(path, { shortLived: isShortLived(blobs) });
    requireUnchanged(linked ?? []);
    return stored;
  } finally {
    await rm(path, { recursive: true, force: true });
  }
}

function manifestOf({ head, drafted }: UploadRequest, contents: ReadonlyMap<string, Placed>, packs: Pack[]): Buffer {
  const indexes = new Map<Pack | undefined, number>(packs.map((pack, index) => [pack, index]));
  const hasBytes = (entry: Entry): entry is FileEntry => entry.type === "file" && entry.size > 0;
  // A lazy file may be neither on disk nor in this store.
  const entries = drafted.map(({ entry }) => entry).filter((entry) => !hasBytes(entry) || contents.has(entry.hash));
  return encodeManifest({ ...head, packs, entries }, (entry) => {
    if (!hasBytes(entry)) return entry;
    const { pack, offset } = contents.get(entry.hash) ?? {};
    return { ...entry, pack: indexes.get(pack), offset };
  });
}

/** Sends the packs that the store lacks, and then the manifest: once all that it names has arrived. */
export async function uploadSnapshot(request: UploadRequest): Promise<Uploaded> {
  const { store, head } = request;
  const { ref } = head.origin;
  const scope = scopeOf(ref);
  const contents = await contentsOf(request);
  const frozen = (pack: Pack): boolean => ref.type === "pull" && pack.scope !== scope;
  const planned = planPacks([...contents.values()], { budget: request.budget, first: !request.base, frozen });
  const added = total(planned.flat());
  request.onPack?.(0, added);

  let transferred = 0;
  const faults: unknown[] = [];
  const send = async (blobs: readonly Placed[]): Promise<void> => {
    if (faults.length > 0) return;
    const padding = request.repair ? randomBytes(16) : undefined;
    const stored = await putPack(request, blobs, padding);
    const lazy = blobs.every((blob) => blob.lazy) || undefined;
    const pack = { id: stored.id, size: total(blobs) + (padding?.length ?? 0), scope, lazy };
    let offset = 0;
    for (const blob of blobs) {
      Object.assign(blob, { pack, offset });
      offset += blob.size;
    }
    transferred += stored.transferred;
    request.onPack?.(offset, added);
  };
  const lane = lanes();
  await Promise.all(
    planned.map((blobs) => lane(total(blobs), () => send(blobs).catch((fault: unknown) => faults.push(fault)))),
  );
  if (faults.length > 0) throw faults[0];

  const packs = packsOf(contents);
  const manifest = manifestOf(request, contents, packs);
  const stored = await store.putManifest(
    storeKey(head.key, ref),
    manifest,
    packs.map((pack) => pack.id),
  );
  return {
    id: stored.id,
    packs: packs.map((pack) => pack.id),
    transferred: transferred + stored.transferred,
    added,
    reused: total([...contents.values()]) - added,
  };
}

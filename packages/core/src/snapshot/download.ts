// From a store to the disk in one pass: each frame is checked, unpacked and written while the next ones arrive.
import { buffer } from "node:stream/consumers";
import pLimit from "p-limit";
import { fetchWholePack } from "../format-1/packs.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError, unlessDamaged } from "../system/errors.ts";
import { duringTransfer, release, releaseChunk } from "../system/memory.ts";
import { total } from "../system/sum.ts";
import { CODEC_WIDTH, decode, isIntact } from "./codec.ts";
import { type Pack, storedSizeOf } from "./manifest.ts";
import { joinRanges, type NeededFrame, neededFrames } from "./ranges.ts";
import { createEmpty, type FileToWrite, finishFile, writeOverlap } from "./unpack.ts";
import { startWriters } from "./writers.ts";

/** Enough for a snapshot to be asked for at once. Each holds a few compressed frames in memory. */
const PARALLEL_RANGES = 16;
/** Copying so much into the page cache is worth the thread pool's while, and leaves this thread to the network. */
const LARGE_FILE = 512 * 1024;

/** Frames that one request brings. */
type Run = readonly NeededFrame<FileToWrite>[];
type Arrived = NeededFrame<FileToWrite> & { readonly bytes: Buffer };

/** One for the process, as layers are restored side by side. */
const unpacking = pLimit(CODEC_WIDTH + 1);

/** Asks for the bytes from a run's start to its end, and cuts its frames out of them. */
async function* fetchFrames(store: Store, id: string, run: Run): AsyncGenerator<Arrived> {
  let [index, position] = [0, run[0]?.start ?? 0];
  let bytes: Buffer | undefined;
  let chunks: AsyncIterable<Uint8Array> | undefined;
  try {
    chunks = await store.readBlob(id, { start: position, end: run.at(-1)?.end ?? 0 });
    for await (const chunk of chunks ?? []) {
      const end = position + chunk.length;
      for (let next = run[index]; next && next.start < end; next = run[++index]) {
        bytes ??= Buffer.allocUnsafe(next.frame.stored);
        const from = Math.max(next.start, position);
        bytes.set(chunk.subarray(from - position, next.end - position), from - next.start);
        if (next.end > end) break;
        yield { ...next, bytes };
        bytes = undefined;
      }
      position = end;
      releaseChunk(chunk);
    }
  } catch (error) {
    throw error instanceof DamagedError ? new DamagedError(`pack unreadable (${error.message})`) : error;
  }
  if (index < run.length) throw new DamagedError(chunks ? "pack unreadable (it is cut short)" : "pack evicted");
}

/** A frame may have been harmed on its way only, so it is asked for once more. */
async function* intactFrames(store: Store, id: string, run: Run, isRetry = false): AsyncGenerator<Arrived> {
  let intact = 0;
  for await (const arrived of fetchFrames(store, id, run)) {
    if (!isIntact(arrived)) break;
    intact++;
    yield arrived;
  }
  if (intact === run.length) return;
  if (isRetry) throw new DamagedError("pack corrupt: a frame does not match its hash");
  yield* intactFrames(store, id, run.slice(intact), true);
}

export interface DownloadRequest {
  readonly store: Store;
  readonly files: ReadonlyMap<Pack, readonly FileToWrite[]>;
  /** Makes the files' folders. It runs while the first requests are on their way. */
  prepare?(): Promise<void>;
  onProgress?(bytes: number, of: number): void;
}

/** Gives the bytes that crossed the wire. When it throws, too, nothing is being written any more. */
export async function download({ store, files, prepare, onProgress }: DownloadRequest): Promise<number> {
  let [count, size] = [0, 0];
  for (const wanted of files.values()) [count, size] = [count + wanted.length, size + total(wanted)];
  const runs = [...files].flatMap(([{ id, frames }, wanted]) =>
    frames ? joinRanges(neededFrames(frames, wanted)).map((run) => ({ id, run })) : [],
  );
  const frames = runs.flatMap(({ run }) => run);
  const inParts = new Set(
    frames.flatMap(({ files, offset, frame }) =>
      files.filter((file) => file.size >= LARGE_FILE || file.offset + file.size > offset + frame.size),
    ),
  );
  const writers = startWriters(count);
  const faults: unknown[] = [];
  let transferred = 0;
  let prepared: Promise<void> | undefined;

  /** Never rejects. The first fault makes all other work end early. */
  async function attempt(work: () => Promise<void>): Promise<void> {
    if (faults.length === 0) await work().catch((fault: unknown) => faults.push(fault));
  }

  async function write(arrived: Arrived): Promise<void> {
    const raw = await decode(arrived);
    release(arrived.bytes);
    await prepared;
    for (const file of arrived.files) if (inParts.has(file)) await writeOverlap(file, arrived.offset, raw);
    const whole = arrived.files.filter((file) => !inParts.has(file));
    writers.write(whole, arrived.offset, raw);
    const begun = total(arrived.files.filter(({ offset }) => offset >= arrived.offset));
    if (begun > 0) onProgress?.(begun, size);
  }

  async function fetchRun(id: string, run: Run): Promise<void> {
    const writing: Promise<void>[] = [];
    try {
      for await (const arrived of intactFrames(store, id, run)) {
        writing.push(unpacking(() => attempt(() => write(arrived))));
        await writing.at(-1 - CODEC_WIDTH);
        if (faults.length > 0) break;
      }
      transferred += (run.at(-1)?.end ?? 0) - (run[0]?.start ?? 0);
    } finally {
      await Promise.all(writing);
    }
  }

  async function fetchWhole(pack: Pack, wanted: readonly FileToWrite[]): Promise<void> {
    await prepared;
    const bytes = await fetchWholePack(store, pack, wanted);
    transferred += bytes;
    onProgress?.(total(wanted), size);
  }

  onProgress?.(0, size);
  const limit = pLimit(PARALLEL_RANGES);
  const tasks = [
    ...runs.map(({ id, run }) => limit(attempt, () => fetchRun(id, run))),
    ...[...files].map(([pack, wanted]) => pack.frames || limit(attempt, () => fetchWhole(pack, wanted))),
  ];
  prepared = attempt(async () => {
    await prepare?.();
    inParts.forEach(createEmpty);
  });
  await duringTransfer(() => Promise.all([prepared, ...tasks]));
  await writers.finish().catch((fault: unknown) => faults.push(fault));
  if (faults.length > 0) throw faults[0];
  inParts.forEach(finishFile);
  return transferred;
}

/** Whether a pack can be read to its end. One that is there may be cut short, or fail each time that it is asked for. */
export async function isReadable(store: Store, pack: Pack): Promise<boolean> {
  if (!pack.frames) return store.hasPack(pack.id);
  const end = storedSizeOf(pack);
  const last = store.readBlob(pack.id, { start: end - 1, end }).then((chunks) => chunks && buffer(chunks));
  return (await last.catch(unlessDamaged))?.length === 1;
}

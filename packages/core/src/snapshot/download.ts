// From a store to the disk in one pass: each frame is checked, unpacked and written while the next ones arrive.
import { buffer } from "node:stream/consumers";
import pLimit from "p-limit";
import { fetchWholePack } from "../format-1/packs.ts";
import type { Store } from "../stores/store.ts";
import { DamagedError } from "../system/errors.ts";
import { release, withRoomForBuffers } from "../system/memory.ts";
import { CODEC_WIDTH, decode, type Encoded, isIntact } from "./codec.ts";
import { type Pack, total } from "./manifest.ts";
import { joinRanges, type Needed, neededFrames } from "./ranges.ts";
import { createEmpty, type FileToWrite, finishFile, liesWithin, writeFiles } from "./unpack.ts";

/** Enough for a snapshot to be asked for at once. Each holds up to two compressed frames in memory. */
const PARALLEL_RANGES = 16;

type Run = readonly Needed<FileToWrite>[];
type Arrived = Needed<FileToWrite> & Encoded;

/** One for the process, as layers are restored side by side. */
const unpacking = pLimit(CODEC_WIDTH);

function unreadable(error: unknown): never {
  throw error instanceof DamagedError ? new DamagedError(`pack unreadable (${error.message})`) : error;
}

/** Cuts the frames of a run out of the bytes from its start to its end. */
async function* framesIn(chunks: AsyncIterable<Uint8Array>, run: Run): AsyncGenerator<Arrived> {
  let [index, position] = [0, run[0]?.start ?? 0];
  let bytes: Buffer | undefined;
  try {
    for await (const chunk of chunks) {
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
    }
  } catch (error) {
    unreadable(error);
  }
  if (index < run.length) unreadable(new DamagedError("it is cut short"));
}

class Download {
  transferred = 0;
  readonly faults: unknown[] = [];
  private readonly store: Store;
  private readonly advance: (bytes: number) => void;

  constructor(store: Store, advance: (bytes: number) => void) {
    this.store = store;
    this.advance = advance;
  }

  /** Never rejects. The first fault makes all other work end early. */
  async attempt(work: () => Promise<void>): Promise<void> {
    if (this.faults.length === 0) await work().catch((fault: unknown) => this.faults.push(fault));
  }

  async whole(pack: Pack, files: readonly FileToWrite[]): Promise<void> {
    const transferred = await fetchWholePack(this.store, pack, files);
    this.transferred += transferred;
    this.advance(total(files));
  }

  /** A frame may have been harmed on its way only, so it is asked for once more. */
  async frames(id: string, run: Run): Promise<void> {
    const rest = await this.untilHarmed(id, run);
    if (rest.length > 0 && (await this.untilHarmed(id, rest)).length > 0)
      throw new DamagedError("pack corrupt: a frame does not match its hash");
  }

  /** Gives the frames from the first that is not intact. */
  private async untilHarmed(id: string, run: Run): Promise<Run> {
    const range = { start: run[0]?.start ?? 0, end: run.at(-1)?.end ?? 0 };
    let writing: Promise<void> | undefined;
    try {
      const chunks = await this.store.readBlob(id, range).catch(unreadable);
      if (!chunks) throw new DamagedError("pack evicted");
      for await (const arrived of framesIn(chunks, run)) {
        if (!isIntact(arrived)) return run.filter(({ start }) => start >= arrived.start);
        const before = writing;
        writing = unpacking(() => this.attempt(() => this.write(arrived)));
        await before;
        if (this.faults.length > 0) break;
      }
      this.transferred += range.end - range.start;
      return [];
    } finally {
      await writing;
    }
  }

  private async write(arrived: Arrived): Promise<void> {
    const { offset, files } = arrived;
    const raw = await decode(arrived);
    writeFiles(files, offset, raw);
    release(raw);
    release(arrived.bytes);
    this.advance(total(files.filter((file) => file.offset >= offset)));
  }
}

/**
 * Writes the given files of each pack, and gives the bytes that crossed the wire. When it throws, too, nothing is being
 * written any more.
 */
export async function download(
  store: Store,
  wanted: ReadonlyMap<Pack, readonly FileToWrite[]>,
  onProgress?: (bytes: number, of: number) => void,
): Promise<number> {
  const size = total([...wanted.values()].flat());
  onProgress?.(0, size);
  const job = new Download(store, (bytes) => bytes > 0 && onProgress?.(bytes, size));
  const [ranges, wholePacks] = [pLimit(PARALLEL_RANGES), pLimit(CODEC_WIDTH)];
  const inParts: FileToWrite[] = [];
  const fetchPack = ([pack, files]: [Pack, readonly FileToWrite[]]): Promise<void>[] => {
    if (!pack.frames) return [wholePacks(() => job.attempt(() => job.whole(pack, files)))];
    const needed = neededFrames(pack.frames, files);
    for (const { files, offset, frame } of needed) {
      for (const file of files) if (file.offset >= offset && !liesWithin(file, offset, frame.size)) inParts.push(file);
    }
    const runs = joinRanges(needed);
    return runs.map((run) => ranges(() => job.attempt(() => job.frames(pack.id, run))));
  };
  const fetching = [...wanted].flatMap(fetchPack);
  await job.attempt(async () => inParts.forEach(createEmpty));
  await withRoomForBuffers(() => Promise.all(fetching));
  if (job.faults.length > 0) throw job.faults[0];
  inParts.forEach(finishFile);
  return job.transferred;
}

/** Whether a pack can be read to its end. One that is there may be cut short, or fail each time that it is asked for. */
export async function isReadable(store: Store, { id, frames }: Pack): Promise<boolean> {
  if (!frames) return store.hasPack(id);
  const end = frames.reduce((sum, frame) => sum + frame.stored, 0);
  try {
    const last = await store.readBlob(id, { start: end - 1, end });
    return last !== undefined && (await buffer(last)).length === 1;
  } catch (error) {
    if (error instanceof DamagedError) return false;
    throw error;
  }
}

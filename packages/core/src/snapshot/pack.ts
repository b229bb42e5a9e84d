// From the disk to a pack's frames. File calls here are synchronous, which is several times faster over many small files.
import { createHash } from "node:crypto";
import { closeSync, openSync, readSync } from "node:fs";
import { sha256 } from "../system/digest.ts";
import { unlessMissing } from "../system/files.ts";
import { giveBack, takeBuffer } from "../system/memory.ts";
import { onDisk } from "../system/names.ts";
import { CODEC_WIDTH, type Effort, type Encoded, encode } from "./codec.ts";
import type { Pack } from "./manifest.ts";
import type { Content } from "./pack-plan.ts";
import type { Scanned } from "./scan.ts";

/** Before compression. Rust's outputs take 5% more room in frames of half this size. */
export const FRAME = 8 * 1024 * 1024;
/**
 * For neighbours of about one size. They are often much alike, and only within a frame does that save room: each of
 * cargo's build scripts holds the same 4 MB of the standard library.
 */
const WIDE_FRAME = 14e6;

/**
 * Small files end a frame sooner. That takes under 2% more room, and a restore, which writes them on several threads at
 * once, needs a fifth less memory. Lazy files fill their frames, as each costs a round trip.
 */
const SMALL_FILES = { below: 256 * 1024, frame: 3e6 };

/** Frames differ in size and are sent in order. With no more than there are cores, a large one would leave the others idle. */
const FRAMES_AHEAD = Math.max(CODEC_WIDTH, 3);

/** A content, the files that have it, and its place. */
export interface FileContent extends Content {
  /** Empty until a file that was not read before has been packed. */
  hash: string;
  /** Those on disk. Any of them will do. */
  readonly files: Pick<Scanned, "source" | "isAsScanned">[];
  pack?: Pack;
  offset?: number;
}

export interface PackRequest {
  /** Its `size` grows with each frame that is read. */
  readonly pack: Pack;
  /** Each gets its place, or none if all its files have changed. */
  readonly contents: readonly FileContent[];
  /** What this save has packed so far, by hash. An equal content takes no room of its own. */
  readonly packed: Map<string, FileContent>;
  onChanged(content: FileContent): void;
}

const isSmall = ({ size }: Content): boolean => size < SMALL_FILES.below;

/** Files that share frames become neighbours. Lazy ones stay in the order in which they will be asked for. */
export function inPackOrder<C extends Content>(contents: readonly C[]): readonly C[] {
  const rank = (content: C): number => 2 * Number(content.volatile) + Number(!isSmall(content));
  return contents.every(({ lazy }) => lazy) ? contents : contents.toSorted((a, b) => rank(a) - rank(b));
}

/** A frame is downloaded whole. So a file that fits in one lies in one, and shares it only with what may die with it. */
function startsFrame(content: Content, before: Content, filled: number): boolean {
  const { size, lazy, volatile } = content;
  const isAlike = !lazy && size <= FRAME && Math.abs(size - before.size) < size / 5;
  if (before.size > FRAME || filled + size > (isAlike ? WIDE_FRAME : FRAME)) return true;
  return !lazy && (volatile !== before.volatile || (isSmall(content) && filled > SMALL_FILES.frame));
}

/** A pack's bytes, a frame at a time. */
function* readFrames({ pack, contents, packed, onChanged }: PackRequest): Generator<Buffer> {
  let [frame, filled] = [takeBuffer(WIDE_FRAME), 0];

  function* endFrame(): Generator<Buffer> {
    if (filled === 0) return;
    pack.size += filled;
    yield frame.subarray(0, filled);
    [frame, filled] = [takeBuffer(WIDE_FRAME), 0];
  }

  /** Gives the file's hash. A restore trusts a frame, so the file must still have its hash, or else its size and time. */
  function* append(file: FileContent["files"][number], { size, hash }: FileContent): Generator<Buffer, string> {
    const room = size > FRAME ? FRAME : WIDE_FRAME;
    const fd = unlessMissing(() => openSync(onDisk(file.source), "r"));
    if (fd === undefined) return "";
    try {
      const parts = filled + size > room ? createHash("sha256") : undefined;
      for (let done = 0; done < size; ) {
        if (filled === room) yield* endFrame();
        const count = readSync(fd, frame, filled, Math.min(size - done, room - filled), done);
        if (count === 0) return "";
        parts?.update(frame.subarray(filled, filled + count));
        filled += count;
        done += count;
      }
      const found = parts?.digest("hex") ?? sha256(frame.subarray(filled - size, filled));
      return (hash ? found === hash : file.isAsScanned(fd)) ? found : "";
    } finally {
      closeSync(fd);
    }
  }

  let before: FileContent | undefined;
  for (const content of contents) {
    if (before && startsFrame(content, before, filled)) yield* endFrame();
    before = content;
    content.pack = undefined;
    for (const file of content.files) {
      const offset = pack.size + filled;
      const hash = yield* append(file, content);
      const equal = packed.get(hash);
      // Frames that have gone already keep their dead bytes.
      if (!hash || equal) filled = Math.max(0, offset - pack.size);
      if (!hash) continue;
      Object.assign(content, { hash, pack: equal?.pack ?? pack, offset: equal?.offset ?? offset });
      if (!equal) packed.set(hash, content);
      break;
    }
    if (!content.pack) onChanged(content);
  }
  yield* endFrame();
  giveBack(frame);
}

/** A pack's frames, in order. The next few are read and compressed while one is being sent. */
export async function* encodeFrames(request: PackRequest, effort: Effort): AsyncGenerator<Encoded> {
  const ahead: Promise<Encoded>[] = [];
  for (const raw of readFrames(request)) {
    const encoded = encode(raw, effort).finally(() => giveBack(raw));
    // Its failure comes out at its turn, unless another has ended the pack before.
    encoded.catch(() => undefined);
    if (ahead.push(encoded) >= FRAMES_AHEAD) yield* ahead.splice(0, 1);
  }
  yield* ahead;
}

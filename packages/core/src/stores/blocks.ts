import { giveBack, takeBuffer } from "../system/memory.ts";

export interface Block {
  readonly index: number;
  readonly offset: number;
  readonly bytes: Buffer;
  readonly last: boolean;
}

/** A block stays in memory until it has arrived, so that it can be sent again. Each costs a request. */
export const BLOCK_BYTES = 16 * 1024 * 1024;

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Cuts streams into blocks. Memory is bounded by one block for each stream, and `mostAhead`. */
export class Blocks {
  private readonly blockBytes: number;
  private readonly mostAhead: number;
  private ahead = 0;

  /** @param mostAhead blocks that may be on their way while their writers fill the next, for all streams together */
  constructor(blockBytes = BLOCK_BYTES, mostAhead = 2) {
    this.blockBytes = blockBytes;
    this.mostAhead = mostAhead;
  }

  /** Resolves to the upload that `start` gave for the first block, if any, and the size, once that has taken every block. */
  async send<Upload extends { put(block: Block): Promise<void> }>(
    bytes: Bytes,
    start: (first: Block) => Promise<Upload>,
  ): Promise<[Upload | undefined, size: number]> {
    const sent: Promise<unknown>[] = [];
    const faults: unknown[] = [];
    let upload: Upload | undefined;
    let size = 0;
    for await (const block of this.cut(bytes)) {
      upload ??= await start(block);
      size += block.bytes.length;
      const sending = upload.put(block).then(
        () => giveBack(block.bytes),
        (error: unknown) => faults.push(error),
      );
      if (!block.last && this.ahead < this.mostAhead) {
        this.ahead++;
        sent.push(sending.then(() => this.ahead--));
      } else await sending;
      if (faults.length > 0) break;
    }
    await Promise.all(sent);
    if (faults.length > 0) throw faults[0];
    return [upload, size];
  }

  private async *cut(chunks: Bytes): AsyncIterable<Block> {
    const { blockBytes } = this;
    let [index, filled, bytes] = [0, 0, takeBuffer(blockBytes)];
    for await (const chunk of chunks) {
      for (let done = 0; done < chunk.length; ) {
        // Only now is it known that a full block is not the last.
        if (filled === blockBytes) {
          yield { index, offset: index * blockBytes, bytes, last: false };
          [index, filled, bytes] = [index + 1, 0, takeBuffer(blockBytes)];
        }
        const piece = chunk.subarray(done, done + blockBytes - filled);
        bytes.set(piece, filled);
        filled += piece.length;
        done += piece.length;
      }
    }
    if (filled > 0) yield { index, offset: index * blockBytes, bytes: bytes.subarray(0, filled), last: true };
  }
}

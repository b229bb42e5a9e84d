import { getHeapStatistics, setFlagsFromString } from "node:v8";

/** How far the heap may grow before the next full collection. On a machine with much memory, V8 would let it double. */
const LEAN_PERCENT = 20;
/** V8 counts buffers as growth. With less room than this, a transfer spends half its time on full collections. */
const ROOM_FOR_BUFFERS = 48e6;
/** Smaller buffers may be cut from a pool that others share. */
const OWN_MEMORY = 64 * 1024;

/** Node 20 has these, but our ES2023 types do not. */
type Resizable = ArrayBuffer & { resize(size: number): void };
const Resizable = ArrayBuffer as unknown as new (size: number, options: { maxByteLength: number }) => Resizable;

let lean = false;
let transfers = 0;
/** Left to the garbage collector, used buffers would pile up to hundreds of megabytes. */
const spare: ArrayBufferLike[] = [];

function setGrowth(): void {
  const forBuffers = transfers > 0 ? Math.round((100 * ROOM_FOR_BUFFERS) / getHeapStatistics().used_heap_size) : 0;
  if (lean) setFlagsFromString(`--heap-growing-percent=${Math.max(LEAN_PERCENT, forBuffers)}`);
}

/** For a process that may hold a layer of many files. */
export function keepHeapLean(): void {
  lean = true;
  setFlagsFromString("--semi-space-growth-factor=1");
  setGrowth();
}

/** While packs move, the heap has room for buffers, and those that are given back are kept for the next use. */
export function duringTransfer<T>(transfer: () => Promise<T>): Promise<T> {
  transfers++;
  setGrowth();
  return transfer().finally(() => {
    transfers--;
    setGrowth();
    if (transfers === 0) for (const buffer of spare.splice(0)) release({ buffer });
  });
}

/** Memory with pages of its own. Other buffers come from the C library's heap, and leave holes there that stay resident. */
export function allocate(size: number, most = size): Resizable {
  return new Resizable(size, { maxByteLength: most });
}

/** For a frame or a block. */
export function takeBuffer(size: number): Buffer {
  const index = spare.findIndex(({ byteLength }) => byteLength === size);
  return Buffer.from((index >= 0 && spare.splice(index, 1)[0]) || allocate(size));
}

/** For what `takeBuffer` gave, or a part of it. */
export function giveBack({ buffer }: Uint8Array): void {
  if (transfers > 0) spare.push(buffer);
  else release({ buffer });
}

const detach = (buffer: ArrayBufferLike): unknown => (buffer as { transfer?(length: number): unknown }).transfer?.(0);

/** Frees the memory behind any buffer that nothing will read again. Node 20 leaves that to the garbage collector. */
export function release({ buffer }: Pick<Uint8Array, "buffer">): void {
  if (buffer.byteLength > OWN_MEMORY) detach(buffer);
}

/** The same for a piece of a stream, unless it shares its memory. Collecting those costs as much as receiving them. */
export function releaseChunk({ buffer, length }: Uint8Array): void {
  if (length === buffer.byteLength) detach(buffer);
}

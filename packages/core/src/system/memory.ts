import { getHeapStatistics, setFlagsFromString } from "node:v8";

/** How far the heap may grow before the next full collection. On a machine with much memory, V8 would let it double. */
const LEAN_PERCENT = 20;
/** V8 counts buffers as growth. With less room than this, a transfer spends half its time on full collections. */
const ROOM_FOR_BUFFERS = 48e6;
/** Smaller buffers may be cut from a pool that others share. */
const OWN_MEMORY = 64 * 1024;

let lean = false;
let transfers = 0;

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

export function withRoomForBuffers<T>(transfer: () => Promise<T>): Promise<T> {
  transfers++;
  setGrowth();
  return transfer().finally(() => {
    transfers--;
    setGrowth();
  });
}

/** Node 20 has these, but our ES2023 types do not. */
const Resizable = ArrayBuffer as new (size: number, options: { maxByteLength: number }) => ArrayBuffer;

/**
 * Memory for a frame or a block. A buffer that can be resized gets pages of its own. Others come from the C library's
 * heap, where they leave holes that stay resident.
 */
export function allocate(size: number): ArrayBuffer {
  return new Resizable(size, { maxByteLength: size });
}

/** Gives back the memory behind a buffer that nothing will read again. Node 20 leaves that to the garbage collector. */
export function release({ buffer }: Uint8Array): void {
  if (buffer.byteLength > OWN_MEMORY) (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

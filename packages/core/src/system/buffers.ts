/** Smaller buffers may be cut from a pool that others share. */
const OWN_MEMORY = 64 * 1024;

/**
 * Gives back the memory behind a buffer that nothing will read again. Left to the garbage collector, large buffers pile
 * up and set off a full collection every few megabytes. Node 20 has no way to do this, and takes that time.
 */
export function release({ buffer }: Uint8Array): void {
  if (buffer.byteLength > OWN_MEMORY) (buffer as { transfer?(length: number): unknown }).transfer?.(0);
}

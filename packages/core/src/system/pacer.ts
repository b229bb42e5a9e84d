import { setImmediate } from "node:timers/promises";

/** Awaiting what it gives lets other work run every few milliseconds. */
export type Pacer = () => Promise<void> | undefined;

export function pacer(): Pacer {
  let last = performance.now();
  return () => {
    if (performance.now() - last < 10) return undefined;
    return setImmediate().then(() => {
      last = performance.now();
    });
  };
}

import { setImmediate } from "node:timers/promises";

/** Awaiting what the returned function gives lets other work run every few milliseconds. */
export function pacer(): () => Promise<void> | undefined {
  let last = performance.now();
  return () => {
    if (performance.now() - last < 10) return undefined;
    return setImmediate().then(() => {
      last = performance.now();
    });
  };
}

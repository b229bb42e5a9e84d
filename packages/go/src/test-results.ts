import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readText } from "@cache-presets/core";
import type { Context } from "./inputs.ts";
import { changedOutsideInput, outsideInputsRoot } from "./outside-inputs.ts";

export function writeBookkeeping(cache: string, name: string, text: string, how: "create" | "replace"): void {
  if (how === "create" && existsSync(join(cache, name))) return;
  mkdirSync(cache, { recursive: true });
  writeFileSync(join(cache, name), text);
}

/** Go reuses no test result from before this time, in nanoseconds. */
export function expiryOf(cache: string): bigint {
  return BigInt(/^\d+(?=\n$)/.exec(readText(join(cache, "testexpire.txt")) ?? "")?.[0] ?? 0);
}

/** The snapshot carries a copy of the expiry, because a restore does not replace a `testexpire.txt` that is there. */
export function copyLaterExpiry(from: string, to: string): void {
  if (expiryOf(from) > expiryOf(to)) writeBookkeeping(to, "testexpire.txt", `${expiryOf(from)}\n`, "replace");
}

/** Does what `go clean -testcache` does, if the results in the cache are not wanted or may be false. */
export function vetTestResults(cache: string, context: Context): void {
  if (context.inputs["cache-test-results"]) {
    const changed = changedOutsideInput(context);
    if (changed === undefined) {
      copyLaterExpiry(outsideInputsRoot(context).path, cache);
      return;
    }
    context.log.info(
      `Every test will run again: one read ${changed}, which is outside its module and may have changed.`,
    );
  }
  writeBookkeeping(cache, "testexpire.txt", `${BigInt(Date.now()) * 1_000_000n}\n`, "replace");
}

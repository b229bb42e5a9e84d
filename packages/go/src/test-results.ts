import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readText } from "@cache-presets/core";

export function writeBookkeeping(cache: string, name: string, text: string, how: "create" | "replace"): void {
  if (how === "create" && existsSync(join(cache, name))) return;
  mkdirSync(cache, { recursive: true });
  writeFileSync(join(cache, name), text);
}

/** Go reuses no test result from before this time, in nanoseconds. */
export function expiryOf(cache: string): bigint {
  return BigInt(/^\d+(?=\n$)/.exec(readText(join(cache, "testexpire.txt")) ?? "")?.[0] ?? 0);
}

/** Does what `go clean -testcache` does. */
export function expireTestResults(cache: string): void {
  writeBookkeeping(cache, "testexpire.txt", `${BigInt(Date.now()) * 1_000_000n}\n`, "replace");
}

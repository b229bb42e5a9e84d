import type { FoundFile, SaveFacts } from "@cache-presets/core";

/** Bazel 7 and later touch what they use. Earlier versions only read it, which moves the access time. */
export function verdictOf(
  file: Pick<FoundFile, "atimeMs" | "mtimeMs">,
  { restoredAtMs }: Pick<SaveFacts, "restoredAtMs">,
): "used" | "idle" {
  return Math.max(file.atimeMs, file.mtimeMs) >= restoredAtMs ? "used" : "idle";
}

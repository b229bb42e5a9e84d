import { readFileSync, statSync } from "node:fs";
import { posix } from "node:path";
import type { Count, CountFacts } from "@cache-presets/core";
import { MAX_RESULT_BYTES, parseActionResult, parseSpan } from "./action-result.ts";
import { isResult } from "./disk-layer.ts";
import { verdictOf } from "./use.ts";

/** Counts the results that Bazel took from the cache or gave to it. It gives none for a failure, or for `no-cache`. */
export function countActions(facts: CountFacts): Count | undefined {
  const used = facts.usedFiles(isResult)?.flatMap(({ path, isNew }) => {
    // Falling back to the disk mode reads every result, and then puts its times back.
    const stats = statSync(path);
    if (verdictOf(stats, facts) === "idle" || stats.size > MAX_RESULT_BYTES) return [];
    const bytes = readFileSync(path);
    const span = parseSpan(bytes);
    // An action whose outputs were gone has run again, under the same name.
    const ran = isNew || (span !== undefined && span[0] >= facts.restoredAtMs);
    return { span, ran, output: ran ? parseActionResult(bytes)?.files[0]?.path : undefined };
  });
  if (!used) return undefined;
  const reused = used.filter(({ ran }) => !ran);
  const cause = reused.length > 0 ? "it is new, or its inputs or its command changed" : undefined;
  return {
    noun: "action",
    reused: reused.length,
    spans: used.some(({ span }) => span) ? reused.flatMap(({ span }) => (span ? [span] : [])) : undefined,
    built: used
      .filter(({ ran }) => ran)
      .map(({ output, span }) => ({
        name: output && posix.normalize(output).replace(/^bazel-out\/[^/]+\/(bin\/)?/, ""),
        cause,
        ms: span && span[1] - span[0],
      })),
  };
}

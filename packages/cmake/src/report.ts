import { basename, join } from "node:path";
import { type Count, type PresetContext, readText } from "@cache-presets/core";

/** ccache logs the steps of a lookup beside its outcome. */
const STEP = /^#|_storage_|^(direct|preprocessed)_cache_miss$/;
const REASONS: Readonly<Record<string, string>> = {
  preprocessor_error: "assembler that reads a file, or a preprocessor error",
  compiler_check_failed: "a compiler that does not answer as GCC and Clang do",
};

const linesOf = (path: string): string[] => (readText(path) ?? "").split("\n").filter(Boolean);

/** Each call's source and outcome. */
function callsOf({ scratch }: PresetContext): { name: string; outcome: string }[] {
  let name = "";
  return linesOf(join(scratch, "calls")).flatMap((line) => {
    if (line.startsWith("# ")) name = basename(line.slice(2));
    return STEP.test(line) ? [] : { name, outcome: line };
  });
}

/** ccache does not record what a compile took. */
export function countObjects(context: PresetContext): Count {
  const calls = callsOf(context);
  const built = calls.filter(({ outcome }) => !outcome.endsWith("cache_hit"));
  const reused = calls.length - built.length;
  function causeOf(outcome: string): string | undefined {
    if (!/cache_miss|recache/.test(outcome))
      return `not cached for ${REASONS[outcome] ?? outcome.replaceAll("_", " ")}`;
    return reused > 0 ? "it is new, or its source, a header or its flags changed" : undefined;
  }
  return { noun: "object", reused, built: built.map(({ name, outcome }) => ({ name, cause: causeOf(outcome) })) };
}

export function adviceOnCalls(context: PresetContext): string | undefined {
  const calls = callsOf(context);
  const slow = calls.filter(({ outcome }) => outcome === "preprocessed_cache_hit").length;
  if (calls.length === 0) return "No compile went through ccache.";
  return slow > 0 ? `${slow} of the reused objects matched only after preprocessing, which is slower.` : undefined;
}

export function reportVerification({ scratch, log }: PresetContext): void {
  const compared = linesOf(join(scratch, "verify"));
  log.info(`cmake: objects that were compared with the snapshot's: ${compared.length}`);
  const cause = "It reads something that the cache cannot see, or is not reproducible.";
  for (const path of compared.filter((line) => line !== "same"))
    log.warn(`cmake: ${path} differs from what the snapshot would have supplied. ${cause}`);
}

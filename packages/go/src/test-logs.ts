import { isAbsolute, normalize, resolve, sep } from "node:path";
import { readText } from "@cache-presets/core";
import { listEntries, testedPackage } from "./entries.ts";

/** Go stores a test's result right after its log. */
const PAIRING_NS = 1_000_000_000n;

interface Read {
  readonly call: "open" | "stat";
  readonly path: string;
}

export interface TestLog {
  /** When Go stored it, in nanoseconds. */
  readonly time: bigint;
  /** Those that are absolute, or that climb out of the package's directory. */
  readonly reads: readonly Read[];
  /** A log does not name its package. These are the import paths of the results that were stored with it. */
  readonly packages: readonly string[];
}

function farReads(log: string): Read[] {
  let directory = "";
  return log.split("\n").flatMap((line): Read[] => {
    const [, call, name = ""] = /^(open|stat|chdir) (.+)$/.exec(line) ?? [];
    if (call === "chdir") directory = name;
    if (call !== "open" && call !== "stat") return [];
    const path = directory ? resolve(directory, name) : normalize(name);
    return isAbsolute(path) || path.split(sep)[0] === ".." ? [{ call, path }] : [];
  });
}

/** What the tests whose results are in a build cache read, as Go logged it. */
export function readTestLogs(cache: string): TestLog[] {
  const entries = listEntries(cache);
  const results = entries
    .filter(({ kind }) => kind === "test result")
    .map(({ output, size, time }) => ({ time, name: testedPackage(output, size) ?? "" }));
  return entries.flatMap(({ kind, output, time }) => {
    const reads = kind === "test log" ? farReads(readText(output) ?? "") : [];
    if (reads.length === 0) return [];
    const paired = results.filter((result) => result.time >= time && result.time < time + PAIRING_NS);
    return [{ time, reads, packages: [...new Set(paired.map(({ name }) => name))] }];
  });
}

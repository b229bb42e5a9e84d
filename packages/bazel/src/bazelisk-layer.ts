import { basename } from "node:path";
import { type FoundFile, type Layer, readText, type SaveFacts, type Unit } from "@cache-presets/core";
import type { Bazelisk } from "./bazelisk.ts";
import { verdictOf } from "./use.ts";

/** `metadata/SOURCE/bazel-VERSION-…` holds a hash, and `sha256/HASH/bin/bazel` is the binary that has it. */
const POINTER = /^metadata\/[^/]+\/bazel[^/]*$/;
const BINARY = /^[^/]+\/([^/]+)\/bin\/bazel(?:\.exe)?$/;

function selectBinaries(facts: SaveFacts, version: string): Unit[] {
  const files = facts.files.filter(({ type }) => type === "file");
  const pointers = files.filter(({ relative }) => POINTER.test(relative));
  const units = files.flatMap((binary: FoundFile): Unit[] => {
    const folder = BINARY.exec(binary.relative)?.[1];
    if (folder === undefined) return [];
    // Older Bazelisks name the folder after the version, and nothing points at it.
    if (binary.relative.startsWith("sha256/") && binary.hash() !== folder) return [];
    const named = pointers.filter(({ path }) => readText(path)?.trim() === folder).map(({ path }) => path);
    const name = basename(named[0] ?? folder);
    const verdict = name.startsWith(`bazel-${version}-`) ? "needed" : verdictOf(binary, facts);
    return [{ name, paths: [binary.path, ...named], verdict }];
  });
  const kept = new Set(units.flatMap(({ paths }) => paths));
  const rest = facts.files.filter(({ type, path }) => type !== "directory" && !kept.has(path)).map(({ path }) => path);
  if (rest.length === 0) return units;
  return [...units, { name: "other files", paths: rest, verdict: "dropped", reason: "not a whole Bazel binary" }];
}

/** The Bazel binaries that Bazelisk downloaded. */
export function bazeliskLayer({ downloads, version }: Bazelisk): Layer {
  return {
    name: "bazelisk",
    kind: "download",
    times: "aged",
    roots: [{ name: "downloads", path: downloads }],
    required: { bazel: version || "latest" },
    select: (facts) => selectBinaries(facts, version),
  };
}

import { basename, dirname } from "node:path";
import { type KeyParts, type Layer, readText, type SaveFacts, type Unit } from "@cache-presets/core";
import { hasHash } from "./blob-hash.ts";
import { verdictOf } from "./use.ts";

/** Not `contents/`, where Bazel 8.3 and later unpack whole repositories, nor half-written `tmp-` files. */
const BELONGS = /^content_addressable(?:\/\w+(?:\/[0-9a-f]+(?:\/(?:file|id-[0-9a-f]+))?)?)?$/;

/** The checksums in a text, in hex. Bazel takes them as hex, or as `sha256-BASE64`. */
function checksumsIn(text: string): string[] {
  return [...text.matchAll(/\bsha\d+-([A-Za-z0-9+/]{27,}=*)|\b[0-9a-f]{40,128}\b/gi)].map(([whole, base64]) =>
    base64 ? Buffer.from(base64, "base64").toString("hex") : whole.toLowerCase(),
  );
}

async function selectArchives(facts: SaveFacts, lockFiles: readonly string[]): Promise<Unit[]> {
  const pinned = new Set(lockFiles.flatMap((path) => checksumsIn(readText(path) ?? "")));
  const files = new Map(facts.files.filter(({ type }) => type === "file").map((file) => [file.relative, file]));
  const units: Unit[] = [];
  for (const entry of facts.files.filter(({ relative }) => relative.split("/").length === 3)) {
    const hash = basename(entry.path);
    const unit = { name: `${basename(dirname(entry.path))} ${hash.slice(0, 12)}`, paths: [entry.path] };
    const archive = files.get(`${entry.relative}/file`);
    // Bazel fails the build on a damaged entry, and never replaces it.
    if (archive && (archive.restored || (await hasHash(archive.path, hash, archive.hash())))) {
      units.push({ ...unit, verdict: pinned.has(hash) ? "needed" : verdictOf(archive, facts) });
    } else units.push({ ...unit, verdict: "dropped", reason: "missing or damaged" });
  }
  return units;
}

/** The archives and files that repository rules downloaded. Each system downloads other ones, so it is not portable. */
export function repositoryLayer(path: string, lockFiles: readonly string[], preferred: KeyParts): Layer {
  return {
    name: "repository",
    kind: "download",
    times: "aged",
    roots: [{ name: "repository", path, skip: (relative) => !BELONGS.test(relative), namedByContent: () => true }],
    preferred,
    select: (facts) => selectArchives(facts, lockFiles),
  };
}

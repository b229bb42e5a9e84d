import type { Count, CountFacts, Root } from "@cache-presets/core";
import { type Archive, readArchive } from "./archive.ts";
import { isStandard } from "./cgo.ts";
import { ENTRY, type GoEntry, inspectEntry, readEntry } from "./entries.ts";
import type { Project } from "./project.ts";

/** Naming a package takes a millisecond. */
const MOST_NAMED = 300;

function withCauses(entries: readonly GoEntry[], project: Project): Count["built"] {
  const archives = entries.map(readArchive);
  const compiled = new Set(archives.map((archive) => archive?.importPath));
  function causeOf(archive: Archive): string | undefined {
    if (isStandard(archive, project)) return undefined;
    if (archive.imports.some((path) => compiled.has(path))) return "a dependency changed";
    if (archive.usesCgo && project.inputs["cache-cgo"] !== "true")
      return 'it changed, or its C code may read what Go cannot see. If it does not, set "cache-cgo: true"';
    return "it is new, or its sources or flags changed";
  }
  return archives.map((archive) => (archive ? { name: archive.importPath, cause: causeOf(archive) } : {}));
}

/** Go touches the entry of each package that it reuses. It does not record what a compilation took. */
export function countPackages(facts: CountFacts, cache: Root, project: Project): Count | undefined {
  const used = facts.usedFiles((relative, root) => root === cache.name && ENTRY.test(relative));
  if (!used) return undefined;
  const packages = used.flatMap(({ path, relative }) => {
    const entry = readEntry(path);
    const inspected = entry && inspectEntry(cache.path, relative, entry);
    return inspected?.kind === "package" ? inspected : [];
  });
  const built = packages.filter(({ timeMs }) => timeMs >= facts.restoredAtMs);
  const reused = packages.length - built.length;
  const isNamed = reused > 0 && built.length <= MOST_NAMED;
  return { noun: "package", reused, built: isNamed ? withCauses(built, project) : built.map(() => ({})) };
}

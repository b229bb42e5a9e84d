import { existsSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { type Layer, outermost, type Root, type SaveFacts, type Unit } from "@cache-presets/core";
import { readArchive } from "./archive.ts";
import { cacheRoot, pairEntries } from "./cache-units.ts";
import { countPackages } from "./count.ts";
import { type GoEntry, inspectEntry, peek, writeBookkeeping } from "./entries.ts";
import { entriesToLeaveOut, forgetUnvouched, VOUCHED_FILE, writeVouched } from "./left-out.ts";
import { selectLinterEntries } from "./linters.ts";
import { type LinkFinder, linkFinder } from "./packages.ts";
import type { Project } from "./project.ts";
import { countRepeatedRuns, RUNS_FILE } from "./test-results.ts";

// Go keeps no result of a test that opened a file younger than two seconds.
const SETTLE_MS = 2100;
// Core keeps the history of large units, by their names.
const LARGE = 6e6;

/** An entry's own name changes with every edit. This one lasts. */
function naming(entry: GoEntry, linkedInto: LinkFinder): Partial<Unit> {
  const [compiled] = entry.kind === "package" ? [readArchive(entry)] : linkedInto(entry);
  if (!compiled) return {};
  const own = compiled.files.find((file) => file.includes("/") && !file.startsWith("$GOROOT"));
  const name = compiled.importPath === "main" && own ? `main (${posix.dirname(own)})` : compiled.importPath;
  return { name: entry.kind === "package" ? name : `the executable of ${name}` };
}

async function selectGoEntries(facts: SaveFacts, root: Root, project: Project): Promise<Unit[]> {
  const { pairs, rest } = pairEntries(facts, root);
  const found = new Map(pairs.map((pair) => [inspectEntry(root.path, pair.file.relative, pair.entry), pair]));
  const entries = [...found.keys()];
  // An entry that Go has only touched no longer counts as restored, but its output does.
  const fresh = entries.filter((entry) => entry.timeMs >= project.startedMs || !found.get(entry)?.output.restored);
  const linkedInto = linkFinder(entries.filter((entry) => found.get(entry)?.unit.verdict === "used"));
  const leftOut = await entriesToLeaveOut(fresh, linkedInto, project);
  const modules = project.modules.map((path) => Buffer.from(path.replaceAll(sep, "/")).toString("latin1"));
  const units = Array.from(found, ([entry, { unit, output }]): Unit => {
    const reason =
      entry.kind === "file times" ? "it rests on files' times, and is soon made again" : leftOut.get(entry);
    if (reason) return { ...unit, verdict: "dropped", reason };
    if (entry.kind === "test log" || entry.kind === "test result") return { ...unit, volatile: true };
    if (entry.kind !== "package" && entry.kind !== "executable") return unit;
    // A compiled package names its sources near its start.
    const start = output.restored ? "" : peek(output.path, 65_536);
    return {
      ...unit,
      volatile: modules.some((path) => start.includes(path)),
      // Naming every package takes time that a save need not spend.
      ...((facts.supplied || entry.size >= LARGE) && naming(entry, linkedInto)),
      // An output is named by its content, so one that the snapshot lacks differs from what it has.
      compared: [entry.output],
    };
  });
  return [...units, ...rest];
}

function keyedLayer(name: string, project: Project, roots: readonly Root[]): Layer {
  const preferred = { "dependency files": project.dependencyDigest };
  return { name, kind: "build", times: "aged", roots, required: project.required, preferred };
}

export function buildLayer(project: Project, linters: readonly Root[]): Layer {
  const mode = project.inputs["cache-test-results"];
  // With `false`, each job writes an expiry of its own.
  const expiry = mode === "false" ? [] : ["testexpire.txt"];
  const cache = cacheRoot("GOCACHE", project.buildCache, [VOUCHED_FILE, RUNS_FILE, ...expiry]);
  let repeated: number | undefined;
  return {
    ...keyedLayer("build", project, [cache, ...linters]),
    ...(mode === "true" && { sources: { roots: outermost(project.modules), settleMs: SETTLE_MS, exactTimes: true } }),
    afterRestore: async ({ restored }) => {
      if (!restored) return;
      // A fresh cache has nothing for Go to trim. One that stays on its disk has this file, and Go goes on trimming it.
      if (!existsSync(join(cache.path, "trim.txt")))
        writeBookkeeping(cache.path, "trim.txt", `${Math.floor(Date.now() / 1000)}`);
      await forgetUnvouched(project);
    },
    beforeSave: () => {
      writeVouched(project);
      if (mode === "auto") repeated ??= countRepeatedRuns(project);
    },
    select: async (facts) => [
      ...(await selectGoEntries(facts, cache, project)),
      ...(await selectLinterEntries(facts, linters, project)),
    ],
    count: (facts) => countPackages(facts, cache, project),
    advice: () =>
      repeated
        ? `"cache-test-results: true" would have reused up to ${repeated} more test ${repeated === 1 ? "result" : "results"}. Set it only if Go can see all that your tests read.`
        : undefined,
  };
}

export function toolsLayer(project: Project, linters: readonly Root[]): Layer {
  return {
    ...keyedLayer("tools", project, linters),
    select: (facts) => selectLinterEntries(facts, linters, project),
  };
}

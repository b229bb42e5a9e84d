import { isAbsolute, join, posix, resolve, sep } from "node:path";
import {
  type FoundFile,
  type Layer,
  outermost,
  type Root,
  type SaveFacts,
  type Unit,
  userCacheFolder,
} from "@cache-presets/core";
import { ENTRY, type Entry, type GoEntry, inspectEntry, OUTPUT, peek, readEntry, subEntry } from "./entries.ts";
import type { Context } from "./inputs.ts";
import { Claims } from "./native/claims.ts";
import { factOf } from "./native/facts.ts";
import { compiledIn, Packages } from "./native/packages.ts";
import { CLAIMS_MARK, forgetUnclaimed, markAsClaimed } from "./native/unclaimed.ts";
import { timesOfOutsideReads } from "./outside-inputs.ts";
import type { Project } from "./project.ts";
import { expiryOf, writeBookkeeping } from "./test-results.ts";

// Go refreshes an entry's time only once it is an hour old. Restored entries are older than that; others may not be.
const REFRESH_MS = 3_600_000;
// Go keeps no result of a test that opened a file younger than two seconds.
const SETTLE_MS = 2100;
// A result is stored this soon after its log, without which Go cannot find it.
const SAME_RUN_NS = 100_000_000n;
// Core keeps the history of large units, by their names.
const LARGE = 6e6;

/** The unit of an entry that is whole, with the files in it. */
interface Pair {
  readonly unit: Unit;
  readonly file: FoundFile;
  readonly entry: Entry;
  readonly output: FoundFile;
}

function cacheRoot(name: string, path: string): Root {
  return {
    name,
    path,
    // The directory is the user's choice, and may hold more than a cache.
    skip: (relative) => !/^([0-9a-f]{2}|fuzz|testexpire\.txt)($|\/)/.test(relative) && relative !== CLAIMS_MARK,
    namedByContent: (relative) => OUTPUT.test(relative),
  };
}

export function toolRoots(context: Context): Root[] {
  const { GOLANGCI_LINT_CACHE, STATICCHECK_CACHE } = context.env;
  return Object.entries({ "golangci-lint": GOLANGCI_LINT_CACHE, staticcheck: STATICCHECK_CACHE }).flatMap(
    ([name, setting]) => {
      const path = setting || join(userCacheFolder(context.env), name);
      return isAbsolute(path) ? [cacheRoot(name, resolve(path))] : [];
    },
  );
}

/** One unit for each entry, with the output that it names. `rest` are the units that need no more thought. */
function pairEntries({ files, restoredAtMs }: SaveFacts, root: Root): { pairs: Pair[]; rest: Unit[] } {
  const own = files.filter((file) => file.root === root.name);
  const unit = (file: FoundFile): Unit => ({
    name: `${root.name}/${file.relative}`,
    paths: [file.path],
    verdict: file.mtimeMs > restoredAtMs - REFRESH_MS ? "used" : "idle",
    // Entries hold the time at which they were written, and so do many outputs.
    compared: [],
  });
  const outputs = new Map(own.filter((file) => OUTPUT.test(file.relative)).map((file) => [file.relative, file]));
  const entryFiles = own.filter((file) => ENTRY.test(file.relative));
  const linkerMessages = new Set(entryFiles.map((file) => subEntry(file.relative, "link-stdout")));
  const named = new Set<string>();
  const pairs: Pair[] = [];
  const rest: Unit[] = [];
  for (const file of entryFiles) {
    const entry = readEntry(file.path);
    const output = entry && outputs.get(entry.output);
    if (!entry || !output) {
      rest.push(entry ? { ...unit(file), verdict: "dropped", reason: "its output is gone" } : unit(file));
      continue;
    }
    named.add(entry.output);
    const whole = { ...unit(file), paths: [file.path, output.path] };
    // Every link writes this entry again, with a new time stamp, and Go does without it.
    if (linkerMessages.has(file.relative)) rest.push({ ...whole, verdict: "dropped", reason: "the linker's messages" });
    else pairs.push({ unit: whole, file, entry, output });
  }
  const unnamed = [...outputs.values()].filter((file) => file.relative.endsWith("-d") && !named.has(file.relative));
  return { pairs, rest: [...rest, ...unnamed.map(unit)] };
}

function selectToolEntries(facts: SaveFacts, root: Root): Unit[] {
  const { pairs, rest } = pairEntries(facts, root);
  return [...pairs.map(({ unit }) => unit), ...rest];
}

async function judgeOfKinds(
  project: Project,
  context: Context,
): Promise<(entry: GoEntry, pair: Pair) => Partial<Unit>> {
  const keepsResults = context.inputs["cache-test-results"];
  const unchecked = keepsResults ? await timesOfOutsideReads(project, context) : [];
  const expiry = expiryOf(project.buildCache);
  const modules = project.modules.map((path) => Buffer.from(path.replaceAll(sep, "/")).toString("latin1"));
  return (entry, { output }) => {
    switch (entry.kind) {
      case "package index":
        // Its key holds the times of a directory's files, which each new install of Go changes. It is soon made again.
        return { verdict: "dropped", reason: "the index of one directory" };
      case "test log":
      case "test result":
        if (unchecked.some((time) => entry.time >= time && entry.time < time + SAME_RUN_NS)) {
          return { verdict: "dropped", reason: "the test read a file outside its module" };
        }
        if (keepsResults && entry.time >= expiry) return { volatile: true };
        return { verdict: "dropped", reason: "a test result that will not be reused" };
      case "package": {
        // A compiled package names its sources near its start.
        const start = output.restored ? "" : peek(output.path, 65_536);
        return { volatile: modules.some((path) => start.includes(path)) };
      }
      default:
        return {};
    }
  };
}

const isCompiled = ({ kind }: GoEntry): boolean => kind === "package" || kind === "executable";

/** An entry's own name changes with every edit. This one lasts. */
function naming(entry: GoEntry, packages: Packages): Partial<Unit> {
  if (!isCompiled(entry)) return {};
  const [compiled] = entry.kind === "package" ? [compiledIn(entry)] : packages.rootsOf(entry);
  if (!compiled) return {};
  const own = compiled.files.find((file) => file.includes("/") && !file.startsWith("$GOROOT"));
  const name = compiled.importPath === "main" && own ? `main (${posix.dirname(own)})` : compiled.importPath;
  return { name: entry.kind === "package" ? name : `the executable of ${name}` };
}

async function selectGoEntries(facts: SaveFacts, root: Root, project: Project, context: Context): Promise<Unit[]> {
  const { pairs, rest } = pairEntries(facts, root);
  const judge = await judgeOfKinds(project, context);
  const found = new Map(pairs.map((pair) => [inspectEntry(root.path, pair.file.relative, pair.entry), pair]));
  const entries = [...found.keys()];
  const packages = new Packages(entries, project, (entry) => found.get(entry)?.unit.verdict === "used");
  // What is only compared needs no claim, and naming every package takes time that a save need not spend.
  const rulings = facts.supplied ? undefined : await new Claims(packages, project, context, facts).rule(entries);
  const units = Array.from(found, ([entry, pair]) => ({
    ...pair.unit,
    ...judge(entry, pair),
    ...((!rulings || entry.size >= LARGE) && naming(entry, packages)),
    // An output is named by its content, so one that the snapshot lacks differs from what it has.
    ...(rulings ? rulings.get(entry) : isCompiled(entry) && { compared: [entry.output] }),
  }));
  return [...units, ...rest];
}

function keyedLayer(name: string, project: Project, roots: readonly Root[]): Layer {
  const preferred = { "dependency files": project.dependencyDigest };
  return { name, kind: "build", times: "aged", roots, required: project.required, preferred };
}

export function buildLayer(project: Project, tools: readonly Root[], context: Context): Layer {
  const keepsResults = context.inputs["cache-test-results"];
  const cache = cacheRoot("GOCACHE", project.buildCache);
  const layer: Layer = {
    ...keyedLayer("build", project, [cache, ...tools]),
    // A fresh cache has nothing for Go to trim. One that stays on its disk has this file, and Go goes on trimming it.
    afterRestore: ({ restored }) => {
      if (!restored) return;
      writeBookkeeping(project.buildCache, "trim.txt", `${Math.floor(Date.now() / 1000)}`, "create");
      forgetUnclaimed(project);
    },
    beforeSave: () => markAsClaimed(project),
    fact: (name) => factOf(name, context),
    select: async (facts) => [
      ...(await selectGoEntries(facts, cache, project, context)),
      ...tools.flatMap((root) => selectToolEntries(facts, root)),
      ...(keepsResults
        ? []
        : [{ name: "testexpire.txt", paths: [join(cache.path, "testexpire.txt")], verdict: "dropped" as const }]),
    ],
  };
  if (!keepsResults) return layer;
  return { ...layer, sources: { roots: outermost(project.modules), settleMs: SETTLE_MS } };
}

export function toolsLayer(project: Project, tools: readonly Root[]): Layer {
  return {
    ...keyedLayer("tools", project, tools),
    select: (facts) => tools.flatMap((root) => selectToolEntries(facts, root)),
  };
}

import { readFileSync } from "node:fs";
import { type FoundFile, type Layer, type SaveFacts, type Unit, unitsByUse } from "@cache-presets/core";
import { countTasks, startOf } from "./count.ts";

/** Folders of `caches` whose entries are named by a hash of their inputs. A number is a release of Gradle. */
const PLACE =
  /^(?:(?:jars|transforms)-\d+|\d[^/]*\/(?:transforms|scripts|groovy-dsl|kotlin-dsl(?:\/scripts|\/accessors)?|dependencies-accessors|generated-gradle-jars|executionHistory))/;
/** In Gradle 7, this says which scripts or transforms are finished. */
const HISTORY = "executionHistory.bin";
const ENTRY = new RegExp(
  `${PLACE.source}/(?:(?:o_)?[0-9a-z]{20,}(?:-[A-Za-z]+)?|gradle-[^/]+\\.jar|${HISTORY})(?=/|$)`,
);
const ON_THE_WAY = new RegExp(`${PLACE.source}$|^\\d[^/]*$`);
/** In Gradle 7, a Groovy script is compiled again without its lock file, which no process holds for long. */
const LOCK = new RegExp(`^(?![^/]+/scripts/)${ENTRY.source}/[^/]+\\.lock$`);
/** What Gradle writes last into an entry. An entry that is one file needs no mark. */
const FINISHED = new RegExp(`${ENTRY.source}(/((metadata|results)\\.bin|cache\\.properties|[^/]+\\.(receipt|jar)))?$`);
/** Gradle does not compress its jars of scripts. */
const SCRIPT = /^(jars-|[^/]+\/(scripts|\w+-dsl)\/).*(\.class|\/(cp_)?(classes|dsl|init|proj|settings)\.jar)$/;

/** A compiled script holds all its text. CI puts credentials into init scripts, and any script may have a URL with some. */
function mayHoldCredentials({ type, restored, relative, path }: FoundFile): boolean {
  if (type !== "file" || restored || !SCRIPT.test(relative)) return false;
  return /InitScript|:\/\/[\w%.+~-]+(:[!-.0-~]+)?@/i.test(readFileSync(path, "latin1"));
}

function selectCompiled(facts: SaveFacts): Unit[] {
  const histories = facts.files.filter(({ relative }) => relative.endsWith(`/${HISTORY}`));
  function objection(name: string, files: readonly FoundFile[]): string | undefined {
    const isFinished =
      histories.some(({ relative }) => name.startsWith(relative.replace(HISTORY, ""))) ||
      files.some(({ type, relative }) => type === "file" && FINISHED.test(relative));
    if (!isFinished) return "it is unfinished";
    return files.some(mayHoldCredentials) ? "the script may hold credentials" : undefined;
  }
  return unitsByUse(facts, ({ relative }) => ENTRY.exec(relative)?.[0], objection);
}

/** Compiled scripts, and transformed dependencies. They do not depend on the job. */
export function compiledLayer(path: string): Layer {
  const skip = (relative: string): boolean =>
    !(ENTRY.test(relative) || ON_THE_WAY.test(relative)) || LOCK.test(relative);
  const roots = [{ name: "caches", path, skip }];
  return { name: "compiled", kind: "build", pooled: true, times: "aged", roots, select: selectCompiled };
}

/** The other layer has these too, and there we can see whether they hold credentials. */
function objectToScript(_: string, [entry]: readonly FoundFile[]): string | undefined {
  const isScript = entry && !entry.restored && /^type=org\.gradle\.kotlin\.dsl\.provider\./m.test(startOf(entry.path));
  return isScript ? "it is a compiled script" : undefined;
}

export function buildCacheLayer(path: string): Layer {
  return {
    name: "build-cache",
    kind: "build",
    // Gradle does not hash a test's variables, so another job's pass says nothing of this one's.
    borrow: false,
    times: "aged",
    roots: [{ name: "caches", path, skip: (relative) => !/^build-cache-\d+(\/[0-9a-f]+)?$/.test(relative) }],
    count: countTasks,
    select: (facts) =>
      unitsByUse(facts, ({ type, relative }) => (type === "file" ? relative : undefined), objectToScript),
  };
}

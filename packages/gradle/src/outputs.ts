import { readFileSync } from "node:fs";
import { type FoundFile, type Layer, unitsByUse } from "@cache-presets/core";
import { countTasks } from "./count.ts";

/** Folders of `caches` whose entries are named by a hash of their inputs. A number is a release of Gradle. */
const PLACE =
  /^(?:(?:jars|transforms)-\d+|\d[^/]*\/(?:transforms|groovy-dsl|kotlin-dsl\/(?:scripts|accessors)|dependencies-accessors|generated-gradle-jars))/;
const ENTRY = new RegExp(`${PLACE.source}/(?:(?:o_)?[0-9a-f]{30,}(?:-[A-Za-z]+)?|gradle-[^/]+\\.jar)(?=/|$)`);
const ON_THE_WAY = new RegExp(`${PLACE.source}$|^\\d[^/]*(/kotlin-dsl)?$`);
const LOCK = new RegExp(`${ENTRY.source}/[^/]+\\.lock$`);
/** What Gradle writes last into an entry. A generated jar is moved into place whole. */
const FINISHED = new RegExp(`${ENTRY.source}(/(metadata\\.bin|results\\.bin|[^/]+\\.(receipt|jar)))?$`);

/** A compiled script holds all its text. CI puts credentials into init scripts, and any script may have a URL with some. */
function mayHoldCredentials({ type, restored, relative, path }: FoundFile): boolean {
  if (type !== "file" || restored || !/^jars-|-dsl\//.test(relative)) return false;
  if (/\/(cp_)?init\.jar$/.test(relative)) return true;
  return relative.endsWith(".class") && /InitScript|:\/\/[\w%.+~-]+(:[!-.0-~]+)?@/i.test(readFileSync(path, "latin1"));
}

function objection(_: string, files: readonly FoundFile[]): string | undefined {
  if (!files.some(({ type, relative }) => type === "file" && FINISHED.test(relative))) return "it is unfinished";
  return files.some(mayHoldCredentials) ? "the script may hold credentials" : undefined;
}

/** Compiled scripts, and transformed dependencies. They do not depend on the job. */
export function compiledLayer(path: string): Layer {
  const skip = (relative: string): boolean =>
    !(ENTRY.test(relative) || ON_THE_WAY.test(relative)) || LOCK.test(relative);
  return {
    name: "compiled",
    kind: "build",
    pooled: true,
    times: "aged",
    roots: [{ name: "caches", path, skip }],
    select: (facts) => unitsByUse(facts, ({ relative }) => ENTRY.exec(relative)?.[0], objection),
  };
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
    select: (facts) => unitsByUse(facts, ({ type, relative }) => (type === "file" ? relative : undefined)),
  };
}

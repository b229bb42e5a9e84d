import { readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import {
  countFiles,
  digest,
  type FoundFile,
  type Layer,
  type SaveFacts,
  type Unit,
  unitsByUse,
} from "@cache-presets/core";
import { expired, INDEXES } from "./indexes.ts";

const FORMAT = /^modules-2\/metadata-[^/]+/;
const MODULE = /^modules-2\/(?:files-[^/]+|metadata-[^/]+\/descriptors)\/([^/]+\/[^/]+\/[^/]+)/;
/** Any other folder of `caches` holds a plugin's downloads, or the keys that verify dependencies. */
const GRADLES_OWN = /^(\d[^/]*|(modules|jars|transforms|build-cache|journal)-\d+|CACHEDIR\.TAG)(\/|$)/;
/** What Gradle writes once it has unpacked a release of itself, or a JDK. */
const UNPACKED = /\.ok$|\/\.ready$/;
const REPLACED = "earlier builds of snapshots";

const isIndex = (relative: string): boolean => FORMAT.test(relative) && INDEXES.includes(posix.basename(relative));

/** `resource-at-url.bin` and `resources-*` stay out: they list URLs, with any credentials in them. */
function skip(relative: string, type?: FoundFile["type"]): boolean {
  if (!GRADLES_OWN.test(relative)) return type === "file" && relative.endsWith(".lock");
  if (type === "directory") return !/^modules-2($|\/(files|metadata)-)/.test(relative);
  return !MODULE.test(relative) && !isIndex(relative);
}

function select(facts: SaveFacts): Unit[] {
  const files = facts.files.filter(({ type }) => type === "file");
  const isNew = ({ mtimeMs }: FoundFile): boolean => mtimeMs >= facts.restoredAtMs;
  const formatOf = ({ relative }: FoundFile): string | undefined => FORMAT.exec(relative)?.[0];
  const formatsInUse = new Set(files.filter((file) => file.atimeMs >= facts.restoredAtMs).map(formatOf));
  // Each build of a snapshot has the same name, in a folder named by its checksum.
  const snapshotOf = ({ relative }: FoundFile): string | undefined =>
    /^(modules-2\/files-.*-SNAPSHOT)\/[^/]+(\/[^/]+)$/.exec(relative)?.slice(1).join("");
  const renewed = new Set(files.filter(isNew).flatMap((file) => snapshotOf(file) ?? []));

  function entryOf(file: FoundFile): string | undefined {
    if (file.root === "toolchains") return `jdks/${file.relative.split("/")[0]}`;
    if (file.root === "wrapper") return /^[^/]+\/[^/]+/.exec(file.relative)?.[0];
    if (!GRADLES_OWN.test(file.relative)) return file.relative.split("/")[0];
    if (file.type === "directory") return undefined;
    if (!isNew(file) && renewed.has(snapshotOf(file) ?? "")) return REPLACED;
    // What only an earlier release of Gradle reads goes as one.
    const format = formatOf(file);
    return format && !formatsInUse.has(format) ? format : (MODULE.exec(file.relative)?.[1] ?? format);
  }

  return unitsByUse(facts, entryOf, (name, own) => {
    if (name === REPLACED) return "a later build was downloaded";
    const isUnfinished = own[0]?.root !== "caches" && !own.some(({ relative }) => UNPACKED.test(relative));
    return isUnfinished ? "it was not unpacked to the end" : undefined;
  });
}

export function downloadsLayer(home: string, scratch: string): Layer {
  const caches = join(home, "caches");
  function standIn(relative: string): string | undefined {
    if (!isIndex(relative)) return undefined;
    const index = readFileSync(join(caches, relative));
    const bytes = expired(posix.basename(relative), index);
    if (bytes.equals(index)) return undefined;
    const copy = join(scratch, `index-${digest(relative)}`);
    writeFileSync(copy, bytes);
    return copy;
  }
  const isLeftOver = (relative: string): boolean => /^[^/]+\/[^/]+\/[^/]+\.(zip|lck|part)$/.test(relative);
  return {
    name: "downloads",
    kind: "download",
    times: "aged",
    roots: [
      { name: "caches", path: caches, skip, standIn },
      { name: "wrapper", path: join(home, "wrapper/dists"), skip: isLeftOver },
      // Beside the JDKs' folders lie their archives and locks.
      {
        name: "toolchains",
        path: join(home, "jdks"),
        skip: (relative, type) => type === "file" && !relative.includes("/"),
      },
    ],
    select,
    count: countFiles("jar", (relative) => /^modules-2\/files-.*\.jar$/.test(relative)),
  };
}

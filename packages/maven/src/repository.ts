import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import {
  countFiles,
  digest,
  type FoundFile,
  type Root,
  readText,
  type SaveFacts,
  type Unit,
  unitsByUse,
} from "@cache-presets/core";
import { type Context, elementIn, findPoms, readXml } from "./folders.ts";

/** Lists a folder's files, each with the id of the repository that it came from. */
const ORIGINS = "_remote.repositories";
/** Says when a folder's metadata was last fetched. It also holds failures, with their URLs. */
const STATUS = "resolver-status.properties";

/** Remembered failures, unfinished downloads, and lists of what was installed. */
const NEVER = /\.(lastUpdated|part|lock|tmp)$|\/(maven-metadata-local|p2-local-metadata)\.[^/]+$/;
/** Some make `.m2` itself the repository. It then holds settings.xml, and the wrapper's URL. */
const SETTINGS = /^[^/]+$|\/mvnw\.url$/;
/** Maven copies these from the file with the snapshot's date, whose name fixes its content. */
const UNDATED_SNAPSHOT = /-SNAPSHOT\/[^/]+-SNAPSHOT[^/]*$/;

export function repositoryRoot(path: string, scratch: string): Root {
  return {
    name: "repository",
    path,
    skip: (relative, type) =>
      type === "file" && [NEVER, SETTINGS, UNDATED_SNAPSHOT].some((name) => name.test(relative)),
    // Time 0 makes Maven ask again, whatever its update policy. An offline build still has the last answer.
    standIn(relative) {
      if (posix.basename(relative) !== STATUS) return undefined;
      const metadata = readdirSync(dirname(join(path, relative))).filter((name) => /^maven-metadata-.+xml$/.test(name));
      const remote = metadata.filter((name) => name !== "maven-metadata-local.xml").sort();
      const text = remote.map((name) => `${name}.lastUpdated=0\n`).join("");
      if (readText(join(path, relative)) === text) return undefined;
      const copy = join(scratch, `status-${digest(text)}`);
      writeFileSync(copy, text);
      return copy;
    },
  };
}

/** The ids of repositories that are folders. Maven would not notice that a commit has replaced a jar there. */
async function folderRepositories(context: Context): Promise<string[]> {
  const declared = (await findPoms(context)).flatMap(
    (pom) => readXml(pom).match(/<(repository|pluginRepository)\s*>.*?<\/\1\s*>/gs) ?? [],
  );
  const isFolder = (xml: string): boolean => /^(file:|\$\{[\w.]*baseUri\})/i.test(elementIn(xml, "url") ?? "");
  return declared.filter(isFolder).flatMap((xml) => elementIn(xml, "id") ?? []);
}

/** By default Maven only warns of a wrong checksum, and keeps the file. */
function isDamaged({ type, restored, path }: FoundFile): boolean {
  const expected = type === "file" && !restored && readText(`${path}.sha1`)?.toLowerCase();
  return !!expected && !expected.includes(createHash("sha1").update(readFileSync(path)).digest("hex"));
}

export async function selectDownloads(facts: SaveFacts, context: Context): Promise<Unit[]> {
  const inRepository = facts.files.filter(({ root }) => root === "repository");
  const foldersWith = (wanted: (name: string) => boolean): Set<string> =>
    new Set(inRepository.filter((file) => wanted(posix.basename(file.relative))).map((file) => dirname(file.path)));
  const mavensOwn = foldersWith((name) => name === ORIGINS || name === STATUS || name.endsWith(".pom"));
  const localIds = ["", ...(await folderRepositories(context))];

  function entryOf({ root, relative, path, type }: FoundFile): string | undefined {
    if (root !== "repository") return /^[^/]+\/[^/]+/.exec(relative)?.[0].concat(` (${root})`);
    const date = /-SNAPSHOT\/[^/]+(-\d{8}\.\d{6}-\d+)[^/]*$/.exec(relative)?.[1] ?? "";
    if (type !== "directory" && mavensOwn.has(dirname(path))) return posix.dirname(relative) + date;
    // Plugins keep Node, databases and the like here, mostly in a folder for each version.
    return type === "directory" ? undefined : /^.*?\/v?\d[^/]*(?=\/)|^[^/]+(\/[^/]+)?/.exec(relative)?.[0];
  }

  return unitsByUse(facts, entryOf, (_, files) => {
    if (files.every((file) => file.restored || file.root !== "repository")) return undefined;
    const origins = readText(join(files[0]?.path ?? "", "..", ORIGINS));
    const isLocal =
      origins === undefined
        ? files.some(({ path }) => path.endsWith(".pom"))
        : localIds.some((id) => origins.includes(`>${id}=`));
    if (isLocal) return "it was installed, or came from a folder";
    return files.some(isDamaged) ? "it does not match its checksum" : undefined;
  });
}

/** A jar that the job installed has no repository in the list of origins. */
export const countJars = countFiles(
  "jar",
  (relative, root) => root === "repository" && relative.endsWith(".jar"),
  ({ path, isNew }) => !isNew || !readText(join(dirname(path), ORIGINS))?.includes(`${basename(path)}>=`),
);

import { createHash } from "node:crypto";
import { lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Host } from "../job/host.ts";
import { addNotes, readNotes } from "../job/notes.ts";
import type { Sources } from "../preset/layer.ts";
import { MAX_ENTRIES, type Source } from "../snapshot/manifest.ts";
import { STAGING_PREFIX } from "../snapshot/roots.ts";
import { digest, readPieces } from "../system/digest.ts";
import type { Environment } from "../system/environment.ts";
import { projectFiles, unlessMissing } from "../system/files.ts";
import { decodeName, namesIn, onDisk } from "../system/names.ts";
import { pacer } from "../system/pacer.ts";
import { isWithin } from "../system/spelling.ts";

/** Where sources are, and where caches lie among them. */
export interface Area {
  readonly roots: readonly string[];
  readonly caches: readonly string[];
}

export interface ListedSource extends Omit<Source, "time"> {
  /** Where a link ends, if that is inside the area. */
  readonly leadsTo?: string;
}

/** These folders hold no sources, for any preset of the job. */
export function noteCaches(host: Host, paths: readonly string[]): void {
  addNotes(host, "caches", paths);
}

export function areaOf({ roots }: Sources, host: Host): Area {
  return { roots, caches: readNotes(host, "caches").filter((cache) => !roots.some((root) => isWithin(root, cache))) };
}

export function covers(area: Area, path: string): boolean {
  return area.roots.some((root) => isWithin(path, root)) && !area.caches.some((cache) => isWithin(path, cache));
}

export async function sourcePaths(area: Area, env: Environment): Promise<string[]> {
  const listings = await Promise.all(area.roots.map((root) => projectFiles(root, env)));
  return [...new Set(listings.flat())].filter((path) => covers(area, path) && !path.includes(STAGING_PREFIX)).sort();
}

/** `undefined` for a file that cannot be read, which then always counts as changed. */
function hashContent(path: string, mode: number): string | undefined {
  const hash = createHash("sha256").update(mode & 0o100 ? "x" : "-");
  try {
    readPieces(path, (piece) => hash.update(piece));
  } catch {
    return undefined;
  }
  return hash.digest("base64url").slice(0, 22);
}

/** The part of a link's hash that says where it leads. The rest stands for what is there. */
export function routeOf(hash: string | undefined): string | undefined {
  return hash?.split(":")[0];
}

export function describeLink(path: string, area: Area): ListedSource {
  const text = decodeName(readlinkSync(onDisk(path), "latin1"));
  let real: string;
  try {
    real = decodeName(realpathSync.native(onDisk(path), "latin1"));
  } catch {
    // It dangles or loops.
    return { path, type: "link", hash: digest(text) };
  }
  // The area itself may be reached through a link, as /tmp is on macOS.
  const spelled = area.roots.flatMap((root) => {
    const realRoot = unlessMissing(() => realpathSync.native(root));
    return realRoot && isWithin(real, realRoot) ? [join(root, real.slice(realRoot.length))] : [];
  });
  const leadsTo = spelled.find((candidate) => covers(area, candidate));
  const stats = statSync(onDisk(real));
  // A directory's files are sources of their own, or else out of sight. Then nothing can vouch for the link.
  const content = stats.isFile() ? hashContent(real, stats.mode) : leadsTo && "directory";
  return { path, type: "link", leadsTo, hash: content && `${digest([text, real])}:${content}` };
}

export function describeDirectory(path: string, area: Area, names = namesIn(path)): ListedSource {
  const counts = (name: string): boolean => !name.startsWith(STAGING_PREFIX) && !area.caches.includes(join(path, name));
  return { path, type: "directory", hash: digest(names.filter(counts).sort()) };
}

/** Every source with its hash, and every directory between one and its root. */
export async function listSources(area: Area, env: Environment): Promise<ListedSource[]> {
  const listed: ListedSource[] = [];
  const directories = new Set<string>();
  const pace = pacer();
  const paths = await sourcePaths(area, env);
  if (paths.length > MAX_ENTRIES) throw new Error(`it has more than ${MAX_ENTRIES} sources. Have git ignore some`);
  for (const path of paths) {
    const stats = lstatSync(onDisk(path));
    if (stats.isSymbolicLink()) listed.push(describeLink(path, area));
    else if (stats.isFile()) listed.push({ path, type: "file", hash: hashContent(path, stats.mode) });
    for (let folder = dirname(path); !directories.has(folder) && covers(area, folder); folder = dirname(folder)) {
      directories.add(folder);
    }
    await pace();
  }
  // A link to a directory that git ignores has no sources behind it to show a change.
  const vouched = (source: ListedSource): ListedSource =>
    source.hash?.endsWith(":directory") && !directories.has(source.leadsTo ?? "")
      ? { ...source, hash: undefined }
      : source;
  const files = new Set(listed.map((source) => source.path));
  const folders = [...directories].filter((path) => !files.has(path)).sort();
  return [...listed.map(vouched), ...folders.map((path) => describeDirectory(path, area))];
}

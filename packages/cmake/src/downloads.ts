// FetchContent's downloads. A snapshot holds an archive or a `.git`, and the stamps by which CMake knows that it has
// them. Each job unpacks them anew, since patches and configure scripts edit the sources.
import { existsSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { type Environment, readText, runTool } from "@cache-presets/core";
import { namesOf, place, walk } from "./disk.ts";
import { readLog, writeLog } from "./graph/ninja-logs.ts";
import type { Download } from "./record.ts";

/** What differs from job to job, and the stamps of the steps that follow the download. */
export const NEVER_KEPT =
  /^_deps\/[^/]+-src\/\.git\/(modules\/.+\/)?(index|logs|FETCH_HEAD|ORIG_HEAD)$|^(_deps\/[^/]+-subbuild|CMakeFiles\/fc-stamp)\/.*(-populate-(update|patch|configure|build|install|test|done)(_disconnected)?|\/(update|patch)\.stamp)$/;
const PATCH_STAMP = /-populate-patch(_disconnected)?$|patch\.stamp$/;
const CREDENTIALS =
  /:\/\/[^/\s"]*:[^/\s"]*@|https?:\/\/[^/\s"]+@|[?&][\w-]*(token|key|signature)=|USERPWD|HTTPHEADER|extraheader/i;
/** CMake would not notice that the tag or the branch has changed. */
const DISCONNECTED = /"UPDATE_DISCONNECTED" "(true|on|yes|1)"|set\(can_fetch NO/i;
const OWN_COMMITS = /\t(commit|am|cherry-pick|merge|revert)\b/;

/** The paths of a dependency, relative to the build folder. Those with `fc-` and `-tmp` serve policy CMP0168. */
function layoutOf(name: string): { source: string; subbuild: string; stamps: string[]; kept: string[] } {
  const [source, subbuild] = [`_deps/${name}-src`, `_deps/${name}-subbuild`];
  const stamps = [`${subbuild}/${name}-populate-prefix`, `CMakeFiles/fc-stamp/${name}`, `CMakeFiles/fc-tmp/${name}`];
  return { source, subbuild, stamps, kept: [...stamps, `_deps/${name}-tmp`, `${source}/.git`] };
}

const stampsOf = (folder: string, name: string): string[] =>
  layoutOf(name).stamps.flatMap((part) => walk(join(folder, part)));
const isClone = (stamps: readonly string[]): boolean => stamps.some((path) => path.endsWith("-gitclone.cmake"));

/** Whether this job's configure asked for it. */
export const isPopulated = (folder: string, name: string): boolean =>
  stampsOf(folder, name).some((path) => PATCH_STAMP.test(path));

/** The dependencies that are worth keeping and safe to keep, each with its absolute paths. */
export function findDownloads(folder: string): (Download & { paths: string[] })[] {
  return namesOf(join(folder, "_deps")).flatMap((entry) => {
    const name = entry.replace(/-src$/, "");
    if (name === entry || !isPopulated(folder, name)) return [];
    const { source, subbuild, kept } = layoutOf(name);
    const stamps = stampsOf(folder, name);
    const scripts = [...stamps.filter((path) => /\.(cmake|txt)$/.test(path)), join(folder, subbuild, "CMakeLists.txt")];
    const git = join(folder, source, ".git");
    const text = [...scripts, join(git, "config")].map((file) => readText(file) ?? "").join("\n");
    const has = (script: string): boolean => stamps.some((path) => basename(path).startsWith(`${script}-${name}`));
    const canUnpack = isClone(stamps)
      ? !DISCONNECTED.test(text) && !OWN_COMMITS.test(readText(join(git, "logs", "HEAD")) ?? "")
      : has("download") && has("extract");
    if (!canUnpack || CREDENTIALS.test(text)) return [];
    const log = [...readLog(join(folder, subbuild))].filter(([output]) => /-populate-(mkdir|download)$/.test(output));
    return [{ name, log: log.sort(), paths: kept.map((part) => join(folder, part)) }];
  });
}

export function removeDownload(folder: string, name: string): void {
  const { source, subbuild, kept } = layoutOf(name);
  for (const part of [source, subbuild, ...kept]) rmSync(join(folder, part), { recursive: true, force: true });
}

/** Leaves a dependency as CMake's download step did. Returns whether that worked; if not, none of it is left. */
export async function supplyDownload(
  { name, log }: Download,
  shelf: string,
  folder: string,
  env: Environment,
): Promise<boolean> {
  const { source, subbuild, kept } = layoutOf(name);
  if (existsSync(join(folder, source)) || stampsOf(shelf, name).length === 0) return false;
  // In the past, so that a stamp is older than whatever the configure rewrites.
  const timeMs = Date.now() - 2000;
  for (const part of kept) if (existsSync(join(shelf, part))) place(join(shelf, part), join(folder, part), timeMs);
  writeLog(join(folder, subbuild), log, timeMs);

  const stamps = stampsOf(folder, name);
  const run = async (program: string, ...args: string[]): Promise<boolean> =>
    (await runTool(program, args, { cwd: folder, env }))?.code === 0;
  // With its folder named, git cannot take the checkout around it for the repository.
  const git = (...args: string[]): Promise<boolean> => run("git", "-C", source, "--git-dir=.git", ...args);
  const unpacked = isClone(stamps)
    ? (await git("checkout", "--force", "--detach")) &&
      (!existsSync(join(folder, source, ".gitmodules")) || (await git("submodule", "update", "--force", "--recursive")))
    : await run("cmake", "-P", stamps.find((path) => basename(path).startsWith(`extract-${name}`)) ?? "");
  if (!unpacked) removeDownload(folder, name);
  return unpacked;
}

import { dirname } from "node:path";
import { statTarget } from "../system/files.ts";
import type { Count, CountFacts, FileFilter, FoundFile, Root, SaveFacts, Unit, UsedFile } from "./layer.ts";

/** Under `relatime`, a file that was on disk before the job shows one read a day. */
const DAY_MS = 86_400_000;

/** Whether a file with these times may have been read since then, and not show it. APFS shows one read for each write. */
export function mayHideRead({ atimeMs, mtimeMs }: Pick<FoundFile, "atimeMs" | "mtimeMs">, sinceMs: number): boolean {
  return process.platform === "darwin" ? atimeMs >= mtimeMs : atimeMs > sinceMs - DAY_MS;
}

/** Whether the disk shows reads, by folders that we have listed since then. Windows notes a read up to an hour late. */
export function showsReads(folders: readonly string[], sinceMs: number): boolean {
  const showsListing = (folder: string): boolean => {
    const stats = statTarget(folder);
    return stats !== undefined && stats.atimeMs > Math.max(stats.ctimeMs, sinceMs);
  };
  return process.platform !== "win32" && folders.some(showsListing);
}

/**
 * Units for a tool that reads what it uses, in a layer whose times are `aged`. Where nothing tells used entries from
 * others, because the tool did not run or the disk keeps no access times, all are `needed`: they stay, but this job
 * does not hold on to them, so a job that can tell still drops them.
 * @param entryOf names the entry that a file, link or folder belongs to. A file in none is always kept, and a folder in
 * none goes with the last of its files.
 * @param objection gives a reason to leave a whole entry out.
 */
export function unitsByUse(
  { files, restoredAtMs }: Pick<SaveFacts, "files" | "restoredAtMs">,
  entryOf: (file: FoundFile) => string | undefined,
  objection?: (name: string, files: readonly FoundFile[]) => string | undefined,
): Unit[] {
  const entries = new Map<string, FoundFile[]>();
  const others: FoundFile[] = [];
  for (const file of files) {
    const name = entryOf(file);
    if (name === undefined) others.push(file);
    else if (!entries.get(name)?.push(file)) entries.set(name, [file]);
  }
  // Our own scan lists the folders, so their times say nothing.
  const isUsed = ({ type, restored, atimeMs, mtimeMs }: FoundFile): boolean =>
    type === "file" && Math.max(atimeMs, mtimeMs) >= restoredAtMs - (restored ? 0 : DAY_MS);
  const restored = files.filter((file) => file.restored && file.type === "file" && file.size > 0);
  const canTell =
    restored.some(isUsed) ||
    (files.some(isUsed) &&
      (restored.length === 0 || showsReads([...new Set(restored.map(({ path }) => dirname(path)))], restoredAtMs)));

  const units = Array.from(entries, ([name, own]): Unit => {
    const paths = own.map((file) => file.path);
    const reason = objection?.(name, own);
    if (reason) return { name, paths, verdict: "dropped", reason };
    return { name, paths, verdict: own.some(isUsed) ? "used" : canTell ? "idle" : "needed" };
  });
  const rest = (folders: boolean): string[] =>
    others.filter(({ type }) => (type === "directory") === folders).map((file) => file.path);
  units.push({ name: "other files", paths: rest(false), verdict: "needed" });
  return [...units, { name: "folders", paths: rest(true), verdict: "dropped", reason: "nothing in them is kept" }];
}

/** Drops every file of these roots that no other unit keeps. */
export function theRest(roots: readonly Root[]): Unit {
  return { name: "the rest", paths: roots.map((root) => root.path), verdict: "dropped", reason: "in no package" };
}

/** A layer's `count` for a tool that reads one file for each thing that it uses, and writes one for each that it lacks. */
export function countFiles(noun: string, wanted: FileFilter, counts = (_: UsedFile): boolean => true) {
  return ({ usedFiles }: CountFacts): Count | undefined => {
    const used = usedFiles(wanted)?.filter(counts);
    const built = used?.filter(({ isNew }) => isNew).map(() => ({})) ?? [];
    return used && { noun, reused: used.length - built.length, built };
  };
}

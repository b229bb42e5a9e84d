import { readFileSync } from "node:fs";
import type { Build } from "@cache-presets/cargo-cleaner";
import { digest, onDisk, runGit } from "@cache-presets/core";
import type { Context } from "../inputs.ts";
import { childrenOf, statOf, treeOf } from "./scene.ts";

export interface Commit {
  /** Stands for all that git can say of it. */
  readonly digest: string;
  /** Its id as it is usually shortened, and the event's if that is another. */
  readonly ids: readonly string[];
  readonly tags: readonly string[];
}

const SHORT_ID = 7;
/** How much of one unit's results is searched. */
const MOST_BYTES = 64e6;

export async function readCommit({ job, env }: Context, roots: readonly string[]): Promise<Commit> {
  const heads = await Promise.all(roots.map((cwd) => runGit(["log", "-1", "--format=%H %D"], { cwd, env })));
  const lines = [job.commit, ...heads].filter((line): line is string => Boolean(line));
  const tags = lines.flatMap((line) => Array.from(line.matchAll(/tag: ([^,\s]+)/g), ([, tag = ""]) => tag));
  return {
    digest: digest([lines, job.ref]),
    ids: [...new Set(lines.map((line) => line.slice(0, SHORT_ID)))],
    tags: [...new Set([...tags, ...(job.ref.type === "tag" ? [job.ref.name] : [])])],
  };
}

/** Whether a unit's results hold the commit's id or tag, however it came by them. */
export function holdsCommit(
  { run, outputs, origin }: Build,
  written: readonly string[],
  { ids, tags }: Commit,
): boolean {
  const local = origin === "local";
  // A dependency's OUT_DIR may hold a whole C build, and its own version may read like our tag.
  const results = run ? [run.output, ...(local ? treeOf : childrenOf)(run.outDirectory)] : outputs;
  const marks = run && local ? [...ids, ...tags] : ids;
  let room = local ? MOST_BYTES : MOST_BYTES / 64;
  const files = [...results, ...written].flatMap((path) => {
    const stats = statOf(path);
    return stats?.isFile() ? [{ path, size: stats.size }] : [];
  });
  return files
    .sort((a, b) => a.size - b.size)
    .some(({ path, size }) => {
      room -= size;
      const bytes = room < 0 ? undefined : readFileSync(onDisk(path));
      return marks.some((mark) => bytes?.includes(mark));
    });
}

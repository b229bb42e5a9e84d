import { closeSync, openSync, readSync } from "node:fs";
import { constants, gunzipSync } from "node:zlib";
import type { Count, CountFacts } from "@cache-presets/core";

const START_BYTES = 2048;

/** An entry is a `.tar.gz` that begins with the properties of the work that made it. Empty if it is damaged. */
export function startOf(path: string): string {
  const [start, file] = [Buffer.alloc(START_BYTES), openSync(path, "r")];
  try {
    const bytes = start.subarray(0, readSync(file, start));
    return gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).toString("utf8", 0, START_BYTES);
  } catch (error) {
    if (String(Object(error).code).startsWith("Z_")) return "";
    throw error;
  } finally {
    closeSync(file);
  }
}

/** The build cache also holds compiled scripts and transforms. Only a task's identity is a path. */
export function countTasks({ usedFiles }: CountFacts): Count | undefined {
  const tasks = usedFiles((relative) => /\/[0-9a-f]+$/.test(relative))?.flatMap(({ path, isNew }) => {
    const start = startOf(path);
    const [name, ms, end] = ["identity", "executionTime", "creationTime"].map((key) =>
      new RegExp(`^${key}=(.*)`, "m").exec(start)?.[1]?.replaceAll("\\", ""),
    );
    return name?.startsWith(":") ? { name, isNew, ms: Number(ms) || 0, end: Number(end) } : [];
  });
  if (!tasks) return undefined;
  const reused = tasks.filter(({ isNew }) => !isNew);
  const cause = reused.length > 0 ? "it is new, or its inputs changed" : undefined;
  return {
    noun: "task",
    reused: reused.length,
    spans: reused.flatMap(({ ms, end }) => (end > 0 ? [[end - ms, end] as const] : [])),
    built: tasks.filter(({ isNew }) => isNew).map(({ name, ms }) => ({ name, cause, ms: ms || undefined })),
  };
}

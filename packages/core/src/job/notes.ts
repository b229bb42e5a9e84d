// What one step leaves for the job's later steps, of this action or another.
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { unlessMissing } from "../system/files.ts";
import type { Host } from "./host.ts";

type JobFolder = Pick<Host, "jobFolder">;

const fileOf = ({ jobFolder }: JobFolder, topic: string): string => join(jobFolder, `cache-presets-${topic}`);

/** @param topic goes into a file's name */
export function addNotes(host: JobFolder, topic: string, notes: readonly string[]): void {
  if (notes.length > 0) appendFileSync(fileOf(host, topic), notes.map((note) => `${note}\0`).join(""));
}

/** The oldest first. */
export function readNotes(host: JobFolder, topic: string): string[] {
  const text = unlessMissing(() => readFileSync(fileOf(host, topic), "utf8")) ?? "";
  return text.split("\0").slice(0, -1);
}

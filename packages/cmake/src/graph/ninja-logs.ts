// Ninja's two records: `.ninja_log` has the commands that ran, and `.ninja_deps` the headers that they read.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { readText, unlessUnreadable } from "@cache-presets/core";

export interface Logged {
  /** The log's version and the command's hash, which means nothing in another version. */
  readonly stamp: string;
  readonly durationMs: number;
}

const DEPS_HEAD = Buffer.from("# ninjadeps\n\x04\0\0\0", "latin1");
const IS_DEPS = 0x8000_0000;
/** On Windows, Ninja counts tenths of microseconds from this moment. */
const WINDOWS_EPOCH_MS = 978_296_800_000n;

/** Just after a time in milliseconds. */
function ninjaTime(timeMs: number): bigint {
  const after = BigInt(timeMs + 1);
  return process.platform === "win32" ? (after - WINDOWS_EPOCH_MS) * 10_000n : after * 1_000_000n;
}

/** The latest run, by the name of each output. */
export function readLog(folder: string): Map<string, Logged> {
  const [head = "", ...lines] = (readText(join(folder, ".ninja_log")) ?? "").split("\n");
  const log = new Map<string, Logged>();
  for (const [start, end, , name, hash] of lines.map((line) => line.split("\t"))) {
    if (name && hash) log.set(name, { stamp: `${head}\t${hash}`, durationMs: Number(end) - Number(start) });
  }
  return log;
}

export function writeLog(folder: string, log: readonly (readonly [string, Logged])[], timeMs: number): void {
  const [head] = log[0]?.[1].stamp.split("\t") ?? [];
  const lines = log.map(([name, { stamp, durationMs }]) =>
    [0, durationMs, ninjaTime(timeMs), name, stamp.split("\t")[1]].join("\t"),
  );
  if (head) writeFileSync(join(folder, ".ninja_log"), `${[head, ...lines].join("\n")}\n`);
}

/** Each output's headers. The file is a run of records: a path, which gets the next number, or a list of numbers. */
export function readDeps(folder: string): Map<string | undefined, string[]> {
  const bytes = unlessUnreadable(() => readFileSync(join(folder, ".ninja_deps")));
  const deps = new Map<string | undefined, string[]>();
  if (!bytes?.subarray(0, DEPS_HEAD.length).equals(DEPS_HEAD)) return deps;
  const names: string[] = [];
  for (let at = DEPS_HEAD.length; at + 4 <= bytes.length; ) {
    const head = bytes.readUInt32LE(at);
    const record = bytes.subarray(at + 4, at + 4 + (head % IS_DEPS));
    at += 4 + (head % IS_DEPS);
    if (at > bytes.length) break;
    if (head < IS_DEPS) names.push(record.toString("utf8", 0, record.length - 4).replace(/\0+$/, ""));
    else {
      const ids = Array.from({ length: record.length / 4 - 3 }, (_, index) => record.readUInt32LE(12 + 4 * index));
      const headers = ids.map((id) => names[id] ?? "");
      deps.set(names[record.readUInt32LE(0)], headers);
    }
  }
  return deps;
}

export function writeDeps(folder: string, deps: readonly (readonly [string, string[]])[], timeMs: number): void {
  const records: Buffer[] = [DEPS_HEAD];
  const ids = new Map<string, number>();
  const words = (values: readonly number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
  const idOf = (name: string): number => {
    const known = ids.get(name);
    if (known !== undefined) return known;
    const padded = Buffer.alloc(4 * Math.ceil(Buffer.byteLength(name) / 4));
    padded.write(name);
    records.push(words([padded.length + 4]), padded, words([~ids.size]));
    return ids.set(name, ids.size).size - 1;
  };
  const time = [ninjaTime(timeMs) & 0xffff_ffffn, ninjaTime(timeMs) >> 32n].map(Number);
  for (const [output, headers] of deps) {
    const body = [idOf(output), ...time, ...headers.map(idOf)];
    records.push(words([IS_DEPS + 4 * body.length, ...body]));
  }
  writeFileSync(join(folder, ".ninja_deps"), Buffer.concat(records));
}

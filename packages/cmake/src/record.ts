// What a snapshot says of a build folder's files, and what a job's configure leaves for its save.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { unlessUnreadable } from "@cache-presets/core";
import * as v from "valibot";

export interface BuildFolder {
  readonly path: string;
  /** Where the restore put its snapshot. */
  readonly shelf: string;
}

/**
 * One thing on which a step rests, and its state. All but `value` are paths:
 * - `header`, `file`: it read this. Headers are those in its depfile.
 * - `rival`: a search could have found this. Any other that a search can find is new.
 * - `time`: it holds this file's modification time.
 */
const Fact = v.tuple([v.picklist(["header", "file", "rival", "time", "value"]), v.string(), v.string()]);
export type Fact = Readonly<v.InferOutput<typeof Fact>>;

const Logged = v.object({ stamp: v.string(), durationMs: v.number() });

const Built = v.object({
  /** Its first output. */
  name: v.string(),
  /** The state of each path that it wrote. */
  files: v.record(v.string(), v.string()),
  /** Indexes into the record's facts. Thousands of steps rest on the same headers. */
  facts: v.array(v.number()),
  ...v.partial(Logged).entries,
});

const Download = v.object({ name: v.string(), log: v.array(v.tuple([v.string(), Logged])) });
export type Download = v.InferOutput<typeof Download>;

const Stored = v.object({ facts: v.array(Fact), steps: v.array(Built), downloads: v.array(Download) });

export interface Built extends Omit<v.InferOutput<typeof Built>, "facts"> {
  readonly facts: readonly Fact[];
}

export interface BuildRecord {
  readonly steps: readonly Built[];
  readonly downloads: readonly Download[];
}

const Toolchain = v.object({
  language: v.string(),
  compiler: v.string(),
  state: v.string(),
  includes: v.array(v.string()),
  libraryFolders: v.array(v.string()),
  libraries: v.array(v.string()),
});
export type Toolchain = v.InferOutput<typeof Toolchain>;

const Note = v.object({
  /** The time that supplied files were given. */
  suppliedMs: v.number(),
  /** When each configure began and ended. */
  configures: v.array(v.tuple([v.number(), v.number()])),
  /** All that the first one left, relative to the folder. */
  configured: v.array(v.string()),
  /** As the configure's variables made them. The post step has other variables. */
  toolchains: v.array(Toolchain),
  /** The names of the steps whose facts held, and why each other one's did not. */
  held: v.array(v.string()),
  reasons: v.array(v.tuple([v.string(), v.string()])),
});
export type Note = v.InferOutput<typeof Note>;

export const recordFile = (folder: string): string => join(folder, "CMakeFiles", "cache-presets.json");

function read<Schema extends v.GenericSchema>(file: string, schema: Schema): v.InferOutput<Schema> | undefined {
  const text = unlessUnreadable(() => readFileSync(file, "utf8"));
  const { success, output } = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), text);
  return success ? output : undefined;
}

/** Empty if there is none. */
export function readRecord(folder: string): BuildRecord {
  const { facts = [], steps = [], downloads = [] } = read(recordFile(folder), Stored) ?? {};
  const never: Fact = ["value", "its record", ""];
  return { downloads, steps: steps.map((step) => ({ ...step, facts: step.facts.map((at) => facts[at] ?? never) })) };
}

/** The same bytes for the same record, so that a job that built nothing uploads nothing. */
export function encodeRecord({ steps, downloads }: BuildRecord): Buffer {
  const facts: Fact[] = [];
  const places = new Map<string | Fact, number>();
  const placeOf = (fact: Fact): number => {
    const place = places.get(fact) ?? places.get(fact.join("\0")) ?? facts.push(fact) - 1;
    if (!places.has(fact)) places.set(fact, place).set(fact.join("\0"), place);
    return place;
  };
  const packed = steps.map(({ name, files, stamp, durationMs, facts: own }) => {
    return { name, files, stamp, durationMs, facts: own.map(placeOf) };
  });
  return Buffer.from(JSON.stringify({ facts, steps: packed, downloads }));
}

/** `undefined` unless this job configured the folder afresh, and has not wiped it since. */
export function readNote({ path, shelf }: BuildFolder): Note | undefined {
  return existsSync(recordFile(path)) ? read(`${shelf}.json`, Note) : undefined;
}

export function writeNote({ path, shelf }: BuildFolder, note: Note): void {
  writeFileSync(`${shelf}.json`, JSON.stringify(note));
  // The save fills it in.
  writeFileSync(recordFile(path), "");
}

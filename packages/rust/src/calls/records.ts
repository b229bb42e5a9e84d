// The layer of calls on disk: `KEY/STATE/call.json`, and beside it each output under its hash. Outputs are hard links,
// so they take no room. A later step may change one in place, so none is trusted once it has been linked.
import { randomUUID } from "node:crypto";
import {
  chmodSync,
  constants,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { digest, hashFile, type LazyLayer, linkOrCopy, readText, statTarget, writeWhole } from "@cache-presets/core";
import * as v from "valibot";
import { hashOf, listingOf } from "../disk.ts";
import type { Call } from "./arguments.ts";
import { type Keyed, Reads, stateOf } from "./key.ts";
import { folderName, Seal } from "./seal.ts";

export const RECORD = "call.json";
/** Less than the wrapper waits for an answer. */
const LONGEST_FETCH_MS = 45_000;
/** What a download may take beyond the time of the compilation that it spares. */
const FETCH_GRACE_MS = 10_000;

const CallRecord = v.object({
  name: v.string(),
  startedMs: v.optional(v.number(), 0),
  buildMs: v.number(),
  /** Its outputs then differ from one compilation to the next. */
  incremental: v.boolean(),
  /** In a sealed record this is text. It, `depInfo`, `messages` and the outputs are then encrypted. */
  reads: v.union([Reads, v.string()]),
  /** Each name is a path below the output directory. */
  outputs: v.array(
    v.object({ name: v.string(), mode: v.number(), hash: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)) }),
  ),
  /** For fetching ahead: files of the checkout, their hash, and the names of the local calls below. */
  guess: v.optional(v.object({ files: v.array(v.string()), hash: v.string(), below: v.array(v.string()) })),
  /** Not among the outputs, since rustc writes over it in place. */
  depInfo: v.string(),
  messages: v.string(),
});
export type CallRecord = v.InferOutput<typeof CallRecord>;

export function guessHash(files: readonly string[], salt: string): string {
  return digest([salt, files.map((path) => hashOf(path))]);
}

export function readRecord(folder: string): CallRecord | undefined {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), CallRecord), readText(join(folder, RECORD)));
  return parsed.success ? parsed.output : undefined;
}

/** A call's outputs, held until it is known whether they may be kept. */
export interface Held {
  readonly folder: string;
  readonly depInfo: string;
  readonly outputs: readonly {
    readonly name: string;
    readonly mode: number;
    readonly path: string;
    readonly stamp: string;
  }[];
}

/** Not the change time, which each new link moves. */
const sizeAndTime = (path: string): string => `${statTarget(path)?.size} ${statTarget(path)?.mtimeMs}`;

export class Records {
  readonly #top: string;
  readonly #lazy: LazyLayer | undefined;
  readonly #linked = new Set<string>();

  constructor(top: string, lazy: LazyLayer | undefined) {
    this.#top = top;
    this.#lazy = lazy;
  }

  /**
   * Fetches what this job used last time, while cargo starts and compiles. It passes over calls whose sources have
   * changed, and those above them. A wrong guess costs only a download.
   */
  async fetchAhead(salt: string): Promise<void> {
    const unchanged = (this.#lazy?.usedBefore() ?? []).flatMap((path) => {
      const record = basename(path) === RECORD ? readRecord(dirname(path)) : undefined;
      if (!record?.guess || record.guess.hash !== guessHash(record.guess.files, salt)) return [];
      const paths = record.outputs.map(({ hash }) => join(dirname(path), hash));
      const isEarly = record.outputs.some(({ name }) => /^build_script_|\.(rmeta|so|dylib|dll)$/.test(name));
      return { ...record.guess, name: record.name, paths, isEarly };
    });
    const names = new Set(unchanged.map(({ name }) => name));
    const likely = unchanged.filter(({ below }) => below.every((name) => names.has(name)));
    // Cargo asks for libraries and build scripts at once, and for programs and tests last.
    likely.sort((a, b) => Number(b.isEarly) - Number(a.isEarly) || a.below.length - b.below.length);
    await Promise.all(likely.flatMap(({ paths }) => paths).map((path) => this.#lazy?.prefetch(path)));
  }

  /** Writes the outputs of a matching call, or says why not. They must arrive while the wrapper still waits. */
  async replay({ call, key, isSealed }: Keyed, isAwaited: () => boolean): Promise<CallRecord | string | undefined> {
    const states = listingOf(join(this.#top, folderName(key)));
    for (const name of states) {
      const folder = join(this.#top, folderName(key), name);
      const record = readRecord(folder);
      if (!record) continue;
      const { reads } = record;
      const state = await stateOf(
        typeof reads === "string" ? v.parse(Reads, JSON.parse(new Seal(key).open(reads))) : reads,
        call,
      );
      if (folderName(state) !== name) continue;
      const seal = isSealed ? new Seal(key, state) : undefined;
      const sources = (await this.#fetch(folder, record)) && (await this.#open(folder, record, seal));
      if (!sources || !isAwaited()) return "its outputs could not be fetched in time";
      const now = new Date();
      for (const { name, mode, hash, stored } of sources) {
        const path = join(call.outDirectory, name);
        rmSync(path, { force: true });
        mkdirSync(dirname(path), { recursive: true });
        // Its mode tells a program, which macOS must get as a copy.
        if (seal) chmodSync(stored, mode);
        if (statTarget(stored)?.nlink === 1) linkOrCopy(stored, path);
        else copyFileSync(stored, path, constants.COPYFILE_FICLONE);
        this.#linked.add(stored);
        chmodSync(path, mode);
        // Cargo compares a unit's time with those of its dependencies.
        utimesSync(path, now, now);
        if (seal) rmSync(stored);
        else hashOf(path, hash);
      }
      writeFileSync(call.depInfo, seal?.open(record.depInfo) ?? record.depInfo);
      // The save tells use by this.
      utimesSync(join(folder, RECORD), now, now);
      return { ...record, messages: seal?.open(record.messages) ?? record.messages };
    }
    return states.size > 0 ? "its sources changed, or a variable or library that it reads" : undefined;
  }

  async #fetch(folder: string, { outputs, buildMs }: CallRecord): Promise<boolean> {
    const fetching = outputs.map(({ hash }) => {
      const path = join(folder, hash);
      return this.#linked.has(path) ? hashOf(path) === hash : statTarget(path) || this.#lazy?.fetch(path);
    });
    const late = sleep(Math.min(LONGEST_FETCH_MS, FETCH_GRACE_MS + buildMs), [false], { ref: false });
    return (await Promise.race([Promise.all(fetching), late])).every(Boolean);
  }

  /** A record's outputs, each with a file that holds it as rustc wrote it. */
  #open(folder: string, { outputs }: CallRecord, seal: Seal | undefined) {
    const opening = outputs.map(async (output) => {
      const stored = join(folder, seal ? randomUUID() : output.hash);
      await seal?.openFile(join(folder, output.hash), stored);
      return { ...output, stored };
    });
    return Promise.all(opening);
  }

  /** Quick, since the build waits for it. */
  hold(id: string, call: Call, outputs: readonly string[]): Held {
    const folder = join(this.#top, "new", id);
    mkdirSync(folder, { recursive: true });
    const held = outputs.map((output, index) => {
      const path = join(folder, `${index}`);
      linkOrCopy(output, path);
      return {
        name: relative(call.outDirectory, output),
        mode: statTarget(path)?.mode ?? 0o644,
        path,
        stamp: sizeAndTime(path),
      };
    });
    return { folder, depInfo: readFileSync(call.depInfo, "utf8"), outputs: held };
  }

  async keep(
    held: Held,
    { key, isSealed }: Keyed,
    state: string,
    record: Omit<CallRecord, "outputs" | "depInfo">,
  ): Promise<void> {
    const folder = join(this.#top, folderName(key), folderName(state));
    const seal = isSealed ? new Seal(key, state) : undefined;
    const hashing = held.outputs.map(async (output) => {
      const stored = seal ? `${output.path}.sealed` : output.path;
      await seal?.closeFile(output.path, stored);
      return { ...output, stored, hash: hashFile(stored) };
    });
    const hashed = await Promise.all(hashing);
    if (hashed.some(({ path, stamp }) => sizeAndTime(path) !== stamp))
      throw new Error("a later step changed its outputs");
    mkdirSync(folder, { recursive: true });
    for (const { stored, hash } of hashed) {
      renameSync(stored, join(folder, hash));
      this.#linked.add(join(folder, hash));
    }
    const outputs = hashed.map(({ name, mode, hash }) => ({ name, mode, hash }));
    // The state follows from the reads, so they have only the key to hide under.
    const sealed = seal && {
      reads: new Seal(key).close(JSON.stringify(record.reads)),
      depInfo: seal.close(held.depInfo),
      messages: seal.close(record.messages),
    };
    writeWhole(join(folder, RECORD), JSON.stringify({ ...record, outputs, depInfo: held.depInfo, ...sealed }));
  }
}

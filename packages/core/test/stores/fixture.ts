import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test as base } from "vitest";
import type { Key, Store, StoreContext } from "../../src/stores/store.ts";
import type { Environment } from "../../src/system/environment.ts";
import { scratchFolder } from "../../src/testing/scratch.ts";

/** As long as real keys get. */
export const HEAD = `cp-${"x".repeat(30)}-target-b0123456789abcdef-darwin-arm64`;

/** `key("abcd")` has five segments, and `key("ab")` is its first three. */
export function key(letters: string): Key {
  return [HEAD, ...[...letters].map((letter) => letter.repeat(16))];
}

interface Options {
  env?: Environment;
  credentials?: Partial<StoreContext["credentials"]>;
  signal?: AbortSignal;
}

/** A scratch folder, and stores that work in it and are closed when the test ends. */
export function createDesk() {
  const { path, remove } = scratchFolder("store-");
  const temp = join(path, "temp");
  mkdirSync(temp);
  const cleanups: (() => unknown)[] = [];
  const masks: string[] = [];
  const lines: string[] = [];
  const say = (line: string) => void lines.push(line);
  const log = { info: say, debug: say, warn: say, progress: say, mask: (secret: string) => void masks.push(secret) };
  let files = 0;

  function file(bytes: Buffer | string): string {
    const name = join(path, `file-${files++}`);
    writeFileSync(name, bytes);
    return name;
  }

  function closing<T extends { close(): unknown }>(thing: T): T {
    cleanups.unshift(() => thing.close());
    return thing;
  }

  return {
    path,
    temp,
    masks,
    lines,
    file,
    closing,
    open(create: (context: StoreContext) => Store, options: Options = {}): Store {
      const env = { PATH: process.env.PATH, HOME: path, ...options.env };
      const credentials = { username: "", token: "", jobToken: "", ...options.credentials };
      return closing(create({ env, log, temp, credentials, signal: options.signal ?? new AbortController().signal }));
    },
    /** Saves a manifest with this text, and one new pack for each of `contents`. */
    async save(store: Store, under: Key, text: string, contents: (Buffer | string)[] = [], inherited: string[] = []) {
      const packs = await Promise.all(contents.map(async (bytes) => (await store.writeBlob(chunked(bytes), under)).id));
      const { id } = await store.putManifest(under, Buffer.from(text), [...inherited, ...packs]);
      return { id, packs };
    },
    async close() {
      for (const cleanup of cleanups) await cleanup();
      remove();
    },
  };
}

export type Desk = ReturnType<typeof createDesk>;

export const test = base.extend<{ desk: Desk }>({
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads a fixture's needs from this pattern.
  desk: async ({}, use) => {
    const desk = createDesk();
    await use(desk);
    await desk.close();
  },
});

export async function newest(store: Store, ...prefixes: Key[]): Promise<string | undefined> {
  return (await (await store.find(prefixes))?.read())?.toString();
}

/** Prunes all that the store holds. */
export async function pruneAll(store: Store, dryRun = false): Promise<number | undefined> {
  return store.prune(new Set((await store.list()).map(({ id }) => id)), { dryRun });
}

/** Removes only what killed jobs left. */
export const tidy = (store: Store): Promise<unknown> => store.prune(new Set(), { dryRun: false });

export async function* chunked(bytes: Buffer | string, size = 1024 * 1024): AsyncIterable<Buffer> {
  const all = Buffer.from(bytes);
  for (let start = 0; start < all.length; start += size) yield all.subarray(start, start + size);
}

export async function readBlob(store: Store, id: string, start?: number, end = 0): Promise<Buffer | undefined> {
  const chunks = await store.readBlob(id, start === undefined ? undefined : { start, end });
  return chunks && buffer(chunks);
}

/** A moment after all that was saved so far, and before all that is saved next. */
export async function moment(): Promise<Date> {
  const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
  await pause();
  const now = new Date();
  await pause();
  return now;
}

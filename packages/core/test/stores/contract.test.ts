import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { afterAll, describe, expect, vi } from "vitest";
import { openStore } from "../../src/stores/open.ts";
import type { Store } from "../../src/stores/store.ts";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import type { Fault } from "../../src/testing/index.ts";
import { random } from "../fixtures/disk.ts";
import { chunked, createDesk, type Desk, HEAD, key, moment, newest, pruneAll, readBlob, test } from "./fixture.ts";
import { startMinio } from "./minio.ts";
import { LOGIN, startRegistry, type TestRegistry } from "./registry.ts";
import { everyStore, type Judge, type Kind, type Target } from "./targets.ts";

const SEED = process.env.FAULT_SEED || "1";
vi.setConfig({ maxConcurrency: 8 });
const [open, locked] = [await startRegistry(), await startRegistry({ password: true })];
const minio = await startMinio();
afterAll(() => Promise.all([open.close(), locked.close(), minio.close()]));

type Place = Pick<Target, "inputs" | "env" | "lose">;

/** Opens a store as a new job would. */
function connect(desk: Desk, { inputs, env }: Place, signal?: AbortSignal): Store {
  const host = { kind: "runner", env, workspace: desk.path } as const;
  return desk.open((context) => openStore(inputs.store, host, context), { env, credentials: LOGIN, signal });
}

function plainRegistry(store: string, registry: TestRegistry) {
  const lose = (pack: string): void => rmSync(registry.blobFile(pack));
  return { store, start: async (): Promise<Place> => ({ inputs: { store: registry.newAddress() }, env: {}, lose }) };
}

const kinds = everyStore(open, minio);
const plain = [plainRegistry("oci, open", open), plainRegistry("oci, behind a password", locked)];

describe.concurrent.each([...kinds, ...plain])("$store", ({ start }) => {
  test("a lookup gives the newest manifest under the first prefix that has any", async ({ desk }) => {
    const store = connect(desk, await start(desk));
    expect(await store.find([key("abcd"), key("")])).toBeUndefined();

    const first = await desk.save(store, key("abcd"), "first");
    const second = await desk.save(store, key("abcd"), "second");
    await desk.save(store, key("abef"), "third");

    expect(second.id).not.toBe(first.id);
    expect(await newest(store, key("abcd"))).toBe("second");
    expect(await newest(store, key("abc"), key("ab"))).toBe("second");
    for (const prefix of ["abe", "ab", "a", ""]) expect(await newest(store, key(prefix))).toBe("third");
    const misses = [..."012345"].map((digit) => key(`a${digit}`));
    const partsOfSegments = [[HEAD.slice(0, -1)], [HEAD, "aaaa"]];
    const found = await store.find([...misses, ...partsOfSegments, key("abc"), key("a")], { lookupOnly: true });
    expect(found).toMatchObject({ id: second.id, index: 8 });
    expect(String(await found?.read())).toBe("second");
  });

  test("a blob comes back as it was written, whole or by ranges that run side by side", async ({ desk }) => {
    const backend = await start(desk);
    const contents = [randomBytes(3_000_000), Buffer.alloc(1), randomBytes(10)];
    const writer = connect(desk, backend);
    const stored = await Promise.all(contents.map((bytes) => writer.writeBlob(chunked(bytes, 700_001))));
    const [large, tiny, lost] = stored.map(({ id }) => id);
    await writer.putManifest(key("abcd"), Buffer.from("manifest"), [large, tiny, lost]);
    backend.lose(lost);
    const reader = connect(desk, backend);
    const ranges = [0, 1, 65_536, 1_500_000, 2_999_999].flatMap((from) => [
      [from, from + 1],
      [from, 3_000_000],
    ]);

    const parts = await Promise.all(ranges.map(([from, to]) => readBlob(reader, large, from, to)));

    expect(ranges.filter(([from, to], index) => !parts[index]?.equals(contents[0].subarray(from, to)))).toEqual([]);
    expect([large, stored[0].transferred]).toEqual([expect.stringMatching(/^[a-z0-9.:_-]{1,200}$/), 3_000_000]);
    expect((await readBlob(reader, large))?.equals(contents[0])).toBe(true);
    expect([await readBlob(reader, tiny), await reader.hasPack(large)]).toEqual([Buffer.alloc(1), true]);
    await expect(readBlob(reader, large, 2_999_990, 3_000_001)).rejects.toThrow(DamagedError);
    await expect(readBlob(reader, large, 3_000_000, 3_000_001)).rejects.toThrow(DamagedError);
    for (const id of [lost, "..", "no-such-blob"]) {
      const answers = [await reader.hasPack(id), await readBlob(reader, id), await readBlob(reader, id, 0, 1)];
      expect(answers).toEqual([false, undefined, undefined]);
    }
  });

  test("a pack that turns out empty, as when other packs had all its files, is no fault", async ({ desk }) => {
    const store = connect(desk, await start(desk));

    expect(await store.writeBlob(chunked(""))).toMatchObject({ transferred: 0 });
  });

  test("a writer may reuse its buffer, and gets its own error back; a reader may stop early", async ({ desk }) => {
    const store = connect(desk, await start(desk));
    const changed = new Error("a file changed");
    async function* letters(fault?: Error): AsyncIterable<Buffer> {
      const reused = Buffer.alloc(1_000_000);
      for (const letter of "abc") yield reused.fill(letter);
      if (fault) throw fault;
    }

    await expect(store.writeBlob(letters(changed))).rejects.toBe(changed);
    const { id } = await store.writeBlob(letters());
    for await (const _ of (await store.readBlob(id)) ?? []) break;

    expect(String(await readBlob(store, id, 999_999, 1_000_001))).toBe("ab");
    expect(readdirSync(desk.temp)).toEqual([]);
  });

  test("once the time is up, every call throws the signal's reason", async ({ desk }) => {
    const reason = new StoreError("time is up");
    const store = connect(desk, await start(desk), AbortSignal.abort(reason));

    await expect(store.find([key("a")])).rejects.toBe(reason);
    await expect(store.readBlob("a")).rejects.toBe(reason);
    await expect(store.writeBlob(chunked("a"))).rejects.toBe(reason);
    await expect(store.hasPack("a")).rejects.toBe(reason);
    await expect(store.putManifest(key("abcd"), Buffer.from("manifest"), [])).rejects.toBe(reason);
  });
});

describe.concurrent.each([...kinds.filter(({ store }) => store === "dir" || store === "s3"), ...plain])(
  "$store",
  ({ start }) => {
    test("prune removes the snapshots that it is given, and the others stay whole", async ({ desk }) => {
      const store = connect(desk, await start(desk));
      expect(await store.list()).toEqual([]);
      const replaced = await desk.save(store, key("abce"), "replaced", ["shared"]);
      const abandoned = await desk.save(store, key("aeee"), "abandoned", ["its own"]);
      const cut = await moment();
      const kept = await desk.save(store, key("abcd"), "kept", [], replaced.packs);
      const ids = async () => (await store.list()).map(({ id }) => id);
      const old = new Set([abandoned.id, replaced.id]);

      await store.prune(old, { dryRun: true });
      const listed = await store.list();
      expect(await ids()).toEqual([kept.id, abandoned.id, replaced.id]);
      expect(listed.map(({ savedAt }) => savedAt > cut)).toEqual([true, false, false]);
      expect([listed[1].key, String(await listed[1].read())]).toEqual([key("aeee"), "abandoned"]);

      await store.prune(old, { dryRun: false });
      expect(await ids()).toEqual([kept.id]);
      expect(await newest(store, key("ae"))).toBeUndefined();
      for (const prefix of ["abcd", "ab", ""]) expect(await newest(store, key(prefix))).toBe("kept");
      expect(String(await readBlob(store, replaced.packs[0]))).toBe("shared");

      await pruneAll(store);
      expect([await store.list(), await newest(store, key(""))]).toEqual([[], undefined]);
    });
  },
);

/** One job saves and another restores, a request at a time. Returns what came back, and the requests that it took. */
async function saveAndRestore(desk: Desk, target: Target, judge: (request: number) => ReturnType<Judge> | undefined) {
  let requests = 0;
  target.judge = async () => judge(++requests);
  const bytes = randomBytes(50_000);
  const [writer, reader] = [connect(desk, target), connect(desk, target)];
  const { id } = await writer.writeBlob(chunked(bytes));
  await writer.putManifest(key(""), Buffer.from(id), [id]);
  const named = (await newest(reader, key(""))) ?? "";
  const part = await readBlob(reader, named, 100, 40_000);
  return { whole: part?.equals(bytes.subarray(100, 40_000)), requests };
}

const FAULTS: Fault[] = [429, 500, "reset", "cut", "hang"];
const pick = random(SEED);
const passing: { store: string; start: Kind["start"]; fault: Fault; request: number }[] = [];
for (const { store, start } of kinds.filter(({ remote }) => remote)) {
  const desk = createDesk();
  const { requests } = await saveAndRestore(desk, await start(desk), () => undefined).finally(desk.close);
  for (let request = 1; request <= requests; request++) {
    const faults = SEED === "all" ? FAULTS : [FAULTS[pick(FAULTS.length)]];
    passing.push(...faults.map((fault) => ({ store, start, fault, request })));
  }
}

// FAULT_SEED picks a fault for each request. With FAULT_SEED=all each request meets every fault in turn.
test.concurrent.for(passing)(
  "$store rides out $fault at request $request",
  async ({ start, fault, request }, { desk }) => {
    const judge = async (each: number): Promise<Fault | undefined> => (each === request ? fault : undefined);

    const { whole, requests } = await saveAndRestore(desk, await start(desk), judge);

    expect([whole, requests >= request]).toEqual([true, true]);
  },
);

import { randomBytes } from "node:crypto";
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect } from "vitest";
import { dirStore } from "../../src/stores/dir/index.ts";
import { githubStore } from "../../src/stores/github/index.ts";
import { ociStore } from "../../src/stores/oci/index.ts";
import type { Store } from "../../src/stores/store.ts";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import { startCacheService } from "../../src/testing/index.ts";
import { chunked, type Desk, HEAD, key, moment, newest, readBlob, readPack, test } from "./fixture.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { startStandIn } from "./stand-in.ts";

const [open, locked] = [await startRegistry(), await startRegistry({ password: true })];
afterAll(() => Promise.all([open.close(), locked.close()]));

/** An empty store, which each call of `connect` opens as a new job would. */
interface Backend {
  connect(signal?: AbortSignal): Store;
  lose(pack: string): unknown;
}

function github(protocol: "v1" | "v2") {
  return async (desk: Desk): Promise<Backend> => {
    const service = desk.closing(await startCacheService({ protocol }));
    return {
      connect: (signal) => desk.open(githubStore, { env: service.env(), signal }),
      lose: (pack) => service.evict((entry) => entry.key === pack),
    };
  };
}

function oci(desk: Desk, address: string, registry = open): Backend {
  return {
    connect: (signal) => desk.open((context) => ociStore(address, context), { credentials: LOGIN, signal }),
    lose: (pack) => rmSync(registry.blobFile(pack)),
  };
}

const prunable: Record<string, (desk: Desk) => Backend | Promise<Backend>> = {
  dir: (desk) => ({
    connect: (signal) => desk.open((context) => dirStore("dir:store", join(desk.path, "store"), context), { signal }),
    lose: (pack) => rmSync(join(desk.path, "store/cache-presets-v1/packs", pack)),
  }),
  "oci, open": (desk) => oci(desk, open.newAddress()),
  "oci, behind a password": (desk) => oci(desk, locked.newAddress(), locked),
};
const all: typeof prunable = {
  ...prunable,
  "oci, like ghcr.io": async (desk) => oci(desk, desk.closing(await startStandIn(open)).address),
  "github v2": github("v2"),
  "github v1": github("v1"),
};

describe.concurrent.each(Object.entries(all))("%s", (_, start) => {
  test("a lookup gives the newest manifest under the first prefix that has any", async ({ desk }) => {
    const store = (await start(desk)).connect();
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

  test("another job gets packs back byte for byte, and is told of one that is gone or too large", async ({ desk }) => {
    const backend = await start(desk);
    const contents = [randomBytes(5 * 1024 * 1024), Buffer.alloc(100_000), Buffer.alloc(0), randomBytes(10)];
    const writer = backend.connect();
    const { packs } = await desk.save(writer, key("abcd"), "manifest", contents);
    await writer.close();
    backend.lose(packs[3]);
    const reader = backend.connect();

    for (const [index, bytes] of contents.slice(0, 3).entries()) {
      expect(packs[index]).toMatch(/^[a-z0-9.:_-]{1,200}$/);
      expect((await readPack(reader, packs[index], bytes.length))?.equals(bytes)).toBe(true);
    }
    expect(await reader.hasPack(packs[0])).toBe(true);
    await expect(reader.getPack(packs[1], 99_999)).rejects.toThrow(DamagedError);
    for (const id of [packs[3], "..", "no-such-pack"]) {
      expect([await reader.hasPack(id), await reader.getPack(id, 10)]).toEqual([false, undefined]);
    }
    await reader.close();
    expect(readdirSync(desk.temp)).toEqual([]);
  });

  test("a blob comes back as it was written, whole or by ranges that run side by side", async ({ desk }) => {
    const backend = await start(desk);
    const contents = [randomBytes(3_000_000), Buffer.alloc(0), randomBytes(10)];
    const writer = backend.connect();
    const stored = await Promise.all(contents.map((bytes) => writer.writeBlob(chunked(bytes, 700_001))));
    const [large, empty, lost] = stored.map(({ id }) => id);
    await writer.putManifest(key("abcd"), Buffer.from("manifest"), [large, empty, lost]);
    backend.lose(lost);
    const reader = backend.connect();
    const ranges = [0, 1, 65_536, 1_500_000, 2_999_999].flatMap((from) => [
      [from, from],
      [from, from + 1],
      [from, 3_000_000],
    ]);

    const parts = await Promise.all(ranges.map(([from, to]) => readBlob(reader, large, from, to)));

    expect(ranges.filter(([from, to], index) => !parts[index]?.equals(contents[0].subarray(from, to)))).toEqual([]);
    expect([large, stored[0].transferred]).toEqual([expect.stringMatching(/^[a-z0-9.:_-]{1,200}$/), 3_000_000]);
    expect((await readBlob(reader, large))?.equals(contents[0])).toBe(true);
    expect([await readBlob(reader, empty), await reader.hasPack(large)]).toEqual([Buffer.alloc(0), true]);
    await expect(readBlob(reader, large, 2_999_990, 3_000_001)).rejects.toThrow(DamagedError);
    await expect(readBlob(reader, large, 3_000_000, 3_000_001)).rejects.toThrow(DamagedError);
    for (const id of [lost, "..", "no-such-blob"]) {
      const answers = [await reader.hasPack(id), await readBlob(reader, id), await readBlob(reader, id, 0, 1)];
      expect(answers).toEqual([false, undefined, undefined]);
    }
  });

  test("a writer may reuse its buffer, and gets its own error back; a reader may stop early", async ({ desk }) => {
    const store = (await start(desk)).connect();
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
    const store = (await start(desk)).connect(AbortSignal.abort(reason));

    await expect(store.find([key("a")])).rejects.toBe(reason);
    await expect(store.getPack("a", 1)).rejects.toBe(reason);
    await expect(store.readBlob("a")).rejects.toBe(reason);
    await expect(store.writeBlob(chunked("a"))).rejects.toBe(reason);
    await expect(store.hasPack("a")).rejects.toBe(reason);
    await expect(store.putPack(desk.file("pack"))).rejects.toBe(reason);
    await expect(store.putManifest(key("abcd"), Buffer.from("manifest"), [])).rejects.toBe(reason);
  });
});

describe.concurrent.each(Object.entries(prunable))("%s", (_, start) => {
  test("prune removes the snapshots before a date, and what is newer stays whole", async ({ desk }) => {
    const store = (await start(desk)).connect();
    expect(await store.list?.()).toEqual([]);
    const replaced = await desk.save(store, key("abcd"), "replaced", ["shared"]);
    const abandoned = await desk.save(store, key("aeee"), "abandoned", ["its own"]);
    const cut = await moment();
    const kept = await desk.save(store, key("abcd"), "kept", [], replaced.packs);
    const ids = (snapshots?: readonly { id: string }[]) => snapshots?.map(({ id }) => id);

    expect(ids((await store.prune?.(cut, { dryRun: true }))?.snapshots)).toEqual([abandoned.id, replaced.id]);
    const listed = (await store.list?.()) ?? [];
    expect(ids(listed)).toEqual([kept.id, abandoned.id, replaced.id]);
    expect(listed.map(({ savedAt }) => savedAt > cut)).toEqual([true, false, false]);
    expect([listed[1].key, String(await listed[1].read())]).toEqual([key("aeee"), "abandoned"]);

    expect(ids((await store.prune?.(cut, { dryRun: false }))?.snapshots)).toEqual([abandoned.id, replaced.id]);
    expect(ids(await store.list?.())).toEqual([kept.id]);
    expect(await newest(store, key("ae"))).toBeUndefined();
    for (const prefix of ["abcd", "ab", ""]) expect(await newest(store, key(prefix))).toBe("kept");
    expect(String(await readPack(store, replaced.packs[0], 6))).toBe("shared");

    await store.prune?.(await moment(), { dryRun: false });
    expect([await store.list?.(), await newest(store, key(""))]).toEqual([[], undefined]);
  });
});

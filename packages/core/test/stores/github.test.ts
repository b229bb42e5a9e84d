import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, vi } from "vitest";
import { BLOCK_BYTES } from "../../src/stores/blocks.ts";
import type { Store } from "../../src/stores/store.ts";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import { type CacheService, type ServiceOptions, startCacheService } from "../../src/testing/index.ts";
import { WITH_ZSTD } from "../fixtures/zstd.ts";
import { chunked, type Desk, key, newest, readBlob, test } from "./fixture.ts";
import { githubStore } from "./kinds.ts";
import { listen } from "./stand-in.ts";

vi.setConfig({ maxConcurrency: 10 });

const story = ({ requests }: CacheService): string[] => requests.map(({ kind, status }) => `${kind} ${status}`);

describe.concurrent.each(["v2", "v1"] as const)("the Actions cache, %s", (protocol) => {
  async function setUp(desk: Desk, options: ServiceOptions = {}) {
    const service = desk.closing(await startCacheService({ protocol, ...options }));
    const job = (env = {}): Store => desk.open(githubStore, { env: { ...service.env(), ...WITH_ZSTD, ...env } });
    return { service, job };
  }

  test("a save is three requests an entry, and a restore one lookup an entry however many ranges", async ({ desk }) => {
    const { service, job } = await setUp(desk);
    const { id } = await job().writeBlob(chunked("0123456789"));
    await job().putManifest(key("abcd"), Buffer.from("manifest"), [id]);
    const saved = service.requests.length;
    const store = job();

    const manifest = await newest(store, key("b"), key("ab"));
    const parts = await Promise.all([0, 4, 8].map((start) => readBlob(store, id, start, start + 2)));

    expect([saved, manifest, parts.join()]).toEqual([6, "manifest", "01,45,89"]);
    const kinds = service.requests.slice(saved).map(({ kind }) => kind);
    expect(kinds).toEqual(["lookup", "download", "lookup", "download", "download", "download"]);
  });

  test("after a 429 it waits as asked, though that is longer than an outage, and goes on", async ({ desk }) => {
    // A minute's ration of one lookup, of which 11 s are left when the second comes.
    let second: number | undefined;
    const { service, job } = await setUp(desk, {
      rateLimits: { uploads: 1, downloads: 1 },
      now: () => (second === undefined ? 0 : 49_000 + Date.now() - second),
    });
    const store = job();
    await store.putManifest(key("a"), Buffer.from("manifest"), []);
    await store.find([key("a")]);
    service.faults = () => {
      second ??= Date.now();
      return undefined;
    };

    expect(await newest(store, key("a"))).toBe("manifest");
    expect(story(service).slice(4)).toEqual(["lookup 429", "lookup 200", "download 200"]);
  });

  test("a download whose address expires is looked up again, and goes on from the same byte", async ({ desk }) => {
    let time = 0;
    const { service, job } = await setUp(desk, { now: () => time, signedFor: 1000 });
    const bytes = randomBytes(1000);
    const { id } = await job().writeBlob(chunked(bytes));
    const saved = service.requests.length;
    service.faults = ({ kind }) => {
      if (kind !== "download" || time > 0) return undefined;
      time = 2000;
      return "cut";
    };

    expect(await readBlob(job(), id)).toEqual(bytes);
    expect(story(service).slice(saved)).toEqual([
      "lookup 200",
      "download 200",
      "download 403",
      "lookup 200",
      "download 206",
    ]);
    expect(service.counts().bytesDown).toBe(1000);
  });

  test("an address that is always refused is an outage, not a miss, and its signature is not shown", async ({
    desk,
  }) => {
    const { service, job } = await setUp(desk);
    const { id } = await job().writeBlob(chunked("blob"));
    service.faults = ({ kind }) => (kind === "download" ? 403 : undefined);

    const read = readBlob(job(), id);

    await expect(read).rejects.toThrow(StoreError);
    await expect(read).rejects.toThrow(/^(?!.*sig=).*refused a download \(403\)/);
  });

  test("from a server that ignores Range come exactly the bytes asked for, after a break too", async ({ desk }) => {
    const { service, job } = await setUp(desk, { ignoresRange: true });
    const bytes = randomBytes(300_000);
    const { id } = await job().writeBlob(chunked(bytes));
    const cuts = ["cut"] as "cut"[];
    service.faults = ({ kind }) => (kind === "download" ? cuts.pop() : undefined);

    expect((await readBlob(job(), id, 100_000, 200_000))?.equals(bytes.subarray(100_000, 200_000))).toBe(true);
    expect(service.counts().downloads).toBe(2);
    await expect(readBlob(job(), id, 299_999, 300_001)).rejects.toThrow(DamagedError);
  });

  test("a reader that pauses for longer than an outage takes is no silence of the service", async ({ desk }) => {
    const { service, job } = await setUp(desk);
    const { id } = await job().writeBlob(chunked(Buffer.alloc(20_000_000)));

    let size = 0;
    for await (const chunk of (await job().readBlob(id)) ?? []) {
      if (size === 0) await sleep(11_000);
      size += chunk.length;
    }

    expect([size, service.counts().downloads]).toEqual([20_000_000, 1]);
  });

  test.for([
    "cache write denied: this token may only read",
    "Cache storage is over budget.\n::error::See https://example.com/billing?sig=hush",
  ])("a refusal to write is one line with the service's reason: %j", async (writeDenied, { desk }) => {
    const { service, job } = await setUp(desk, { writeDenied });

    const error = await job()
      .writeBlob(chunked("blob"))
      .catch((thrown: Error) => thrown);

    expect(error).toBeInstanceOf(StoreError);
    expect(String(error)).toContain(writeDenied.split("\n")[0]);
    expect(String(error)).not.toMatch(/\n|hush/);
    expect(service.requests).toHaveLength(1);
  });

  test("a container with no tar and no zstd shares entries with any other machine", async ({ desk }) => {
    const { job } = await setUp(desk);
    mkdirSync(join(desk.path, "bare"));
    const [bare, full] = [job({ PATH: join(desk.path, "bare") }), job()];

    for (const [text, writer, reader] of [
      ["from bare", bare, full],
      ["from full", full, bare],
    ] as const) {
      const { id } = await writer.writeBlob(chunked(text));
      await writer.putManifest(key("a"), Buffer.from(text), [id]);

      expect([await newest(reader, key("a")), String(await readBlob(reader, id))]).toEqual([text, text]);
    }
  });

  test("a save succeeds though its entries are not yet visible", async ({ desk }) => {
    let time = 0;
    const { service, job } = await setUp(desk, { now: () => time, visibleAfter: 5000 });

    const { packs } = await desk.save(job(), key("a"), "manifest", ["pack"]);
    const lookups = service.counts().lookups;
    time = 5000;

    expect([lookups, await newest(job(), key("a")), await job().hasPack(packs[0])]).toEqual([0, "manifest", true]);
  });

  test("a save succeeds though the replies to its reservation and to its finalization are lost", async ({ desk }) => {
    const lost = new Set(["reserve", "finalize"]);
    const { service, job } = await setUp(desk, { faults: ({ kind }) => (lost.delete(kind) ? "cut" : undefined) });

    const { id } = await job().writeBlob(chunked("blob"));

    expect([lost.size, service.entries().map((entry) => entry.key)]).toEqual([0, [id]]);
    expect(String(await readBlob(job(), id))).toBe("blob");
  });

  test("a service may take longer than an outage to file a large upload", async ({ desk }) => {
    const { service, job } = await setUp(desk, {
      faults: ({ kind }) => (kind === "finalize" ? sleep(11_000, undefined) : undefined),
    });

    await job().writeBlob(chunked(Buffer.alloc(4_000_000)));

    expect(service.requests.map(({ kind }) => kind)).toEqual(["reserve", "upload", "finalize"]);
  });

  test("a blob of several blocks arrives in order, though its first block has to be sent again", async ({ desk }) => {
    const faults = ["cut"] as "cut"[];
    const { service, job } = await setUp(desk, {
      faults: ({ kind }) => (kind === "upload" ? faults.pop() : undefined),
    });
    const bytes = Buffer.alloc(2 * BLOCK_BYTES + 5, randomBytes(1009));

    const { id } = await job().writeBlob(chunked(bytes, 999_983));

    expect((await readBlob(job(), id))?.equals(bytes)).toBe(true);
    expect(service.requests.filter(({ kind }) => kind === "upload")).toHaveLength(protocol === "v2" ? 5 : 4);
  });

  test("a service that takes nothing stops the writer after a few blocks, and gets no entry", async ({ desk }) => {
    const release = Promise.withResolvers<number>();
    let waiting = 0;
    const { service, job } = await setUp(desk, {
      faults({ kind }) {
        if (kind === "upload" && ++waiting === 3) sleep(1000).then(() => release.resolve(400));
        return kind === "upload" ? release.promise : undefined;
      },
    });
    let blocks = 0;
    async function* endless(): AsyncIterable<Buffer> {
      for (const block = Buffer.alloc(BLOCK_BYTES); ; blocks++) yield block;
    }

    await expect(job().writeBlob(endless())).rejects.toThrow(StoreError);

    expect(blocks).toBeLessThanOrEqual(3);
    expect([service.entries(), readdirSync(desk.temp)]).toEqual([[], []]);
  });
});

test("a proxy before Enterprise Server carries every request, however many tunnels that takes", async ({ desk }) => {
  const service = desk.closing(await startCacheService({ protocol: "v1" }));
  const tunnels: (string | undefined)[] = [];
  // The proxy plays the server's host itself, so the name is never resolved.
  const proxy = desk.closing(await listen((_, reply) => reply.writeHead(400).end()));
  proxy.server.on("connect", ({ url }, socket) => {
    tunnels.push(url);
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    pipeline(socket, connect(Number(new URL(service.url).port), "127.0.0.1"), socket, () => socket.destroy());
  });
  for (const name of ["no_proxy", "NO_PROXY"]) vi.stubEnv(name, "");
  vi.stubEnv("http_proxy", `http://${proxy.host}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  const enterprise = { GITHUB_SERVER_URL: "https://git.invalid", ACTIONS_CACHE_SERVICE_V2: "true" };
  const env = { ...service.env(), ...WITH_ZSTD, ...enterprise, ACTIONS_CACHE_URL: "http://cache.invalid/" };
  const store = desk.open(githubStore, { env });

  await desk.save(store, key("a"), "manifest", [..."12345"]);

  expect(await newest(store, key("a"))).toBe("manifest");
  expect(tunnels.length).toBeGreaterThan(2);
  expect(new Set(tunnels)).toEqual(new Set(["cache.invalid:80"]));
  expect(service.requests).toHaveLength(6 * 3 + 2);
});

test("a runner with no cache service is an outage that says so", async ({ desk }) => {
  await expect(desk.open(githubStore).find([key("a")])).rejects.toThrow("offers no cache service");
});

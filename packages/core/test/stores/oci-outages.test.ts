import { readdirSync } from "node:fs";
import { afterAll, describe, expect, vi } from "vitest";
import { ociStore } from "../../src/stores/oci/index.ts";
import { parseRetryAfter, retrying, TransientError } from "../../src/stores/oci/retry.ts";
import { StoreError } from "../../src/system/errors.ts";
import { type Desk, key, newest, readPack, test } from "./fixture.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { type Answer, listen, startStandIn } from "./stand-in.ts";

vi.setConfig({ maxConcurrency: 20 });
const backend = await startRegistry();
afterAll(() => backend.close());

const open = (desk: Desk, address: string, signal?: AbortSignal) =>
  desk.open((context) => ociStore(address, context), { credentials: LOGIN, signal });

describe.concurrent("outages", () => {
  test("Retry-After is read as seconds or as a date", () => {
    const now = Date.parse("2026-01-01T00:00:00Z");
    const headers = ["3", "Thu, 01 Jan 2026 00:00:05 GMT", "Wed, 31 Dec 2025 00:00:00 GMT", "soon", undefined];

    expect(headers.map((header) => parseRetryAfter(header, now))).toEqual([3000, 5000, 0, 0, 0]);
  });

  test("a registry that never answers is waited for less than 11 s in all", async () => {
    let waited = 0;
    const attempts = retrying(new AbortController().signal, async (patience) => {
      waited += patience;
      throw Object.assign(new TransientError("silent"), { silence: patience });
    });

    await expect(attempts).rejects.toThrow(StoreError);
    expect(waited).toBeGreaterThan(5000);
    expect(waited).toBeLessThan(11_000);
  });

  const pause = (seconds: number): Answer => ({ status: 429, headers: { "retry-after": `${seconds}` } });
  test.for([
    ["endless 503", 503, 5, "answered 503"],
    ["endless 429", 429, 5, "answered 429"],
    ["endless Retry-After of 4 s", pause(4), 3, "asks for a pause of 4 s"],
    ["Retry-After of an hour", pause(3600), 1, "asks for a pause of 3600 s"],
    ["dropped connection", "reset", 5, "Cannot reach"],
    ["hang", "hang", 2, "does not answer"],
    ["redirect loop", { status: 307, headers: { location: "/again" } }, 6, "redirects more than 5 times"],
  ] as const)("a %s ends in a StoreError", async ([, fault, requests, message], { desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    standIn.intercept = () => fault;

    const found = open(desk, standIn.address).find([key("ab"), key("a")]);

    await expect(found).rejects.toThrow(StoreError);
    await expect(found).rejects.toThrow(message);
    expect(standIn.requests).toHaveLength(requests);
  });

  test("a download that stalls half way ends in a StoreError", async ({ desk }) => {
    const { host } = desk.closing(
      await listen((_, reply) => reply.writeHead(200, { "content-length": 9 }).flushHeaders()),
    );

    const pack = open(desk, `oci://${host}/a`).getPack(`sha256:${"0".repeat(64)}.9`, 9);

    await expect(pack).rejects.toThrow(new StoreError(`${host} does not answer.`));
    expect(readdirSync(desk.temp)).toEqual([]);
  });

  test.for([429, 502, "reset", "cut", "corrupt"] as const)(
    "a passing %s at any kind of request is ridden out",
    async (fault, { desk }) => {
      const standIn = desk.closing(await startStandIn(backend));
      const broken = new Set<string>();
      standIn.intercept = ({ server, method, url, headers }) => {
        const kind = `${server} ${method} ${url.pathname.includes("/blobs/")}`;
        // Two broken bodies for one blob would mean damage, so the redirect is spared.
        if (broken.has(kind) || !(headers.authorization || server === "blobs") || kind === "registry GET true") return;
        broken.add(kind);
        return fault;
      };
      const store = open(desk, standIn.address);

      const { packs } = await desk.save(store, key("abcd"), "manifest", [`pack ${fault}`]);

      expect(String(await readPack(store, packs[0], 20))).toBe(`pack ${fault}`);
      expect(await newest(store, key("a"))).toBe("manifest");
      expect(broken.size).toBe(7);
    },
  );

  test("when the time is up, or the store is closed, a hanging upload ends and leaves no file", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const deadline = new AbortController();
    const reason = new StoreError("time is up");
    const [timed, closed] = [open(desk, standIn.address, deadline.signal), open(desk, standIn.address)];
    const hangAnd = (act: () => unknown) => {
      standIn.intercept = ({ method }) => (method === "PUT" ? Promise.resolve(act()).then(() => "hang") : undefined);
    };

    hangAnd(() => deadline.abort(reason));
    await expect(timed.putPack(desk.file("first"))).rejects.toBe(reason);
    hangAnd(() => closed.close());
    await expect(closed.putPack(desk.file("second"))).rejects.toThrow("was closed");

    expect(readdirSync(desk.temp)).toEqual([]);
  });
});

import { readdirSync } from "node:fs";
import { afterAll, describe, expect, vi } from "vitest";
import { StoreError } from "../../src/system/errors.ts";
import { chunked, type Desk, key, newest, readBlob, test, tidy } from "./fixture.ts";
import { storeAt } from "./kinds.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { type Answer, listen, startStandIn } from "./stand-in.ts";

vi.setConfig({ maxConcurrency: 20 });
const backend = await startRegistry();
afterAll(() => backend.close());

const open = (desk: Desk, address: string, signal?: AbortSignal) =>
  desk.open((context) => storeAt(address, context), { credentials: LOGIN, signal });

describe.concurrent("outages", () => {
  const pause = (seconds: number): Answer => ({ status: 429, headers: { "retry-after": `${seconds}` } });
  test.for([
    ["endless 503", 503, 5, "answered with an error (503)"],
    ["endless 429", 429, 5, "is limiting this repository's requests (429)"],
    ["endless Retry-After of 1 s", pause(1), 5, "its rate limit ends in 1 s"],
    ["Retry-After of an hour", pause(3600), 1, "its rate limit ends in 3600 s"],
    ["dropped connection", "reset", 5, "did not answer ("],
    ["hang", "hang", 2, "did not answer"],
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

    const pack = readBlob(open(desk, `oci://${host}/a`), `sha256:${"0".repeat(64)}.9`);

    await expect(pack).rejects.toThrow(new StoreError(`${host} did not answer`));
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

      // The manifest first: a store checks its bytes, and leaves a pack's to the reader.
      expect(await newest(store, key("a"))).toBe("manifest");
      expect(String(await readBlob(store, packs[0]))).toBe(`pack ${fault}`);
      expect(broken.size).toBe(7);
    },
  );

  test("a repository that does not exist yet is a miss on Quay too, where it is a 401", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend, { absent: 401 }));
    const store = open(desk, standIn.address);
    const stranger = desk.open((context) => storeAt(standIn.address, context), { credentials: { token: "wrong" } });

    expect(await store.find([key("ab"), key("a")])).toBeUndefined();
    expect(await store.list()).toEqual([]);
    await expect(tidy(store)).rejects.toThrow("401");
    await expect(stranger.find([key("a")])).rejects.toThrow("401");
    await desk.save(store, key("abcd"), "manifest", ["pack"]);

    expect(desk.lines).toEqual([expect.stringContaining("does not exist yet")]);
    expect(await newest(store, key("a"))).toBe("manifest");
  });

  test("a registry that does not know a blob just after its upload is asked again", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const body = JSON.stringify({ errors: [{ code: "UNKNOWN", message: "unknown blob" }] });
    const denials = [
      { status: 404, body },
      { status: 400, body: JSON.stringify({ errors: [{ code: "MANIFEST_INVALID" }, { code: "BLOB_UNKNOWN" }] }) },
      { status: 404, body: "unknown blob" },
    ];
    standIn.intercept = ({ method, url }) =>
      method === "PUT" && url.pathname.includes("/manifests/") ? denials.pop() : undefined;
    const store = open(desk, standIn.address);

    await desk.save(store, key("abcd"), "manifest", ["pack"]);

    expect([denials, await newest(store, key("a"))]).toEqual([[], "manifest"]);
  });

  test("later ranges go straight to where the first was sent, until that address expires", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const store = open(desk, standIn.address);
    const { id } = await store.writeBlob(chunked("a blob in ranges"));
    await readBlob(store, id, 0, 1);
    standIn.requests.length = 0;

    const second = await readBlob(store, id, 2, 6);
    const expiries = [403];
    standIn.intercept = () => expiries.pop();
    const third = await readBlob(store, id, 10, 16);

    expect([String(second), String(third)]).toEqual(["blob", "ranges"]);
    expect(standIn.requests.map(({ server }) => server)).toEqual(["blobs", "blobs", "registry", "blobs"]);
  });

  test("when the time is up, or the store is closed, a hanging upload ends and leaves no file", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(backend));
    const deadline = new AbortController();
    const reason = new StoreError("time is up");
    const [timed, closed] = [open(desk, standIn.address, deadline.signal), open(desk, standIn.address)];
    const hangAnd = (act: () => unknown) => {
      standIn.intercept = ({ method }) => (method === "PUT" ? Promise.resolve(act()).then(() => "hang") : undefined);
    };

    hangAnd(() => deadline.abort(reason));
    await expect(timed.writeBlob(chunked("first"))).rejects.toBe(reason);
    hangAnd(() => closed.close());
    await expect(closed.writeBlob(chunked("second"))).rejects.toThrow("was closed");
    await Promise.all([timed.close(), closed.close()]);

    expect(readdirSync(desk.temp)).toEqual([]);
  });
});

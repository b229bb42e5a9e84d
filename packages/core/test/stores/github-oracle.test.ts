// Services that stand in for GitHub's may know only the requests of `@actions/cache`. So it says what ours may look like.
import { once } from "node:events";
import { type IncomingMessage, request as send } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";
import { ensureDebianPackages } from "../../../../scripts/debian-packages.ts";
import { BLOCK_BYTES } from "../../src/stores/blocks.ts";
import { startCacheService } from "../../src/testing/index.ts";
import { chunked, type Desk, key, newest, readBlob, test } from "./fixture.ts";
import { githubStore } from "./kinds.ts";
import { listen } from "./stand-in.ts";
import { withToolkit } from "./toolkit.ts";

ensureDebianPackages("zstd");

/** Headers that say nothing about what is asked for. */
const INCIDENTAL =
  /^(?:host|connection|user-agent|content-length|transfer-encoding|accept-encoding|x-ms-client-request-id)$/;

/** A request less what differs from entry to entry: ids, sizes, secrets and the values of JSON fields but the version. */
function shapeOf({ method, url = "", headers }: IncomingMessage, body: Buffer): string {
  const { pathname, searchParams } = new URL(url, "http://localhost");
  const blockId = (id: string): string =>
    atob(id)
      .replace(/^[0-9a-f-]{36}/, "UUID")
      .replace(/\d/g, "0");
  const query = [...searchParams].map(([name, value]) =>
    name === "blockid" ? blockId(value) : /^(?:comp|version)$/.test(name) ? `${name}=${value}` : name,
  );
  const told = Object.entries(headers).filter(([name]) => !INCIDENTAL.test(name));
  const general = (name: string, value: string): string =>
    name === "authorization"
      ? value.split(" ")[0]
      : /range|x-ms-version/.test(name)
        ? value.replace(/\d+/g, "0")
        : value;
  const type = headers["content-type"] ?? "";
  const fields = Object.entries(type.includes("json") ? JSON.parse(body.toString()) : {});
  const xml = type.includes("xml") ? body.toString().replace(/(<Latest>[^<]+<\/Latest>)+/, "BLOCKS") : "";
  return [
    `${method} ${pathname.replace(/\d+$/, "ID")}`,
    ...query.sort(),
    ...told.map(([name, value]) => `${name}: ${general(name, String(value))}`).sort(),
    ...fields.map(([name, value]) => `${name}: ${name === "version" ? value : typeof value}`).sort(),
    xml,
  ].join(" | ");
}

/** The service behind a recorder, to which its signed addresses lead too. */
async function recorded(desk: Desk, protocol: "v1" | "v2") {
  const service = desk.closing(await startCacheService({ protocol }));
  const shapes = new Set<string>();
  const recorder = await listen(async (request, response) => {
    const body = await buffer(request);
    shapes.add(shapeOf(request, body));
    const { method, headers, url = "" } = request;
    const [reply] = await once(send(new URL(url, service.url), { method, headers }).end(body), "response");
    const bytes = await buffer(reply);
    if (!reply.headers["content-type"].includes("json"))
      return void response.writeHead(reply.statusCode, reply.headers).end(bytes);
    const json = bytes.toString().replaceAll(service.url, `http://${recorder.host}/`);
    response.writeHead(reply.statusCode, { "content-type": "application/json" }).end(json);
  });
  desk.closing(recorder);
  const address = protocol === "v1" ? "ACTIONS_CACHE_URL" : "ACTIONS_RESULTS_URL";
  return { shapes, host: recorder.host, env: { ...service.env(), [address]: `http://${recorder.host}/` } };
}

/** What the library does only for large archives, or only on Azure's own hosts, is called by its inner name. */
function toolkitScript(protocol: "v1" | "v2", host: string): string {
  const inner = (path: string): string => JSON.stringify(new URL(path, import.meta.resolve("@actions/cache")).href);
  const large = `import { randomBytes } from "node:crypto";
    fs.writeFileSync(PATHS[0], randomBytes(129 * 1024 * 1024));
    await saveCache(PATHS, "large", undefined, true);`;
  return `import { downloadCacheHttpClientConcurrent } from ${inner("internal/downloadUtils.js")};
    import { getCacheEntry, reserveCache } from ${inner("internal/cacheHttpClient.js")};
    import { internalCacheTwirpClient } from ${inner("internal/shared/cacheTwirpClient.js")};
    import { getCacheVersion } from ${inner("internal/cacheUtils.js")};
    fs.writeFileSync(PATHS[0], "small");
    await saveCache(PATHS, "small", undefined, true);
    await restoreCache(PATHS, "sm", ["sm"], undefined, true);
    const options = { compressionMethod: "zstd-without-long", enableCrossOsArchive: true };
    const version = getCacheVersion(PATHS, options.compressionMethod, true);
    const url = ${protocol === "v1"}
      ? (await getCacheEntry(["small"], PATHS, options)).archiveLocation
      : (await internalCacheTwirpClient().GetCacheEntryDownloadURL({ key: "small", restoreKeys: ["sm"], version })).signedDownloadUrl;
    if (new URL(url).host !== "${host}") process.exit(1);
    await downloadCacheHttpClientConcurrent(url, "ranges", { timeoutInMs: 60000 });
    ${protocol === "v1" ? `await reserveCache("of no stated size", PATHS, options);` : large}
    process.exit(0);`;
}

test.for(["v2", "v1"] as const)("on %s we send only requests that @actions/cache sends", async (protocol, { desk }) => {
  const [theirs, ours] = [await recorded(desk, protocol), await recorded(desk, protocol)];
  await withToolkit(desk, theirs.env, toolkitScript(protocol, theirs.host));
  const store = desk.open(githubStore, { env: ours.env });

  const { id } = await store.writeBlob(chunked(Buffer.alloc(BLOCK_BYTES + 1)));
  await store.putManifest(key("a"), Buffer.from("manifest"), [id]);
  await Promise.all([newest(store, key("b"), key("a")), store.hasPack(id), readBlob(store, id, 1, 2)]);

  expect([...theirs.shapes]).toEqual(expect.arrayContaining([...ours.shapes]));
  expect(ours.shapes.size).toBe(protocol === "v2" ? 8 : 7);
});

import { execFile } from "node:child_process";
import { hash, randomBytes } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { brotliCompressSync, constants } from "node:zlib";
import { afterAll, describe, expect } from "vitest";
import { parseAddress } from "../../src/stores/oci/address.ts";
import { movingTag } from "../../src/stores/oci/artifact.ts";
import { DamagedError, InputError, StoreError } from "../../src/system/errors.ts";
import { mayVisit } from "../../src/system/http.ts";
import { chunked, type Desk, key, newest, pruneAll, readBlob, test, tidy } from "./fixture.ts";
import { storeAt } from "./kinds.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { startStandIn } from "./stand-in.ts";

const registry = await startRegistry();
afterAll(() => registry.close());

const open = (desk: Desk, address: string, env = {}) =>
  desk.open((context) => storeAt(address, context), { credentials: LOGIN, env });
const fastest = (text: string) => brotliCompressSync(text, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } });
const image = (address: string, tag?: string) => `${address.replace("oci:", "docker:")}${tag ? `:${tag}` : ""}`;

async function skopeo(desk: Desk, ...args: string[]) {
  const env = { PATH: process.env.PATH, HOME: desk.path };
  return (await promisify(execFile)("skopeo", ["--insecure-policy", ...args], { env })).stdout;
}

describe("an address", () => {
  test.for([
    ["oci://ghcr.io/Octo-Org/My.App/cache", "https://ghcr.io/v2/octo-org/my.app/cache/"],
    [" OCI://GHCR.IO:443/octo/app/ \r", "https://ghcr.io/v2/octo/app/"],
    ["oci://docker.io/octo/app", "https://registry-1.docker.io/v2/octo/app/"],
    ["oci://registry.example:5000/a", "https://registry.example:5000/v2/a/"],
    ["oci://localhost:5000/a", "http://localhost:5000/v2/a/"],
    ["oci://127.0.0.2/a", "http://127.0.0.2/v2/a/"],
    ["oci://[::1]:5000/a", "http://[::1]:5000/v2/a/"],
    ["oci://127.0.0.1.example/a", "https://127.0.0.1.example/v2/a/"],
    ["oci://localhost.example/a", "https://localhost.example/v2/a/"],
  ])("%j is read as %s", ([line, api]) => {
    expect(parseAddress(line).api.href).toBe(api);
  });

  test.for([
    ["oci://ghcr.io", "names no repository"],
    ["oci://ghcr.io/octo/app:latest", "no tag or digest"],
    ["oci://ghcr.io/octo/app@sha256:0123", "no tag or digest"],
    ["oci://ghcr.io/octo//cache", "is not letters and digits"],
    ["oci://ghcr.io/octo/../cache", "is not letters and digits"],
    [`oci://ghcr.io/${"a".repeat(256)}`, "at most 255"],
    ["oci://https://ghcr.io/octo", "is not a host"],
    ["oci://host:99999/a", "is not a host"],
    ["oci:ghcr.io/octo", "must begin with oci://"],
    ["oci://me:hunter2@ghcr.io/a", "credentials belong in"],
  ])("%j is refused", ([line, cause]) => {
    const parse = () => parseAddress(line);
    expect(parse).toThrow(InputError);
    expect(parse).toThrow(new RegExp(`^(?!.*hunter2).*"store".*${cause}.*oci://HOST/REPOSITORY`));
  });

  test("that a registry names may be plain HTTP only from loopback to loopback", () => {
    const [local, remote] = [new URL("http://localhost:1"), new URL("https://registry.example")];
    const targets = ["https://blobs.example", "http://127.0.0.1:2", "http://blobs.example", "file:///a"];

    expect(targets.map((target) => mayVisit(new URL(target), local))).toEqual([true, true, false, false]);
    expect(targets.map((target) => mayVisit(new URL(target), remote))).toEqual([true, false, false, false]);
  });
});

describe.concurrent("a registry", () => {
  test("holds a standard artifact, which skopeo lists, reads and copies", async ({ desk }) => {
    const [address, copy] = [registry.newAddress(), registry.newAddress()];
    const store = open(desk, address.toUpperCase(), { GITHUB_REPOSITORY: "Octo/App" });
    const { id, packs } = await desk.save(store, key("abcd"), "manifest", ["pack"]);
    const tag =
      "cp-xxxxxxxxxxxxxxxxxxxxxxxxxxxxxx-target-b0123456789abcdef-darwin-arm64.newest5.bbdf4ddef8eacb1013d90b43890a3f8a";

    const { Tags } = JSON.parse(await skopeo(desk, "list-tags", "--tls-verify=false", image(address)));
    expect(Tags).toHaveLength(6);
    expect(Tags).toContain(tag);
    const artifact = JSON.parse(await skopeo(desk, "inspect", "--raw", "--tls-verify=false", image(address, tag)));
    expect(artifact).toMatchObject({
      artifactType: "application/vnd.cache-presets.snapshot.v1",
      config: { mediaType: "application/vnd.oci.empty.v1+json", size: 2 },
      layers: [
        { mediaType: "application/vnd.cache-presets.manifest.v1+brotli" },
        { mediaType: "application/vnd.cache-presets.pack.v2" },
      ],
      annotations: { "cache-presets.id": id, "org.opencontainers.image.source": "https://github.com/Octo/App" },
    });

    const folder = join(desk.path, "copy");
    await skopeo(desk, "copy", "--src-tls-verify=false", image(address, tag), `dir:${folder}`);
    const layer = readFileSync(join(folder, artifact.layers[1].digest.slice(7)));
    expect(String(layer)).toBe("pack");
    await skopeo(desk, "copy", "--dest-tls-verify=false", `dir:${folder}`, image(copy, tag));
    expect(await newest(open(desk, copy), key("abcd"))).toBe("manifest");
    expect(String(await readBlob(open(desk, copy), packs[0]))).toBe("pack");
  });

  test("is sent the same pack once, in one piece, whoever saves it", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(registry));
    const pack = Buffer.concat([randomBytes(5 * 1024 * 1024), Buffer.alloc(5 * 1024 * 1024)]);
    const first = open(desk, standIn.address);

    const together = await Promise.all([first.writeBlob(chunked(pack)), first.writeBlob(chunked(pack))]);
    const later = await open(desk, standIn.address).writeBlob(chunked(pack));

    const uploads = standIn.requests.filter(({ body }) => body.length > 0);
    expect(uploads.map(({ method }) => method)).toEqual(["PUT"]);
    expect(uploads[0].body.length).toBe(pack.length);
    expect(together[0].transferred + together[1].transferred).toBe(uploads[0].body.length);
    expect(later).toEqual({ id: together[0].id, transferred: 0 });
  });

  test("that holds other bytes than a digest names gives a damaged manifest", async ({ desk }) => {
    const store = open(desk, registry.newAddress());
    const [victim, other] = [randomBytes(500).toString("hex"), randomBytes(500).toString("hex")];
    await desk.save(store, key("abcd"), victim);
    const file = registry.blobFile(`sha256:${hash("sha256", fastest(victim))}`);
    const good = readFileSync(file);

    for (const bytes of [
      good.subarray(0, 100),
      fastest(other),
      randomBytes(good.length),
      Buffer.concat([good, good]),
    ]) {
      writeFileSync(file, bytes);
      await expect(newest(store, key("abcd"))).rejects.toThrow(DamagedError);
    }
  });

  test("is not given a snapshot whose pack it has lost", async ({ desk }) => {
    const store = open(desk, registry.newAddress());
    const { packs } = await desk.save(store, key("abcd"), "first", [randomBytes(10)]);
    rmSync(registry.blobFile(packs[0]));

    await expect(desk.save(store, key("abcd"), "second", [], packs)).rejects.toThrow(DamagedError);
    expect(await newest(store, key("a"))).toBe("first");
  });

  test("may hold other things, which are neither restored nor pruned", async ({ desk }) => {
    const standIn = desk.closing(await startStandIn(registry));
    const store = open(desk, standIn.backendApi.replace("http:", "oci:").replace("/v2", ""));
    await desk.save(store, key("abcd"), "ours");
    const headers = { accept: "application/vnd.oci.image.manifest.v1+json" };
    const at = (tag: string) => `${standIn.backendApi}/manifests/${tag}`;
    const ours = await (await fetch(at(movingTag(key("abcd"))), { headers })).json();
    const body = JSON.stringify({ ...ours, artifactType: "application/vnd.example" });
    const tags = ["v1.0.0", movingTag(key("b"))];
    for (const tag of tags) await fetch(at(tag), { method: "PUT", headers: { "content-type": headers.accept }, body });

    await expect(newest(store, key("b"))).rejects.toThrow(DamagedError);
    expect(await store.list()).toHaveLength(1);
    await pruneAll(store);
    expect(await store.list()).toEqual([]);

    for (const tag of tags) expect(await (await fetch(at(tag), { headers })).text()).toBe(body);
  });

  test("that pages its tags with no Link is listed whole, and one that denies the list cannot be pruned", async ({
    desk,
  }) => {
    const standIn = desk.closing(await startStandIn(registry));
    const store = open(desk, standIn.address);
    for (const text of "123") await desk.save(store, key("abcd"), text);
    const tags = (await (await fetch(`${standIn.backendApi}/tags/list`)).json()).tags.sort();
    const listing = (answer) => {
      standIn.intercept = ({ url }) => (url.pathname.endsWith("/tags/list") ? answer(url) : undefined);
    };

    listing((url) => {
      const page = tags.filter((tag) => tag > (url.searchParams.get("last") ?? "")).slice(0, 2);
      return { status: 200, body: JSON.stringify({ tags: page }) };
    });
    expect(await store.list()).toHaveLength(3);
    // As ECR answers.
    listing((url) => (url.searchParams.has("last") ? 405 : { status: 200, body: JSON.stringify({ tags }) }));
    expect(await store.list()).toHaveLength(3);
    // As some answer for a repository that does not exist yet.
    listing(() => 403);
    expect(await store.list()).toEqual([]);
    await expect(tidy(store)).rejects.toThrow("403");
  });

  test("that allows no deletion is listed page by page, and prune says what to use", async ({ desk }) => {
    const keeping = desk.closing(await startRegistry({ deletion: false }));
    for (const address of [keeping.newAddress(), desk.closing(await startStandIn(registry)).address]) {
      const store = open(desk, address);
      for (const text of "123") await desk.save(store, key("abcd"), text);

      await pruneAll(store, true);
      expect(await store.list()).toHaveLength(3);
      const pruned = pruneAll(store);
      await expect(pruned).rejects.toThrow(StoreError);
      await expect(pruned).rejects.toThrow(/allows no deletion\. Use its own retention policy/);
    }
  });
});

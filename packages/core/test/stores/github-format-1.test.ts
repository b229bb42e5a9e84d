import { execFileSync } from "node:child_process";
import { hash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { ensureDebianPackages } from "../../../../scripts/debian-packages.ts";
import { fetchWholePack } from "../../src/format-1/packs.ts";
import { uniqueName } from "../../src/stores/ids.ts";
import type { Key } from "../../src/stores/store.ts";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import { startCacheService } from "../../src/testing/index.ts";
import { type Desk, key, newest, test } from "./fixture.ts";
import { githubStore } from "./kinds.ts";
import { saveArchive } from "./toolkit.ts";

ensureDebianPackages("zstd");

const idOf = (under: Key): string => [...under, uniqueName()].join(".");
const text = (content: string): string => `fs.writeFileSync(PATHS[0], ${JSON.stringify(content)})`;

async function setUp(desk: Desk, protocol: "v1" | "v2" = "v2", more = {}) {
  const service = desk.closing(await startCacheService({ protocol }));
  const env = { ...service.env(), ...more };
  return { service, env, store: desk.open(githubStore, { env }) };
}

/** Expects a pack that is one file with this content, and gives the bytes that were downloaded. */
async function readOldPack(desk: Desk, store, id: string, content: string): Promise<number> {
  const [name, size] = [uniqueName(), content.length];
  const file = { tree: desk.path, name, size, hash: hash("sha256", content), offset: 0, mode: 0o644, time: 0 };
  const transferred = await fetchWholePack(store, { id, size }, [file]);
  expect(readFileSync(join(desk.path, name), "utf8")).toBe(content);
  return transferred;
}

describe.concurrent("archives that @actions/cache made", () => {
  test.for(["v2", "v1"] as const)("are found by the same lookup as our entries, on %s", async (protocol, { desk }) => {
    const { service, env, store } = await setUp(desk, protocol);
    await store.putManifest(key("ab"), Buffer.from("ours, and older"), []);
    await saveArchive(desk, env, idOf(key("ab")), text("theirs"));

    const found = await store.find([key("c"), key("a")]);
    expect([service.counts().lookups, found?.index, String(await found?.read())]).toEqual([1, 1, "theirs"]);

    await store.putManifest(key("ab"), Buffer.from("ours, and newer"), []);
    expect(await newest(store, key("a"))).toBe("ours, and newer");
  });

  test("come back as a folder of pieces, unless they are too large, broken or gone", async ({ desk }) => {
    const { service, env, store } = await setUp(desk);
    const id = `cp-pack-${uniqueName()}`;
    const pieces = `fs.mkdirSync(PATHS[0]); for (const at of "03") fs.writeFileSync(PATHS[0] + "/" + at, "ab" + at)`;
    await saveArchive(desk, env, id, pieces);

    expect(await readOldPack(desk, store, id, "ab0ab3")).toBe(service.entries()[0].size);
    await expect(readOldPack(desk, store, id, "ab0ab")).rejects.toThrow(/pack unreadable.*more than its stated size/);
    service.damage(() => true, "cut");
    await expect(readOldPack(desk, store, id, "ab0ab3")).rejects.toThrow(DamagedError);
    service.evict();

    await expect(readOldPack(desk, store, id, "ab0ab3")).rejects.toThrow("pack evicted");
    expect(await store.hasPack(id)).toBe(false);
    expect(readdirSync(desk.temp)).toEqual([]);
  });

  test("are read after a 429, and a service that hangs is an outage and no damage", async ({ desk }) => {
    const { service, env, store } = await setUp(desk);
    const id = `cp-pack-${uniqueName()}`;
    await saveArchive(desk, env, id, text("pack"));
    const limits = [429, 429];
    service.faults = () => limits.pop();

    await readOldPack(desk, store, id, "pack");

    service.faults = ({ kind }) => (kind === "download" ? "hang" : undefined);
    await expect(readOldPack(desk, store, id, "pack")).rejects.toThrow(new StoreError("the service did not answer"));
  });

  test("are found on a machine without zstd, which made them with gzip", async ({ desk }) => {
    const PATH = join(desk.path, "bin");
    mkdirSync(PATH);
    for (const name of ["tar", "gzip"]) {
      symlinkSync(execFileSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).trim(), join(PATH, name));
    }
    const { service, env, store } = await setUp(desk, "v2", { PATH });
    const id = `cp-pack-${uniqueName()}`;
    await saveArchive(desk, env, id, text("pack"));
    await saveArchive(desk, env, idOf(key("a")), text("gzip"));
    await saveArchive(desk, service.env(), idOf(key("a")), text("newer, but zstd"));

    expect([await newest(store, key("a")), await store.hasPack(id)]).toEqual(["gzip", true]);
    await readOldPack(desk, store, id, "pack");
    await store.putManifest(key("a"), Buffer.from("ours"), []);
    expect(await newest(store, key("a"))).toBe("ours");
  });
});

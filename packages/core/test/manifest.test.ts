import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { DamagedError } from "../src/index.ts";
import { storeKey } from "../src/keys/keys.ts";
import { encodeManifest, parseManifest, seal } from "../src/snapshot/envelope.ts";
import { machine, random, scratch } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";
import { dirStore } from "./stores/kinds.ts";

/** A store with one good snapshot, and a way to put a doctored copy on top of it. */
async function setUp() {
  const m = machine();
  await m.job(folder, { outputs: { "out/dir/file": "good", "out/link": { link: "dir" } } });
  const [good] = await m.manifests();
  const store = dirStore("dir", m.store, { signal: new AbortController().signal, log: console });
  const put = async (bytes) =>
    store.putManifest(
      storeKey(good.key, good.origin.ref),
      await bytes,
      good.packs.map(({ id }) => id),
    );
  return { ...m, good, put, file: good.entries.find((entry) => entry.type === "file") };
}

const withFrame = (pack, changes) => ({ ...pack, frames: [{ ...pack.frames[0], ...changes }] });

const HOSTILE = {
  "climbs out": [(file) => ({ ...file, path: "@out@/../escaped" }), "would leave its root"],
  "is absolute": [(file) => ({ ...file, path: "/tmp/escaped" }), "would leave its root"],
  "has an empty name": [(file) => ({ ...file, path: "@out@//escaped" }), "would leave its root"],
  "lies behind a link": [(file) => ({ ...file, path: "@out@/link/escaped" }), "written through a link"],
  "replaces a link": [(file) => ({ ...file, path: "@out@/link" }), "listed twice"],
  "is a hard link to the outside": [
    (file) => ({ ...file, path: "@out@/x", sameAs: "/etc/passwd" }),
    "hard link to no such file",
  ],
  "is larger than its pack": [(file) => ({ ...file, path: "@out@/x", size: 1e11 }), "lies outside its pack"],
  "is set-user-id": [(file) => ({ ...file, path: "@out@/x", mode: 0o4755 }), "malformed at entries.3.mode"],
};

test.for(Object.entries(HOSTILE))("a snapshot with an entry that %s is refused whole", async ([, [entry, cause]]) => {
  const { job, good, put, file } = await setUp();
  await put(encodeManifest({ ...good, entries: [...good.entries, entry(file)] }));

  const refused = await job(folder);
  expect(fs.readdirSync(refused.workspace)).toEqual([]);
  expect(refused.info[0]).toContain(cause);
});

test.for([
  ["of another size than its pack", (pack) => ({ ...pack, size: 5 }), "not the size of its frames"],
  ["of another hash", (pack) => withFrame(pack, { hash: "0".repeat(64) }), "does not match its hash"],
  ["in another codec", (pack) => withFrame(pack, { codec: "brotli" }), "cannot be unpacked"],
  ["in an unknown codec", (pack) => withFrame(pack, { codec: "lz4" }), "malformed at packs.0.frames.0.codec"],
  ["smaller than stated", (pack) => ({ ...withFrame(pack, { size: 5 }), size: 5 }), "not of the stated size"],
  ["of a terabyte", (pack) => withFrame(pack, { stored: 1e12 }), "malformed at packs.0.frames.0.stored"],
])("a snapshot with a frame %s is refused whole", async ([, doctor, cause]) => {
  const { job, good, put } = await setUp();
  await put(encodeManifest({ ...good, packs: good.packs.map(doctor) }));

  const refused = await job(folder);
  expect(fs.readdirSync(refused.workspace)).toEqual([]);
  expect(refused.info[0]).toContain(cause);
});

test("a manifest that carries a signature is read", async () => {
  const { good } = await setUp();
  const signed = Buffer.concat([Buffer.from('{"signature":"later",'), (await encodeManifest(good)).subarray(1)]);
  expect(parseManifest(signed)).toEqual(good);
});

test("a link that is already in the destination is not written through", async () => {
  const { job } = await setUp();
  const outside = scratch();
  await job(folder, { files: { "out/dir": { link: outside } } });
  expect(fs.readdirSync(outside)).toEqual([]);
});

test("a manifest of an unknown format is a miss that says so, and the job saves over it", async () => {
  const { job, put } = await setUp();
  await put(Buffer.from('{"format":3,"anything":"else"}'));

  const miss = await job(folder, { outputs: { "out/new": "new" } });
  expect(miss.info[0]).toBe(
    "folder out: not restored: the snapshot has format 3, and this release reads formats up to 2",
  );
  expect((await job(folder)).found).toEqual({ "out/new": "new" });
});

test("a manifest filed under a key that is not its own is refused", async () => {
  const { job, good, put } = await setUp();
  await put(encodeManifest({ ...good, origin: { ...good.origin, ref: { type: "pull", name: "7" } } }));
  expect((await job(folder)).info[0]).toContain("does not belong to its key");
});

test("manifests past the limits are neither read nor written", async () => {
  const { good, file } = await setUp();
  await expect(seal(Buffer.from("[".repeat(3e6))).then(parseManifest)).rejects.toThrow("too large");
  await expect(encodeManifest({ ...good, entries: Array(500_001).fill(0) })).rejects.toThrow("more than 500000 files");
  const huge = { ...good, packs: [{ ...good.packs[0], size: 2e12 }], entries: [{ ...file, path: "@out@/x" }] };
  await expect(encodeManifest(huge).then(parseManifest)).rejects.toThrow("more than 1 TB");
});

test("any damage to a manifest's bytes is noticed", async () => {
  const bytes = await encodeManifest((await setUp()).good);
  const next = random("bytes");
  for (let round = 0; round < 2000; round++) {
    const damaged = Buffer.from(bytes);
    damaged[next(bytes.length)] ^= 1 + next(255);
    expect(() => parseManifest(next(4) === 0 ? bytes.subarray(0, next(bytes.length)) : damaged)).toThrow(DamagedError);
  }
});

test("whatever values a well-formed manifest holds, a restore stays inside its root and does not fail the job", async () => {
  const { job, good, put } = await setUp();
  const next = random("values");
  const values = [
    null,
    -1,
    0.5,
    1,
    1e300,
    "",
    "..",
    "@out@/..",
    "@out@/link/x",
    "@out@/dir",
    "\0",
    "file",
    "link",
    "directory",
    [],
    {},
  ];
  const places = (value) =>
    Object.keys(value).flatMap((key) => [[value, key], ...(typeof value[key] === "object" ? places(value[key]) : [])]);
  for (let round = 0; round < (SWEEP ? 60 : 20); round++) {
    const doctored = structuredClone(good);
    const all = places(next(3) === 0 ? doctored : doctored.entries);
    const [holder, key] = all[next(all.length)];
    holder[key] = values[next(values.length)];
    await put(seal(Buffer.from(JSON.stringify(doctored))));

    const { workspace, fail, warn } = await job(folder, { inputs: { "save-if": "false" } });
    expect([...fail, ...warn]).toEqual([]);
    expect(fs.readdirSync(workspace).filter((name) => name !== "out")).toEqual([]);
  }
});

test("a file whose name is not UTF-8 comes back under the very same name", async () => {
  const { start } = machine();
  const odd = ({ workspace }, ...names) =>
    Buffer.concat([Buffer.from(join(workspace, "out")), ...names.map((name) => Buffer.from(`/${name}`, "latin1"))]);
  const cold = await start(folder);
  fs.mkdirSync(odd(cold, "caf\xe9"), { recursive: true });
  fs.writeFileSync(odd(cold, "caf\xe9", "\xff"), "text");
  expect((await cold.finish()).warn).toEqual([]);

  expect(fs.readFileSync(odd(await start(folder), "caf\xe9", "\xff"), "utf8")).toBe("text");
});

import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { definePreset, openLazyLayer } from "../src/index.ts";
import { download } from "../src/snapshot/download.ts";
import { encodeFrames, FRAME } from "../src/snapshot/pack.ts";
import { joinRanges } from "../src/snapshot/ranges.ts";
import { scanLayer } from "../src/snapshot/scan.ts";
import { TICK_MS } from "../src/system/times.ts";
import { startCacheService } from "../src/testing/index.ts";
import { machine, random, scratch, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";
import { WITH_ZSTD } from "./fixtures/zstd.ts";

const LARGE = 300_000;
const hashOf = (path) => hash("sha256", fs.readFileSync(path));

async function contentsOf(specs) {
  const path = scratch();
  for (const [index, { size }] of specs.entries()) fs.writeFileSync(join(path, `${index + 10}`), randomBytes(size));
  const files = await scanLayer([{ name: "root", path }], { entries: new Map(), restoredAtMs: 0 });
  return files.map((file, index) => {
    const known = { name: file.relative, hash: hashOf(file.path), files: [file], volatile: false, lazy: false };
    return { ...known, ...specs[index] };
  });
}

async function encoded(contents) {
  const pack = { id: "pack", size: 0 };
  const onChanged = () => {
    throw new Error("changed while it was being saved");
  };
  const frames = await Array.fromAsync(encodeFrames({ pack, contents, packed: new Map(), onChanged }, "thorough"));
  return { ...pack, frames: frames.map(({ frame }) => frame), stored: Buffer.concat(frames.map(({ bytes }) => bytes)) };
}

/** A pack in a store that hands it out in chunks of the sizes that `chunk` picks. */
async function packOf(specs, chunk = () => 65_536) {
  const contents = await contentsOf(specs);
  const { stored, ...pack } = await encoded(contents);
  const tree = scratch();
  const files = contents.map(({ name, size, hash, offset }) => {
    return { tree, name, size, hash, offset, path: join(tree, name), mode: 0o770, time: 1.7e15 };
  });
  const ranges = [];
  const store = {
    bytes: () => stored,
    async readBlob(_, { start, end }) {
      ranges.push(end - start);
      const bytes = store.bytes().subarray(start, end);
      return (async function* () {
        for (let at = 0, length = chunk(); at < bytes.length; at += length, length = chunk())
          yield bytes.subarray(at, at + length);
      })();
    },
  };
  const fetch = (wanted) => download({ store, files: new Map([[pack, wanted]]) });
  return { files, tree, ranges, store, stored, fetch };
}

test.for(sweep([0, 1, 2], [3, 4, 5]))("any files come out of any pack, some twice (seed %i)", async (seed) => {
  const next = random(seed);
  const sizes = [1, 900, LARGE, FRAME - 1, FRAME, 2 * FRAME + 1];
  const specs = Array.from({ length: 2 + next(8) }, () => ({
    size: sizes[next(sizes.length)],
    volatile: next(2) === 0,
  }));
  const { files, tree, fetch } = await packOf(specs, () => [1, 1000, 65_536, 3e6][next(4)]);
  const wanted = files.flatMap((file) =>
    [file, { ...file, name: `${file.name} again`, path: `${file.path} again`, mode: 0o400 }].slice(next(3)),
  );

  await fetch(wanted.toReversed());

  expect(fs.readdirSync(tree).sort()).toEqual(wanted.map(({ name }) => name).sort());
  for (const file of wanted) {
    const { mode, nlink, atimeMs, mtimeMs } = fs.statSync(join(tree, file.name));
    expect([mode & 0o7777, nlink, Math.floor(atimeMs), Math.floor(mtimeMs)]).toEqual([
      file.mode,
      1,
      1.7e12 - 1000,
      1.7e12,
    ]);
    expect(hashOf(join(tree, file.name))).toBe(file.hash);
  }
});

test("a file that fits in a frame lies in one, which it shares only with files that change as it does", async () => {
  const sizes = [10, FRAME - LARGE, LARGE, FRAME + 5, 40];
  const { frames } = await encoded(
    await contentsOf([...sizes.map((size) => ({ size })), { size: 50, volatile: true }]),
  );
  expect(frames.map(({ size }) => size)).toEqual([FRAME - LARGE + 10, LARGE, FRAME, 5, 40, 50]);
});

test("small files end a frame sooner, unless they are lazy", async () => {
  const framesOf = async (lazy) => (await encoded(await contentsOf(Array(20).fill({ size: 2e5, lazy })))).frames;
  expect([(await framesOf(false)).length, (await framesOf(true)).length]).toEqual([2, 1]);
});

test("frames that hold no wanted file are not downloaded", async () => {
  const { files, ranges, fetch } = await packOf([LARGE, FRAME, LARGE].map((size) => ({ size })));

  const transferred = await fetch([files[0], files[2]]);

  expect(ranges.map((bytes) => Math.floor(bytes / LARGE))).toEqual([1, 1]);
  expect(transferred).toBeLessThan(2.01 * LARGE);
});

/** Enough for other threads to help, in frames that keep coming until those have started. */
async function manyFiles() {
  const specs = Array.from({ length: 12 }, (_, index) => ({ size: LARGE, volatile: index % 2 === 0 }));
  const { files, store, tree, fetch } = await packOf(specs);
  const { readBlob } = store;
  store.readBlob = async function* (...range) {
    for await (const chunk of await readBlob(...range)) yield await sleep(20, chunk);
  };
  const slices = files.flatMap((file, place) =>
    Array.from({ length: 420 }, (_, at) => ({
      ...file,
      name: `${file.name}-${at}`,
      path: `${file.path}-${at}`,
      offset: file.offset + at,
      size: 9,
      place,
      at,
    })),
  );
  return { files, slices, tree, fetch };
}

test("thousands of files are all there when a download ends", async () => {
  const { files, slices, fetch } = await manyFiles();

  await fetch([...files, ...slices]);

  const wholes = files.map(({ path }) => fs.readFileSync(path));
  expect(wholes.map((bytes) => hash("sha256", bytes))).toEqual(files.map((file) => file.hash));
  expect(
    slices.filter(({ path, place, at }) => !fs.readFileSync(path).equals(wholes[place].subarray(at, at + 9))),
  ).toEqual([]);
});

test("a file among thousands that cannot be written fails the download, with the system's code", async () => {
  const { slices, fetch } = await manyFiles();
  fs.writeFileSync(slices.at(-1).path, "in the way");
  await expect(fetch(slices)).rejects.toMatchObject({ code: "EEXIST" });
});

test("near ranges are joined, and a pack takes six requests at most", () => {
  const runsOf = (gaps) => {
    let end = 0;
    const places = gaps.map((gap) => {
      end += gap + 10;
      return { start: end - 10, end };
    });
    return joinRanges(places).map((run) => run.length);
  };
  expect(runsOf([])).toEqual([]);
  expect(runsOf([5e6, 0, 1e6, 3e6, 0])).toEqual([3, 2]);
  expect(runsOf([0, 9e6, 1e6, 8e6, 7e6, 2e6, 6e6, 5e6])).toEqual([1, 2, 1, 2, 1, 1]);
});

test("a frame that was harmed on its way is asked for again, and one that is stored so is refused", async () => {
  const specs = [false, true, false].map((volatile) => ({ size: LARGE, volatile }));
  const harmed = (stored) => Buffer.from(stored).fill(0, 1.5 * LARGE, 1.6 * LARGE);
  const once = await packOf(specs);
  once.store.bytes = () => (once.ranges.length === 1 ? harmed(once.stored) : once.stored);
  await once.fetch(once.files);
  expect(once.ranges.map((bytes) => Math.floor(bytes / LARGE))).toEqual([3, 2]);
  expect(once.files.map(({ name }) => hashOf(join(once.tree, name)))).toEqual(once.files.map((file) => file.hash));

  const always = await packOf(specs);
  always.store.bytes = () => harmed(always.stored);
  await expect(always.fetch(always.files)).rejects.toThrow("a frame does not match its hash");

  const short = await packOf(specs);
  short.store.bytes = () => short.stored.subarray(0, -1);
  await expect(short.fetch(short.files)).rejects.toThrow("cut short");
});

test("a file may be touched before it is packed, but not rewritten or cut", async () => {
  const contents = await contentsOf([{ size: 10 }, { size: LARGE }]);
  const { path } = contents[1].files[0];
  fs.utimesSync(path, 5, 5);
  expect((await encoded(contents)).frames).toHaveLength(1);
  for (const size of [LARGE, 5]) {
    fs.writeFileSync(path, Buffer.alloc(size));
    await expect(encoded(contents)).rejects.toThrow("changed while it was being saved");
  }
});

test.for([10, FRAME + 10])("a file of %i bytes that has changed gives way to its equal", async (size) => {
  const [changed, steady] = await contentsOf([{ size }, { size }]);
  const content = { ...steady, files: [...changed.files, ...steady.files] };

  const pack = await encoded([content]);

  expect([content.offset, pack.size]).toEqual(size > FRAME ? [FRAME, FRAME + size] : [0, size]);
});

test("a file that is read only once gets its hash on the way, and must not have changed since it was listed", async () => {
  const [content] = await contentsOf([{ size: LARGE }]);
  const [steady, rewritten] = [1, 2].map(() => ({ ...content, hash: "" }));

  await encoded([steady]);
  await sleep(TICK_MS);
  fs.writeFileSync(content.files[0].path, Buffer.alloc(LARGE));

  expect(steady.hash).toBe(content.hash);
  await expect(encoded([rewritten])).rejects.toThrow("changed while it was being saved");
});

test.for([LARGE, FRAME])("files of %i bytes are stored under their hashes, and once", async (size) => {
  const { job, manifests } = machine();
  const [alone, copied] = [randomBytes(size), randomBytes(size + 1)];
  await job(folder, { outputs: { "out/alone": alone, "out/a": copied, "out/b": copied } });

  await job(folder, { outputs: { "out/alone": null, "out/moved": alone } });

  const [{ entries, packs }, first] = await manifests();
  expect(first.entries.map((entry) => entry.hash)).toEqual([copied, alone, copied].map((one) => hash("sha256", one)));
  expect([entries.length, packs, packs[0].size]).toEqual([3, first.packs, 2 * size + 1]);
});

async function onActionsCache() {
  const service = await startCacheService();
  onTestFinished(() => service.close());
  const since = (start) => service.requests.slice(start).filter(({ key }) => !key.includes("-downloads-"));
  return {
    ...machine(),
    service,
    since,
    options: { inputs: { store: "github", "default-branch": "main" }, env: { ...service.env(), ...WITH_ZSTD } },
  };
}

test.for(["one", "changed"])("a restore waits for four round trips in turn (lock files: %s)", async (lock) => {
  const { job, start, service, since, options } = await onActionsCache();
  for (const name of ["a", "b"]) await job(folder, { ...options, outputs: { [`out/${name}`]: name } });
  const before = service.requests.length;
  // No request for a pack is answered until the same request has come for both.
  const gates = { lookup: Promise.withResolvers(), download: Promise.withResolvers() };
  service.faults = ({ kind, key }) => {
    if (!key.includes("-pack-")) return undefined;
    const waiting = since(before).filter((other) => other.kind === kind && other.key.includes("-pack-"));
    if (waiting.length === 2) gates[kind].resolve();
    return gates[kind].promise;
  };

  const warm = await start(folder, { ...options, inputs: { ...options.inputs, lock } });

  expect([warm.warn, fs.readdirSync(join(warm.workspace, "out"))]).toEqual([[], ["a", "b"]]);
  expect(since(before).map(({ kind }) => kind[0])).toEqual([..."ldlldd"]);
});

test("the Actions cache and a directory hold a pack in the same bytes, compressed", async () => {
  const { job, store, service, options } = await onActionsCache();
  const inputs = { store: `github\ndir:${store}` };
  await job(folder, { ...options, inputs, outputs: { "out/text": "the same line\n".repeat(100_000) } });

  const packs = join(store, "cache-presets-v1/packs");
  const [entry] = service.entries().filter(({ key }) => key.includes("-pack-"));
  expect(fs.readdirSync(packs).map((name) => hashOf(join(packs, name)))).toEqual([hashOf(entry.path)]);
  expect(entry.size).toBeLessThan(10_000);
});

test("large files that are much alike take the room of one, though small ones lie between them", async () => {
  const { job, start, service, options } = await onActionsCache();
  const shared = randomBytes(4.3e6);
  const scripts = ["a", "b", "c"].map((name) => [`out/${name}/script`, Buffer.concat([Buffer.from(name), shared])]);
  const outputs = { ...Object.fromEntries(scripts), "out/a/stamp": "a", "out/b/stamp": "b" };
  await job(folder, { ...options, outputs });

  const { workspace } = await start(folder, options);

  expect(service.counts().bytesDown).toBeLessThan(1.1 * shared.length);
  expect(scripts.map(([name]) => hashOf(join(workspace, name)))).toEqual(scripts.map(([, one]) => hash("sha256", one)));
});

test("a preset is told the hashes of a snapshot's files only if all were put in place", async () => {
  const { start, options } = await onActionsCache();
  const told: Map<string, string>[] = [];
  const afterRestore = ({ hashes }) => void told.push(hashes());
  const presetWith = (prepare) =>
    definePreset({
      name: "told",
      description: "",
      layers({ resolve, step }) {
        if (step === "restore") prepare(resolve("out"));
        return [{ name: "out", kind: "download", roots: [{ name: "out", path: resolve("out") }], afterRestore }];
      },
    });
  const plain = presetWith(() => undefined);
  const cold = await start(plain, options);
  write(join(cold.workspace, "out"), { "a/b": "saved" });
  await cold.finish();

  const { workspace } = await start(plain, options);
  await start(
    presetWith((out) => write(out, { "a/b": "there" })),
    options,
  );

  expect(told).toEqual([new Map(), new Map([[join(workspace, "out/a/b"), hash("sha256", "saved")]]), new Map()]);
});

test("a lazy file costs its own frame, and its pack one lookup", async () => {
  const { start, service, since, options } = await onActionsCache();
  let handle = "";
  const layer = { name: "out", kind: "build", times: "aged", lazy: () => true };
  const afterRestore = ({ lazyHandle }) => {
    handle = lazyHandle;
  };
  const preset = definePreset({
    name: "lazy",
    description: "",
    layers: ({ resolve }) => [{ ...layer, roots: [{ name: "out", path: resolve("out") }], afterRestore }],
  });
  const cold = await start(preset, options);
  const contents = Object.fromEntries(["a", "b", "c"].map((name) => [name, randomBytes(0.6 * FRAME)]));
  write(join(cold.workspace, "out"), contents);
  await cold.finish();

  const out = join((await start(preset, options)).workspace, "out");
  const before = service.requests.length;
  const lazy = await openLazyLayer(handle, options.env, { ...console, mask() {} });
  expect(await Promise.all(["a", "c", "c"].map((name) => lazy.fetch(join(out, name))))).toEqual([true, true, true]);
  await lazy.close();

  expect(fs.readdirSync(out)).toEqual(["a", "c"]);
  expect(hashOf(join(out, "c"))).toBe(hash("sha256", contents.c));
  expect(service.counts(since(before))).toMatchObject({ lookups: 1, downloads: 2 });
  expect(service.counts(since(before)).bytesDown).toBeLessThan(1.21 * FRAME);
});

test("a file that lacks the hash which its preset expected is not saved", async () => {
  const { job, service, options } = await onActionsCache();
  function select({ files }) {
    for (const file of files) file.hash(hash("sha256", "expected"));
    return [];
  }
  const preset = definePreset({
    name: "expecting",
    description: "",
    layers: ({ resolve }) => [{ name: "out", kind: "build", roots: [{ name: "out", path: resolve("out") }], select }],
  });

  await job(preset, { ...options, outputs: { "out/a": "replaced" } });
  expect(service.entries()).toEqual([]);
  await job(preset, { ...options, outputs: { "out/a": "expected" } });
  await job(preset, { ...options, outputs: { "out/b": "expect" } });
  expect(service.entries()).toHaveLength(2);
});

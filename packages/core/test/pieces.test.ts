import { execFileSync } from "node:child_process";
import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { requireUnchanged, writePieces } from "../src/snapshot/pack.ts";
import { extractPack } from "../src/snapshot/unpack.ts";
import { startCacheService } from "../src/testing/index.ts";
import { machine, random, remove, scratch, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";

const LARGE = 300_000;
const hashOf = (path) => hash("sha256", fs.readFileSync(path));

/** A pack of files of these sizes, and the orders that take each of them out again. */
async function packOf(sizes, temp = scratch()) {
  const [source, tree, pack] = [scratch(), scratch(), join(temp, "pack")];
  let size = 0;
  const blobs = sizes.map((length, index) => {
    const path = join(source, `${index}`);
    fs.writeFileSync(path, randomBytes(length));
    const file = { path, mtimeNs: fs.statSync(path, { bigint: true }).mtimeNs };
    size += length;
    return { hash: hashOf(path), size: length, offset: size - length, file };
  });
  const linked = await writePieces(`${pack}-sent`, blobs);
  fs.cpSync(`${pack}-sent`, pack, { recursive: true });
  const files = blobs.map((blob, index) => ({ ...blob, tree, name: `${index}`, mode: 0o750, time: 1.7e15 }));
  return { pack, size, files, linked, tree };
}

// On Linux this is another volume, from which nothing can be linked or renamed.
const VOLUMES = {
  "the same volume": scratch,
  "another volume": () => {
    const path = fs.existsSync("/dev/shm") ? fs.mkdtempSync("/dev/shm/core-test-") : scratch();
    onTestFinished(() => remove(path));
    return path;
  },
};

test.for(Object.entries(VOLUMES))("any files come out of any pack by way of %s, some twice", async ([seed, temp]) => {
  const next = random(seed);
  for (let round = 0; round < 12; round++) {
    const sizes = Array.from({ length: 1 + next(6) }, () => [1, 900, 262_143, 262_144, LARGE][next(5)]);
    const { pack, size, files, tree } = await packOf(sizes, temp());
    const wanted = files.flatMap((file) => [file, { ...file, name: `${file.name} again`, mode: 0o400 }].slice(next(3)));

    await extractPack(pack, size, wanted.toReversed());

    expect(fs.readdirSync(tree).sort()).toEqual(wanted.map(({ name }) => name).sort());
    for (const file of wanted) {
      const { mode, nlink, atimeMs, mtimeMs } = fs.statSync(join(tree, file.name));
      expect([mode & 0o7777, nlink, Math.floor(atimeMs), Math.floor(mtimeMs)]).toEqual([file.mode, 1, 1.7e12, 1.7e12]);
      expect(hashOf(join(tree, file.name))).toBe(file.hash);
    }
  }
});

test("a large file is moved into place, and not copied", async () => {
  const { pack, size, files, tree } = await packOf([10, LARGE]);
  const { ino } = fs.statSync(join(pack, "10"));
  await extractPack(pack, size, files);
  expect(fs.statSync(join(tree, "1")).ino).toBe(ino);
});

test("a piece that tar gave to another user is copied, so that the file is the job's own", async () => {
  const { pack, size, files, tree } = await packOf([LARGE]);
  // Only root can give a file away, and only as root does tar do it.
  if (process.getuid() === 0) fs.chownSync(join(pack, "0"), 4242, 4242);
  await extractPack(pack, size, files);
  const { uid, gid } = fs.statSync(join(tree, "0"));
  expect([uid, gid, hashOf(join(tree, "0"))]).toEqual([process.getuid(), process.getgid(), files[0].hash]);
});

const replacedBy = (make) => (piece, outside) => {
  fs.renameSync(piece, outside);
  make(outside, piece);
};
const HARM = {
  "is missing": [(piece) => fs.rmSync(piece), "cut short"],
  "is cut short": [(piece) => fs.truncateSync(piece, 5), "cut short"],
  "has another name": [(piece) => fs.renameSync(piece, `${piece}x`), "cut short"],
  "has other bytes": [(piece) => fs.writeFileSync(piece, Buffer.alloc(LARGE)), "1 does not match its hash"],
  "is a link to the outside": [replacedBy(fs.symlinkSync), "more than plain files"],
  "is a hard link to the outside": [replacedBy(fs.linkSync), "more than plain files"],
};

test.for(Object.entries(HARM))("a pack with a piece that %s is refused", async ([, [harm, cause]]) => {
  const { pack, size, files } = await packOf([10, LARGE, 10]);
  harm(join(pack, "10"), join(scratch(), "outside"));
  await expect(extractPack(pack, size, files)).rejects.toThrow(cause);
});

test("a linked file may be touched during its upload, but not rewritten", async () => {
  const { linked } = await packOf([10, LARGE]);
  const [{ file }] = linked;
  fs.utimesSync(file.path, 5, 5);
  expect(() => requireUnchanged(linked)).not.toThrow();
  fs.writeFileSync(file.path, Buffer.alloc(LARGE));
  expect(() => requireUnchanged(linked)).toThrow("changed while it was being saved");
});

// The version and the names are the stored format: a later release must find and read entries like these.
test("the Actions cache holds a pack as pieces under a fixed version, and gives the tree back", async () => {
  const service = await startCacheService();
  onTestFinished(() => service.close());
  const { start } = machine();
  const options = { inputs: { store: "github" }, env: service.env() };
  const program = randomBytes(LARGE);
  const cold = await start(folder, options);
  const out = join(cold.workspace, "out");
  write(out, { a: "first", b: program, c: "last", d: program });
  fs.chmodSync(join(out, "b"), 0o755);
  fs.linkSync(join(out, "b"), join(out, "e"));
  const describe = () =>
    fs.readdirSync(out).map((name) => {
      const { mode, nlink } = fs.statSync(join(out, name));
      return { name, mode, nlink, hash: hashOf(join(out, name)) };
    });
  const expected = describe();

  expect((await cold.finish()).warn).toEqual([]);
  expect(describe()).toEqual(expected);
  const [pack] = service.entries().filter(({ key }) => key.startsWith("cp-pack-"));
  expect(["zstd-without-long", "gzip"].map((how) => hash("sha256", `cache-presets-entry|${how}|1.0`))).toContain(
    pack.version,
  );
  expect(execFileSync("tar", ["-tf", pack.path], { encoding: "utf8" }).trim().split("\n").sort()).toEqual(
    ["", "0", "300005", "5"].map((name) => `cache-presets-entry/${name}`),
  );

  await start(folder, options);
  expect(describe()).toEqual(expected);
});

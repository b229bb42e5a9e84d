import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DamagedError } from "../src/index.ts";
import { parseManifest } from "../src/snapshot/envelope.ts";
import { fetchWholePack } from "../src/snapshot/format-1.ts";
import { random, scratch } from "./fixtures/disk.ts";

const LARGE = 1_300_000;

/** A pack of three pieces, as the Actions cache gives one back. The last holds two files. */
function packOfPieces() {
  const [path, tree] = [scratch(), scratch()];
  const contents = [10, LARGE, 10, 20].map((size) => randomBytes(size));
  let size = 0;
  const files = contents.map((bytes, index) => {
    fs.appendFileSync(join(path, `${Math.min(size, 10 + LARGE)}`), bytes);
    size += bytes.length;
    const place = { size: bytes.length, offset: size - bytes.length, hash: hash("sha256", bytes) };
    return { ...place, tree, name: `${index}`, mode: 0o750, time: 1.7e15, written: 0 };
  });
  const store = { getPack: async () => ({ path, transferred: 7, release: async () => {} }) };
  return { path, tree, files, fetch: (wanted) => fetchWholePack(store, { id: "pack", size }, wanted) };
}

test("any files come out of a pack's pieces, some twice", async () => {
  const { tree, files, fetch } = packOfPieces();
  const wanted = [files[3], files[1], { ...files[1], name: "again", mode: 0o400 }, files[2]];

  await fetch(wanted);

  expect(fs.readdirSync(tree).sort()).toEqual(["1", "2", "3", "again"]);
  for (const file of wanted) {
    const { mode, nlink, atimeMs, mtimeMs } = fs.statSync(join(tree, file.name));
    expect([mode & 0o7777, nlink, Math.floor(atimeMs), Math.floor(mtimeMs)]).toEqual([file.mode, 1, 1.7e12, 1.7e12]);
    expect(hash("sha256", fs.readFileSync(join(tree, file.name)))).toBe(file.hash);
  }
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
  const { path, files, fetch } = packOfPieces();
  harm(join(path, "10"), join(scratch(), "outside"));
  await expect(fetch(files)).rejects.toThrow(cause);
});

test("any damage to a manifest of format 1 is noticed", () => {
  const folder = join(import.meta.dirname, "fixtures/format-1/cache-presets-v1/manifests");
  const file = fs.readFileSync(join(folder, fs.readdirSync(folder)[1]));
  const bytes = file.subarray(file.indexOf("\n") + 1);
  expect(parseManifest(bytes).format).toBe(1);
  const next = random("bytes");
  for (let round = 0; round < 2000; round++) {
    const damaged = Buffer.from(bytes);
    damaged[next(bytes.length)] ^= 1 + next(255);
    expect(() => parseManifest(next(4) === 0 ? bytes.subarray(0, next(bytes.length)) : damaged)).toThrow(DamagedError);
  }
});

import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, constants, gzipSync, zstdCompressSync } from "node:zlib";
import { packTar } from "modern-tar";
import { expect, test } from "vitest";
import { fetchWholePack } from "../src/format-1/packs.ts";
import { DamagedError } from "../src/index.ts";
import { parseManifest } from "../src/snapshot/envelope.ts";
import { random, scratch } from "./fixtures/disk.ts";

const LARGE = 1_300_000;
const CONTENTS = [10, LARGE, 10, 20].map((size) => randomBytes(size));
const WHOLE = Buffer.concat(CONTENTS);

const member = (name, body, more = {}) => ({ header: { name, size: body?.length ?? 0, ...more }, body });
const piece = (start, end) => member(`cache-presets-entry/${start}`, WHOLE.subarray(start, end));
/** As the Actions cache has a pack: out of order, and the first holds two files. */
const PIECES = [piece(10 + LARGE), piece(0, 10), piece(10, 10 + LARGE)];
const archiveOf = async (members) =>
  zstdCompressSync(await packTar([member("cache-presets-entry/", undefined, { type: "directory" }), ...members]));

/** A store that gives each of `replies` in turn, and then the last again. */
function packOf(id, ...replies) {
  const tree = scratch();
  let size = 0;
  const files = CONTENTS.map((bytes, index) => {
    size += bytes.length;
    const place = { size: bytes.length, offset: size - bytes.length, hash: hash("sha256", bytes) };
    return { ...place, tree, name: `${index}`, mode: 0o750, time: 1.7e15 };
  });
  const store = {
    async *readBlob() {
      const bytes = replies.length > 1 ? replies.shift() : replies[0];
      for (let at = 0; at < bytes.length; at += 70_000) yield bytes.subarray(at, at + 70_000);
    },
  };
  return { tree, files, fetch: (wanted) => fetchWholePack(store, { id, size }, wanted) };
}

const FORMS = {
  "a directory": ["0hpa4tjgrg5049bd4ff", () => WHOLE],
  "a registry": ["sha256:00.1", () => brotliCompressSync(WHOLE, { params: { [constants.BROTLI_PARAM_QUALITY]: 1 } })],
  "the Actions cache, in pieces": ["cp-pack-0", () => archiveOf(PIECES)],
  "the Actions cache, by gzip": ["cp-pack-0", () => packTar([member("cache-presets-entry", WHOLE)]).then(gzipSync)],
};

test.for(Object.entries(FORMS))("any files come out of a pack in %s, some twice", async ([, [id, make]]) => {
  const stored = await make();
  // The first download is spoiled on its way.
  const { tree, files, fetch } = packOf(id, Buffer.from(stored).fill(0, 5000, 6000), stored);
  const wanted = [files[3], files[1], { ...files[1], name: "again", mode: 0o400 }, files[2]];

  expect(await fetch(wanted)).toBe(stored.length);

  expect(fs.readdirSync(tree).sort()).toEqual(["1", "2", "3", "again"]);
  for (const file of wanted) {
    const { mode, nlink, atimeMs, mtimeMs } = fs.statSync(join(tree, file.name));
    expect([mode & 0o7777, nlink, Math.floor(atimeMs), Math.floor(mtimeMs)]).toEqual([
      file.mode,
      1,
      1.7e12 - 1000,
      1.7e12,
    ]);
    expect(hash("sha256", fs.readFileSync(join(tree, file.name)))).toBe(file.hash);
  }
});

test.for(Object.entries(FORMS))("a pack in %s that is cut short is refused", async ([, [id, make]]) => {
  const { files, fetch } = packOf(id, (await make()).subarray(0, LARGE / 2));
  await expect(fetch(files)).rejects.toThrow(DamagedError);
});

const link = (type) => member("cache-presets-entry/10", undefined, { type, linkname: "/etc/passwd" });
const HARM = {
  "is missing": [[], "cut short"],
  "is cut short": [[piece(10, 15)], "cut short"],
  "is too long": [[piece(10)], "more than its stated size"],
  "has another name": [[member("../10", CONTENTS[1])], "more than plain files"],
  "has other bytes": [[member("cache-presets-entry/10", Buffer.alloc(LARGE))], "does not match its hash"],
  "is a link to the outside": [[link("symlink")], "more than plain files"],
  "is a hard link to the outside": [[link("link")], "more than plain files"],
};

test.for(Object.entries(HARM))("a pack with a piece that %s is refused", async ([, [instead, cause]]) => {
  const { files, fetch } = packOf("cp-pack-0", await archiveOf([...PIECES.slice(0, 2), ...instead]));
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

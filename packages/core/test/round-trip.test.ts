import * as fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test, vi } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { machine, random, write } from "./fixtures/disk.ts";
import { folder } from "./fixtures/folder-preset.ts";

const SEEDS = Number(process.env.CACHE_PRESETS_SEEDS ?? (SWEEP ? 6 : 2));
const NAMES = [
  "a",
  "b",
  "B",
  "with space",
  " lead",
  "-rf",
  "é",
  "e\u0301",
  "日本",
  "a\nb",
  "back\\slash",
  "co:lon",
  "*",
  "...",
];
const MORE_NAMES = ["__proto__", "%2F", '"', "x".repeat(200), "[{", "\u{1f980}", "@out@"];

function walk(top) {
  const names = fs.existsSync(top) ? fs.readdirSync(top).sort() : [];
  return names.flatMap((name) => {
    const path = join(top, name);
    return [
      { path, stats: fs.lstatSync(path, { bigint: true }) },
      ...(fs.lstatSync(path).isDirectory() ? walk(path) : []),
    ];
  });
}

/** All that must survive: content, modes, link texts, which names share an inode, and the order of the files' times. */
function describeTree(top) {
  const all = walk(top);
  const files = all.filter(({ stats }) => stats.isFile());
  return all.map(({ path, stats }) => {
    const name = relative(top, path);
    if (stats.isSymbolicLink()) return { name, link: fs.readlinkSync(path) };
    if (stats.isDirectory()) return { name, mode: stats.mode };
    return {
      name,
      mode: stats.mode,
      content: fs.readFileSync(path, "base64"),
      inode: files.findIndex((other) => other.stats.ino === stats.ino),
      olderFiles: files.filter((other) => other.stats.mtimeNs < stats.mtimeNs).length,
    };
  });
}

function change(top, next) {
  const pick = (list) => list[next(list.length)];
  const all = walk(top).filter(({ path }) => path !== join(top, "anchor"));
  const files = all.filter(({ stats }) => stats.isFile()).map(({ path }) => path);
  const folders = all.filter(({ stats }) => stats.isDirectory()).map(({ path }) => path);
  // Whatever is there goes, so files become folders and links, and the other way round.
  const place = () => {
    const path =
      next(3) === 0 && all.length > 0 ? pick(all).path : join(pick([top, ...folders]), pick([...NAMES, ...MORE_NAMES]));
    fs.rmSync(path, { recursive: true, force: true });
    return path;
  };
  const content = (size) => Buffer.alloc(size, next(4));
  const file = files.length > 0 ? pick(files) : undefined;
  const rewrite = () => {
    const { size, mode, mtime } = fs.statSync(file);
    fs.chmodSync(file, 0o600);
    fs.writeFileSync(file, content(size));
    fs.chmodSync(file, mode);
    if (next(2)) fs.utimesSync(file, mtime, mtime);
  };
  const hardLink = (path) => fs.existsSync(file) && fs.linkSync(file, path);
  const anywhere = [
    () => fs.writeFileSync(place(), content(pick([0, 1, 100, 5000, 1_100_000]))),
    () => fs.writeFileSync(place(), content(next(300))),
    () => fs.mkdirSync(place(), { mode: pick([0o755, 0o700, 0o750]) }),
    () => fs.symlinkSync(pick(["a", "..", "../../../outside", "/dev/null", dirname(top)]), place()),
  ];
  const onFile = [
    rewrite,
    place,
    () => fs.chmodSync(file, pick([0o644, 0o755, 0o400, 0o666])),
    () => fs.utimesSync(file, 0, new Date(pick([0, -1e9, 5e11, 5e11 + 1, 4e12]))),
    () => hardLink(place()),
  ];
  pick(file ? [...anywhere, ...onFile] : anywhere)();
}

test.for(Array.from({ length: SEEDS }, (_, seed) => seed))(
  "any tree and any series of changes comes back exactly (seed %i)",
  async (seed) => {
    const { start, manifests } = machine();
    const next = random(seed);
    let expected = [];
    for (let round = 0; round < 14; round++) {
      const job = await start(folder);
      const top = join(job.workspace, "out");
      expect(describeTree(top)).toEqual(expected);
      if (round === 0) {
        fs.mkdirSync(top);
        fs.writeFileSync(join(top, "anchor"), "a layer with no file at all is not saved");
      }
      for (let count = round === 0 ? 25 : next(6); count > 0; count--) change(top, next);
      expected = describeTree(top);
      expect((await job.finish()).warn).toEqual([]);
    }
    for (const { packs } of await manifests()) expect(packs.length).toBeLessThanOrEqual(12);
  },
);

test("a read-only directory comes back with its files", async () => {
  const { start } = machine();
  const cold = await start(folder);
  const top = join(cold.workspace, "out");
  fs.mkdirSync(join(top, "sealed/inner"), { recursive: true });
  fs.writeFileSync(join(top, "sealed/inner/file"), "text");
  for (const path of ["sealed/inner", "sealed"]) fs.chmodSync(join(top, path), 0o555);
  const expected = describeTree(top);
  await cold.finish();

  await start(folder);
  expect(describeTree(top)).toEqual(expected);
});

test("the modes that Node makes up on Windows are neither saved nor taken for a change", async () => {
  const { start, manifests } = machine();
  const onWindows = async (job) => {
    for (const { path, stats } of walk(job.home)) fs.chmodSync(path, stats.isFile() ? 0o666 : 0o766);
    const platform = vi.spyOn(process, "platform", "get").mockReturnValue("win32");
    await job.finish().finally(() => platform.mockRestore());
  };
  const cold = await start(folder);
  write(cold.home, { "downloads/crates/a.txt": "a", "downloads/crates/script": "#!/bin/sh" });
  await onWindows(cold);
  await onWindows(await start(folder));
  expect((await manifests()).map(({ entries }) => entries.map(({ mode }) => mode))).toEqual([[0o755, 0o644, 0o755]]);
});

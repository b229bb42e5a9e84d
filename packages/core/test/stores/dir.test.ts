import * as fs from "node:fs";
import { open as openFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";
import { DamagedError, StoreError } from "../../src/system/errors.ts";
import { chunked, type Desk, key, newest, pruneAll, readBlob, test, tidy } from "./fixture.ts";
import { dirStore } from "./kinds.ts";

const open = (desk: Desk, maxBytes?: number) =>
  desk.open((context) => dirStore("dir:store", join(desk.path, "store"), context, maxBytes));
const inside = (desk: Desk, ...names: string[]) => join(desk.path, "store", "cache-presets-v1", ...names);

function write(path: string, content: string) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
}

function age(folder: string, hours: number) {
  const time = new Date(Date.now() - hours * 3_600_000);
  for (const name of fs.readdirSync(folder)) fs.utimesSync(join(folder, name), time, time);
}

test("reading a store that does not exist creates nothing", async ({ desk }) => {
  const store = open(desk);

  await store.find([key("a")]);
  await store.hasPack("0hpa350hfl4148fdbfa");
  await store.list();
  await pruneAll(open(desk));

  expect(fs.existsSync(join(desk.path, "store"))).toBe(false);
});

test("the first release's layout is read", async ({ desk }) => {
  const sha256 = "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824";
  write(
    inside(desk, "manifests/a.b.0hpa350hk5ofea6ffa2"),
    `{"sha256":"${sha256}","packs":["0hpa350hfl4148fdbfa"]}\nhello`,
  );
  write(inside(desk, "packs/0hpa350hfl4148fdbfa"), "pack");
  const store = open(desk);

  await tidy(store);

  expect(await newest(store, ["a"])).toBe("hello");
  expect(await store.list()).toMatchObject([{ key: ["a", "b"], savedAt: new Date("2026-12-21T07:18:06.187Z") }]);
  expect(String(await readBlob(store, "0hpa350hfl4148fdbfa"))).toBe("pack");
});

test("beyond the limit the least recently used snapshot goes, but not a pack that it shares", async ({ desk }) => {
  const store = open(desk, 35_000);
  const pack = Buffer.alloc(10_000);
  const read = await desk.save(store, key("aaaa"), "read", [pack]);
  const unread = await desk.save(store, key("bbbb"), "unread", [pack, pack]);
  age(inside(desk, "manifests"), 1);
  await store.find([key("aaaa")]);

  const latest = await desk.save(store, key("cccc"), "latest", [pack], [unread.packs[0]]);

  expect((await store.list())?.map(({ id }) => id)).toEqual([latest.id, read.id]);
  expect(fs.readdirSync(inside(desk, "packs")).sort()).toEqual([...read.packs, unread.packs[0], ...latest.packs]);
});

test("a snapshot that is larger than the limit by itself is kept until the next", async ({ desk }) => {
  const store = open(desk, 10);
  await desk.save(store, key("aaaa"), "first", ["more than ten bytes"]);
  const second = await desk.save(store, key("bbbb"), "second", ["more than ten bytes"]);

  expect([await newest(store, key("a")), await newest(store, key("b"))]).toEqual([undefined, "second"]);
  expect(fs.readdirSync(inside(desk, "packs"))).toEqual(second.packs);
});

test("prune and eviction spare the new and the inherited packs of a save that is under way", async ({ desk }) => {
  const old = await desk.save(open(desk), key("aaaa"), "old", ["inherited", "dropped"]);
  const saver = open(desk);
  await saver.hasPack(old.packs[0]);
  const fresh = await saver.writeBlob(chunked("fresh"));

  expect(await pruneAll(open(desk))).toBe("dropped".length);
  await desk.save(open(desk, 1), key("bbbb"), "evicts all that it can");
  await saver.putManifest(key("aaaa"), Buffer.from("new"), [old.packs[0], fresh.id]);

  expect(fs.readdirSync(inside(desk, "packs")).sort()).toEqual([old.packs[0], fresh.id]);
  expect(fs.readdirSync(inside(desk, "work"))).toEqual([]);
});

test("what a killed writer left is swept by a save a day later, and not before", async ({ desk }) => {
  const orphan = await open(desk).writeBlob(chunked("never named"));
  write(inside(desk, "work/0hpa350hfl4148fdbfa.part"), "half");
  const leftovers = () => [fs.readdirSync(inside(desk, "work")).length, fs.readdirSync(inside(desk, "packs"))];

  age(inside(desk, "work"), 23);
  await desk.save(open(desk), key("aaaa"), "soon after");
  expect(leftovers()).toEqual([2, [orphan.id]]);

  age(inside(desk, "work"), 26);
  await desk.save(open(desk), key("aaaa"), "a day later");
  expect(leftovers()).toEqual([0, []]);
});

test("no file of the user's is removed, and no id leads out of the store", async ({ desk }) => {
  const theirs = ["../packs/0hpa350hfl4148fdbfa", "../notes", "packs/notes", "work/a.part", "manifests/a.txt"];
  for (const name of theirs) write(inside(desk, name), "mine");
  fs.symlinkSync(inside(desk, "../notes"), inside(desk, "packs/0hpa350hfl4148fdbfb"));
  age(inside(desk, "work"), 100);
  const store = open(desk, 1);

  await desk.save(store, key("aaaa"), "names them", [], ["../../notes", "notes"]);
  await pruneAll(open(desk));

  for (const name of theirs) expect(fs.readFileSync(inside(desk, name), "utf8")).toBe("mine");
  for (const id of ["../../notes", "notes", "0hpa350hfl4148fdbfb"]) expect(await store.readBlob(id)).toBeUndefined();
  await expect(store.putManifest(["../a"], Buffer.from("text"), [])).rejects.toThrow("is not a key");
});

test("a manifest that was cut, changed, blown up or removed is damaged", async ({ desk }) => {
  const store = open(desk);
  const harms = [
    (path: string) => fs.truncateSync(path, 10),
    (path: string) => fs.writeFileSync(path, fs.readFileSync(path, "utf8").replace("text", "test")),
    (path: string) => fs.truncateSync(path, 2 ** 33),
    (path: string) => fs.rmSync(path),
  ];
  for (const harm of harms) {
    const { id } = await desk.save(store, key("aaaa"), "text");
    const found = await store.find([key("a")]);
    harm(inside(desk, "manifests", id));
    await expect(found?.read()).rejects.toThrow(DamagedError);
  }
});

test("a save is the newest even after one by a machine whose clock runs ahead", async ({ desk }) => {
  write(inside(desk, "manifests", `${key("aaaa").join(".")}.0zzzzzzzzzzffffffff`), "from the future");
  const store = open(desk);

  await desk.save(store, key("aaaa"), "now");

  expect(await newest(store, key("a"))).toBe("now");
});

test("eight jobs that save while another prunes all end up whole", async ({ desk }) => {
  const pruner = open(desk);
  let saving = true;
  const pruning = (async () => {
    while (saving) await tidy(pruner);
  })();

  const jobs = [..."01234567"].map((job) => desk.save(open(desk), key(`${job}aaa`), job, [job, job, job]));
  const saved = await Promise.all(jobs).finally(() => {
    saving = false;
  });
  await pruning;

  expect(await pruner.list()).toHaveLength(8);
  for (const [job, { packs }] of saved.entries()) {
    for (const id of packs) expect(String(await readBlob(pruner, id))).toBe(`${job}`);
  }
});

test("a path that is a file is a fault that says so, to a lookup and to a save", async ({ desk }) => {
  write(join(desk.path, "store"), "mine");
  const store = open(desk);

  await expect(store.find([key("a")])).rejects.toThrow("store is a file");
  const saved = desk.save(store, key("aaaa"), "manifest", ["pack"]);
  await expect(saved).rejects.toThrow(StoreError);
  await expect(saved).rejects.toThrow(/Cannot write to the store's folder: ENOTDIR/);
});

test.for([
  ["a missing folder", undefined, 0o700],
  ["a folder that others can list", 0o755, 0o700],
  ["a folder like /tmp", 0o1777, 0o700],
  ["a group's folder", 0o2775, 0o2770],
  ["a folder that a group may only read", 0o2750, 0o2750],
  ["everybody's folder", 0o777, 0o777],
] as const)("the store in %s is shared as far as that is, whatever the umask", async ([, given, mode], { desk }) => {
  if (given) {
    // As earlier releases left it.
    fs.mkdirSync(inside(desk), { recursive: true, mode: 0o755 });
    fs.chmodSync(inside(desk, ".."), given);
  }

  const { packs } = await desk.save(open(desk), key("aaaa"), "manifest", ["secret"]);

  const paths = [inside(desk), inside(desk, "packs"), inside(desk, "packs", packs[0])];
  expect(paths.map((path) => fs.statSync(path).mode & 0o7777)).toEqual([mode, mode, mode & 0o666]);
});

test("a save removes what it supersedes, once no job is reading that", async ({ desk }) => {
  const [reader, saver] = [open(desk), open(desk)];
  const first = await desk.save(saver, key("aaaa"), "first", ["kept", "dropped"]);
  const found = await reader.find([key("aaaa")]);
  await desk.save(saver, key("aaaa"), "second", ["dropped too"], [first.packs[0]]);
  expect([String(await found?.read()), String(await readBlob(reader, first.packs[1]))]).toEqual(["first", "dropped"]);
  await reader.close();

  await saver.find([key("aaaa")]);
  const third = await desk.save(saver, key("aaaa"), "third", [], [first.packs[0]]);

  expect(["manifests", "packs"].map((name) => fs.readdirSync(inside(desk, name)))).toEqual([
    [third.id],
    [first.packs[0]],
  ]);
});

test("a job's snapshot for other lock files stays until it has been unread for a day", async ({ desk }) => {
  const store = open(desk);
  const otherJob = await desk.save(store, key("abaa"), "another job");
  await desk.save(store, key("aaaa"), "long ago");
  age(inside(desk, "manifests"), 25);
  const saved = [await desk.save(store, key("aaab"), "today"), await desk.save(store, key("aaac"), "now")];

  expect((await store.list())?.map(({ id }) => id)).toEqual([saved[1].id, saved[0].id, otherJob.id]);
});

test("on a full volume a save takes the room of what it replaces, and then of the least recently used", async ({
  desk,
}) => {
  const store = open(desk);
  const names = async () => Promise.all((await store.list()).map(async (one) => String(await one.read())));
  for (const name of "abc") await desk.save(store, key(`${name}aaa`), name, [Buffer.alloc(10_000)]);
  const used = () => fs.globSync(inside(desk, "*/*")).reduce((sum, file) => sum + fs.statSync(file).size, 0);
  const handle = await openFile(desk.file(""));
  const { write } = handle;
  await handle.close();
  const full = vi.spyOn(Object.getPrototypeOf(handle), "write").mockImplementation(function (bytes, from) {
    const room = Math.min(bytes.length - from, 35_000 - used());
    return room > 0
      ? write.call(this, bytes, from, room)
      : Promise.reject(Object.assign(new Error(), { code: "ENOSPC" }));
  });
  onTestFinished(() => full.mockRestore());
  const save = async (text, size) => {
    const bytes = Buffer.alloc(size, "0123456");
    const { id } = await store.writeBlob(chunked(bytes, 3000), key("caaa"));
    await store.putManifest(key("caaa"), Buffer.from(text), [id]);
    // Not through the store, which would claim the pack for a later manifest.
    expect(fs.readFileSync(inside(desk, "packs", id))).toEqual(bytes);
  };

  await save("c2", 10_000);
  expect(await names()).toEqual(["c2", "b", "a"]);
  await save("c3", 20_000);
  expect(await names()).toEqual(["c3", "b"]);
  await expect(save("c4", 40_000)).rejects.toThrow(StoreError);
});

test("a machine whose clock is two days ahead takes no live job's pack for abandoned", async ({ desk }) => {
  const live = await open(desk).writeBlob(chunked("live"));
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 48 * 3_600_000, shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());

  await open(desk).find([key("a")]);
  await pruneAll(open(desk));

  expect(fs.readdirSync(inside(desk, "packs"))).toEqual([live.id]);
});

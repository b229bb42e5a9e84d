import { join } from "node:path";
import { blake3 } from "@noble/hashes/blake3";
import { expect, test } from "vitest";
import { action, onDisk, sha256 } from "./fixtures/entries.ts";
import { bazelRepo, filesIn, flagOf, store, writeFiles } from "./fixtures/jobs.ts";

test("a result is saved with all of its blobs or not at all, and nothing else is", async () => {
  const whole = action("whole", { files: { a: "shared", empty: "" }, directory: ["top", "deep"], stdout: "note" });
  const newer = action("newer", { files: { a: "hashed otherwise" } }, (bytes) =>
    Buffer.from(blake3(bytes)).toString("hex"),
  );
  const broken = [
    action("missing", { files: { a: "shared", b: "missing" } }),
    action("missing in a tree", { directory: ["sibling", "missing"] }),
    action("silent", { files: { a: "innocent" }, stdout: "missing" }),
    action("cut off", { files: { a: "cut off" } }),
    action("garbled", { files: { a: "garbled" } }),
  ];
  const { [`cas/${sha256("missing")}`]: _, ...entries } = Object.assign(
    {},
    whole.entries,
    ...broken.map((b) => b.entries),
  );
  const repo = await bazelRepo();

  const first = await repo.run([
    (job) => {
      const folder = flagOf(job, "disk_cache");
      store(join(folder, "blake3"), newer.entries);
      store(folder, {
        ...entries,
        [`cas/${sha256("cut off")}`]: "cut",
        [`cas/${sha256("garbled")}`]: "gerbled",
        [`cas/${sha256("a command")}`]: "a command",
        [`ac/${sha256("text")}`]: "not a result",
        [`ac/${sha256("nothing")}`]: "",
        [`ac/${sha256("half")}`]: whole.entries[whole.key].subarray(0, 40),
      });
      writeFiles(folder, { "tmp/upload": "half", "gc/lock": "", ".netrc": "secret" });
    },
  ]);
  expect(filesIn(join(first.home, ".cache/bazel-disk")).join()).toContain(sha256("a command"));

  const expected = [...Object.keys(whole.entries), ...Object.keys(newer.entries).map((key) => `blake3/${key}`)];
  await repo.run([
    (job) => expect(filesIn(flagOf(job, "disk_cache"))).toEqual([...expected.map(onDisk).sort(), "owner"]),
  ]);
});

// What documents say of macOS, played here.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { countFiles, definePreset, input, isWithin, outermost, sdkParts, userPaths } from "../src/index.ts";
import { machine, read, scratch, write } from "./fixtures/disk.ts";

beforeEach(() => void vi.spyOn(process, "platform", "get").mockReturnValue("darwin"));
afterEach(() => void vi.restoreAllMocks());

const listed = definePreset({
  name: "listed",
  description: "",
  inputs: { path: input.lines({ description: "", default: "out" }) },
  layers: (context) => [
    {
      name: "out",
      kind: "build",
      times: "aged",
      ...userPaths(context.inputs.path, context),
      count: countFiles("file", () => true),
    },
  ],
});

test("APFS will note the first read of a restored file and of its folder", async () => {
  const { job, start } = machine();
  await job(listed, { outputs: { "out/folder/file": "built" } });

  const { workspace } = await start(listed);

  for (const name of ["out/folder", "out/folder/file"]) {
    const { atimeMs, mtimeMs } = fs.statSync(join(workspace, name));
    expect(atimeMs, name).toBeLessThan(mtimeMs);
  }
});

test.each([
  ["read before", 2, undefined],
  ["never read", 0, "0"],
])("of a file that was on the disk, and %s, a count says only what APFS shows", async (_, accessed, reused) => {
  const job = await machine().start(listed, {
    async before(workspace) {
      write(workspace, { "out/old": "kept" });
      fs.utimesSync(join(workspace, "out/old"), accessed, 1);
      await new Promise((done) => setTimeout(done, 200));
    },
  });
  await new Promise((done) => setTimeout(done, 50));
  write(job.workspace, { "out/new/file": "built" });
  await new Promise((done) => setTimeout(done, 50));

  await job.finish();

  expect(/Reused (\d+)/.exec(job.info.join())?.[1]).toBe(reused);
});

test("one folder is the same in any letter case", () => {
  expect([isWithin("/Users/me/App/src", "/users/me/app"), isWithin("/Users/me/Apps", "/users/me/app")]).toEqual([
    true,
    false,
  ]);
  expect(outermost(["/a/Src", "/a/src", "/A/SRC/deep"])).toEqual(["/a/src"]);
});

test.each(["out/SECRET", "PRIVATE/disk/work/out/secret"])("%s is excluded", async (exclude) => {
  const { job, store } = machine();
  // As /tmp leads to /private/tmp.
  const link = join(scratch(), "tmp");
  fs.symlinkSync(dirname(store), link);
  const inputs = { exclude: exclude.replace("PRIVATE", link) };
  await job(listed, { inputs, outputs: { "out/file": "built", "out/secret": "key" } });

  expect(read((await job(listed, { inputs })).workspace)).toEqual({ "out/file": "built" });
});

test("the SDK that xcrun names is in the key, and so is the oldest system to run on", async () => {
  const bin = scratch();
  fs.writeFileSync(join(bin, "xcrun"), '#!/bin/sh\necho "$DEVELOPER_DIR$1"\n', { mode: 0o755 });
  const partsWith = (env) => sdkParts({ PATH: bin, DEVELOPER_DIR: "16", ...env }, bin);
  const others = [
    { DEVELOPER_DIR: "17" },
    { SDKROOT: "iphoneos" },
    { MACOSX_DEPLOYMENT_TARGET: "11" },
    { PATH: "/none" },
  ];

  const all = await Promise.all([{}, ...others].map(partsWith));

  expect(all[0]).toEqual({ sdk: "16--show-sdk-version 16--show-sdk-build-version" });
  expect(new Set(all.map((parts) => JSON.stringify(parts))).size).toBe(5);
});

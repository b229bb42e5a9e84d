import { existsSync, lstatSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { addBlock, removeBlock } from "../src/rc-block.ts";
import { allValues, buildValue, parseRc, quoteWord, readRc } from "../src/rc-flags.ts";

let folder = "";
let rc = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "bazel-rc-"));
  rc = join(folder, ".bazelrc");
});
afterEach(() => rmSync(folder, { recursive: true }));

describe("reading flags", () => {
  test.each([
    ["build --disk_cache=a", "a"],
    ["build --disk_cache a --keep_going", "a"],
    ["\uFEFFbuild --disk_cache=a\r\n", "a"],
    ["  build\t--disk_cache=a   # not b", "a"],
    ["# build --disk_cache=a", undefined],
    ["build \\\r\n  --disk_cache=a", "a"],
    [`build --disk_cache="a b#'c"`, "a b#'c"],
    ["build '--disk_cache=C:\\\\a'\\ b", "C:\\a b"],
    ["build --disk_cache=a\nbuild --disk_cache=", ""],
    ["build --disk_cache=a\nbuild --nodisk_cache", "false"],
    ["build --disk_cache=a\ncommon --disk_cache=b", "a"],
    ["build:ci --disk_cache=a", undefined],
    ["build --disk_cache=a --config=ci\ncommon:ci --config inner\nbuild:inner --disk_cache=b", "b"],
    ["build --config=loop\nbuild:loop --config=loop --disk_cache=a", "a"],
    ["common --enable_platform_specific_config\nbuild:linux --disk_cache=a\nbuild:windows --disk_cache=b", "a"],
    ["try-import %workspace%/missing\nimport %workspace%\nimport %workspace%/.bazelrc\nbuild --disk_cache=a", "a"],
  ])("%j gives a build %j", (text, value) => {
    writeFileSync(rc, text);
    expect(buildValue(parseRc(readRc(rc), folder), "disk_cache")).toBe(value);
  });

  test("any path survives being quoted, and one with a line break is refused", () => {
    const path = `C:\\Users\\a "b" #c 'é'\\`;
    expect(allValues(parseRc(`build ${quoteWord(`--disk_cache=${path}`)}`, folder), "disk_cache")).toEqual([path]);
    expect(() => quoteWord("a\nbuild --evil")).toThrow("line break");
  });
});

describe("the block in the home's rc file", () => {
  test.each(["", "build -k", "build -k\n", "build -k\r\n\r\n", "\xef\xbb\xbf# caf\xe9\n"])(
    "leaves %j as it was",
    (text) => {
      writeFileSync(rc, text, "latin1");
      addBlock(rc, "/jöb/$&/flags");
      const once = readFileSync(rc, "utf8");
      expect(once).toContain('\ntry-import "/jöb/$&/flags"\n');

      addBlock(rc, "/jöb/$&/flags");
      expect(readFileSync(rc, "utf8")).toBe(once);

      removeBlock(rc, "/jöb/$&/flags");
      expect(readFileSync(rc, "latin1")).toBe(text);
    },
  );

  test("replaces a killed job's block, stays while it is another job's, and takes along the file that it made", () => {
    addBlock(rc, "/first");
    addBlock(rc, "/second");
    removeBlock(rc, "/first");
    expect(readFileSync(rc, "utf8").match(/try-import.*/g)).toEqual(['try-import "/second"']);

    removeBlock(rc, "/second");
    expect(existsSync(rc)).toBe(false);
  });

  test("keeps the user's lines below a block that has lost its end", () => {
    addBlock(rc, "/first");
    const text = readFileSync(rc, "utf8").replace(/# <<<.*/, "build -k");
    writeFileSync(rc, text);
    addBlock(rc, "/second", ["build -s"]);
    removeBlock(rc, "/second");
    expect(readFileSync(rc, "utf8")).toBe(text);
  });

  test("keeps lines that the job added, and a link to the file", () => {
    writeFileSync(join(folder, "dotfile"), "build -k");
    symlinkSync("dotfile", rc);
    addBlock(rc, "/flags");
    writeFileSync(rc, "test -t-\n", { flag: "a" });

    removeBlock(rc, "/flags");

    expect(readFileSync(rc, "utf8")).toBe("build -k\ntest -t-\n");
    expect(lstatSync(rc).isSymbolicLink()).toBe(true);
  });
});

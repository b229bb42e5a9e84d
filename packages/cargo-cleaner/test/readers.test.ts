import { join } from "node:path";
import { expect, test } from "vitest";
import { describeBytes, parseBytes } from "../src/bytes.ts";
import { parseDepInfo } from "../src/dep-info.ts";
import { CleanerError, parseToml, readLockFile, readToml } from "../src/index.ts";
import { originOf } from "../src/origin.ts";
import { applySizeRule } from "../src/size-rule.ts";
import { day, project, scratch, write } from "./cargo.ts";

function lockFile(text) {
  const directory = scratch();
  write(directory, { "Cargo.lock": text });
  return readLockFile(join(directory, "Cargo.lock"));
}

test("a manifest with a BOM, CRLF and TOML 1.1 is read as cargo reads it", async () => {
  const text = `\uFEFF[package]\nname = "app"\nversion = "1.0.0"\nmetadata = {\n  text = """a\nb\\x41""", # note\n}\n`;
  const p = await project({ "Cargo.toml": text.replaceAll("\n", "\r\n"), "src/lib.rs": "" });
  const { packages } = JSON.parse((await p.cargo("metadata --no-deps --format-version 1")).stdout);
  expect(packages[0].metadata.text.replace("\r", "")).toBe("a\nbA");
  expect(readToml(join(p.root, "Cargo.toml")).package).toEqual({
    name: "app",
    version: "1.0.0",
    metadata: { text: "a\nbA" },
  });
});

test("an error in TOML names the file and line, and quotes nothing", () => {
  const parse = () => parseToml('[registry]\ntoken = "secret" oops', "config.toml");
  expect(parse).toThrow(CleanerError);
  expect(parse).toThrow("config.toml is not valid TOML at line 2");
  expect(parse).not.toThrow("secret");
});

test("every version of Cargo.lock gives the same packages", () => {
  const source = "registry+https://github.com/rust-lang/crates.io-index";
  const app = 'name = "app"\nversion = "0.1.0"\ndependencies = ["leaf"]\n';
  const leaf = `[[package]]\nname = "leaf"\nversion = "1.0.0"\nsource = "${source}"\n`;
  const metadata = `[metadata]\n"checksum leaf 1.0.0 (${source})" = "abc"\n`;
  const second = `[[package]]\n${app}${leaf}checksum = "abc"\n`;
  const texts = [
    `[root]\n${app}${leaf}${metadata}`,
    `[[package]]\n${app}${leaf}${metadata}`,
    second,
    `version = 3\n${second}`,
  ];
  for (const text of [...texts, `\uFEFF# generated\nversion = 4\n${second}`.replaceAll("\n", "\r\n")]) {
    expect(lockFile(text)).toEqual([
      { name: "app", version: "0.1.0", dependencies: ["leaf"] },
      { name: "leaf", version: "1.0.0", source, checksum: "abc", dependencies: [] },
    ]);
  }
});

test("an empty, damaged or UTF-16 lock file is an error, and a missing one is not", () => {
  expect(() => lockFile("")).toThrow("does not list packages");
  expect(() => lockFile("[[package]]\nname = 1")).toThrow("does not list packages");
  expect(() => lockFile(Buffer.from("\uFEFFversion = 4", "utf16le"))).toThrow("Save it as UTF-8");
  expect(() => lockFile(Buffer.from("# caf\u00e9", "latin1"))).toThrow("Save it as UTF-8");
  expect(() => lockFile(`[[package]]\nname = ""\nversion = "1.0.0"`)).toThrow("does not list packages");
  expect(() => readLockFile(scratch())).toThrow("is a directory");
  expect(readLockFile(join(scratch(), "Cargo.lock"))).toBeUndefined();
});

test("dep-info from Windows keeps its drives, backslashes and spaces", () => {
  const rule = String.raw`D:\a b\target\debug\deps\app.d: src\main.rs C:\My\ Files\x.txt \\?\D:\gen.rs \\?\UNC\host\y.rs`;
  expect(parseDepInfo(`${rule}\r\n\r\nsrc\\main.rs:\r\n# env-dep:A=b: c\r\n`)).toEqual([
    "src\\main.rs",
    "C:\\My Files\\x.txt",
    "D:\\gen.rs",
    "\\\\host\\y.rs",
  ]);
  expect(parseDepInfo("")).toEqual([]);
});

test.each([
  ["C:\\Users\\me\\.cargo\\registry\\src\\index-0\\sha-1-0.10.1\\src\\lib.rs", { kind: "registry", version: "0.10.1" }],
  ["C:\\c\\git\\checkouts\\hashes-0123456789abcdef\\abc1234\\sha1\\lib.rs", { kind: "git", version: "abc1234" }],
  ["/r/toolchains/nightly/lib/rustlib/src/rust/library/core/src/lib.rs", { kind: "toolchain" }],
  ["/project/crates/registry/src/store/mod/lib.rs", { kind: "local" }],
  ["registry/src/a/sha-1-0.1.0/lib.rs", { kind: "local" }],
])("the origin of %s", (path, origin) => {
  expect(originOf("sha-1", path)).toEqual(origin);
});

test("sizes are read as people type them", () => {
  expect(["2GB", " 2 GiB ", "1.5m", "10", "3 KB"].map(parseBytes)).toEqual([2e9, 2 * 2 ** 30, 1.5e6, 10, 3000]);
  expect(["", "-1GB", "1,5GB", "GB", "2 iB"].map(parseBytes)).toEqual(Array(5).fill(undefined));
  expect([0, 999, 1000, 999_999, 2.5e9].map(describeBytes)).toEqual(["0 B", "999 B", "1.0 kB", "1.0 MB", "2.5 GB"]);
});

test("without access times, only the size limit drops what was built earlier", () => {
  const units = [9, 5, 0].map((days) => ({ verdict: "needed", size: 10, lastUsedMs: Date.now() - days * day }));
  const judge = (rule) => applySizeRule(units, rule, false).map((unit) => unit.verdict);
  expect(judge({})).toEqual(["idle", "idle", "used"]);
  expect(judge({ maxBytes: 20 })).toEqual(["dropped", "idle", "used"]);
});

// What documents and sources say of macOS, played here. No Apple tool runs.
import { existsSync, mkdirSync, mkdtempSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { linkOrCopy } from "@cache-presets/core";
import { afterEach, expect, test, vi } from "vitest";
import { readCall } from "../src/calls/arguments.ts";
import { linkState, readLink } from "../src/calls/link.ts";
import { outputsOf } from "../src/calls/outputs.ts";
import { appRepo, library, manifest, oneCrate, printing } from "./cargo-repo.ts";
import { scratch } from "./compilations.ts";

vi.mock("@cache-presets/core", async (original) => {
  const core = await original();
  return { ...core, statTarget: (path) => core.statTarget(path.replace(/^\/var\/db/, () => scratch)) };
});
afterEach(() => void vi.restoreAllMocks());

const XCRUN = '#!/bin/sh\necho "$DEVELOPER_DIR/$2.sdk"';

/** A folder with an `xcrun`, and a call of rustc in it. */
function machine(target, ...args) {
  const cwd = mkdtempSync(join(scratch, "macos-"));
  function write(files) {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
    }
  }
  write({ "bin/xcrun": XCRUN });
  const words =
    `rustc --crate-name app src/main.rs --crate-type bin --emit=dep-info,link -Cextra-filename=-1a --out-dir deps --target ${target}`.split(
      " ",
    );
  const common = { CARGO_CRATE_NAME: "app", PATH: `${cwd}/bin:${process.env.PATH}`, DEVELOPER_DIR: `${cwd}/Xcode` };
  const call = (env = {}) => readCall({ cwd, words: [...words, ...args], env: { ...common, ...env } });
  // As rustc prints a link there.
  const linked = [
    "cc",
    "-framework",
    "Own",
    "-framework",
    "Security",
    "-lZ",
    "-lSystem",
    "-F",
    "vendor",
    "-arch",
    "arm64",
  ];
  write({ link: `env -u IPHONEOS_DEPLOYMENT_TARGET ZERO_AR_DATE="1" ${linked.map((word) => `"${word}"`).join(" ")}` });
  const state = (env) => linkState(readLink(join(cwd, "link"), call(env), []), call(env));
  return { cwd, write, call, state };
}

test.each([
  ["aarch64-apple-darwin", "Xcode/macosx.sdk/SDKSettings.json"],
  ["aarch64-apple-darwin", "Xcode/macosx.sdk/usr/lib/libSystem.tbd"],
  ["aarch64-apple-darwin", "Xcode/macosx.sdk/usr/lib/libz.tbd"],
  ["x86_64-apple-darwin", "Xcode/macosx.sdk/System/Library/Frameworks/Security.framework/Security.tbd"],
  ["aarch64-apple-darwin", "vendor/Own.framework/Own"],
  ["aarch64-apple-ios", "Xcode/iphoneos.sdk/SDKSettings.json"],
  ["aarch64-apple-ios-sim", "Xcode/iphonesimulator.sdk/SDKSettings.json"],
])("a link for %s follows %s", async (target, file) => {
  const { write, state } = machine(target);
  write({ [file]: "old" });
  const before = await state();
  write({ "Xcode/watchos.sdk/SDKSettings.json": "new", "Xcode/macosx.sdk/usr/lib/libunused.tbd": "new" });
  expect(await state()).toEqual(before);

  write({ [file]: "newer" });

  expect(await state()).not.toEqual(before);
});

test.each(["DEVELOPER_DIR", "SDKROOT"])("a link follows the SDK that %s picks", async (name) => {
  const { cwd, write, state } = machine("aarch64-apple-darwin");
  const [file, env] = [`other/${name === "SDKROOT" ? "" : "macosx.sdk/"}SDKSettings.json`, { [name]: `${cwd}/other` }];
  await state();
  write({ [file]: "old" });
  const before = await state(env);

  write({ [file]: "newer" });

  expect(await state(env)).not.toEqual(before);
});

test("a link follows an xcode-select in the middle of a job", async () => {
  const { cwd, write, state } = machine("aarch64-apple-darwin");
  const link = join(scratch, "xcode_select_link");
  write({ "bin/xcrun": `#!/bin/sh\nreadlink ${link}`, "16/SDKSettings.json": "old", "26/SDKSettings.json": "new" });
  symlinkSync(join(cwd, "16"), link);
  const before = await state();

  rmSync(link);
  symlinkSync(join(cwd, "26"), link);

  expect(await state()).not.toEqual(before);
});

test("the usual arguments of Apple's linker are understood, but not one that writes a file", () => {
  const unknown = (argument) => machine("aarch64-apple-darwin", argument).call().unknown;
  const usual = [
    "-Wl,-rpath,@loader_path/../lib",
    "-ObjC",
    "-mmacosx-version-min=11.0",
    "-Wl,-undefined,dynamic_lookup",
  ];

  expect([...usual.map((word) => `-Clink-arg=${word}`), "-Lframework=vendor"].filter(unknown)).toEqual([]);
  expect(unknown("-Clink-arg=-Wl,-map,app.map")).toContain("app.map");
});

test("a call's outputs include its .dSYM, and objects that were cloned with their old times", () => {
  const { cwd, write, call } = machine("aarch64-apple-darwin");
  const own = ["app-1a", "app-1a.app.9f-cgu.0.rcgu.o", "app-1a.dSYM/Contents/Resources/DWARF/app-1a"];
  const startedMs = Date.now();
  write(
    Object.fromEntries([...own, "app-1a.d", "app-2b.app.9f-cgu.0.rcgu.o"].map((name) => [`deps/${name}`, "built"])),
  );
  utimesSync(join(cwd, "deps", own[1]), 1, 1);

  expect(outputsOf(call(), startedMs).sort()).toEqual(own.map((name) => join(cwd, "deps", name)));
});

test("a program never gets a hard link, by which macOS may kill it", () => {
  const { cwd } = machine("aarch64-apple-darwin");
  vi.spyOn(process, "platform", "get").mockReturnValue("darwin");

  for (const name of ["bin/xcrun", "link"]) linkOrCopy(join(cwd, name), join(cwd, `${name}-2`));

  const [program, other] = ["bin/xcrun-2", "link-2"].map((name) => statSync(join(cwd, name)));
  expect([program.nlink, program.mode & 0o100, other.nlink]).toEqual([1, 0o100, 2]);
});

test("folders behind links, as /tmp and /var are, stay warm until another Xcode is chosen", async () => {
  const repo = await appRepo(oneCrate);
  const { cwd, write } = machine("aarch64-apple-darwin");
  write({ "darwin.cjs": 'Object.defineProperty(process, "platform", { value: "darwin" });' });
  const setUp = `mkdir -p ~/private/tmp; ln -s private/tmp ~/tmp; ln -s "$PWD" ~/tmp/app; ln -s "${scratch}" ~/tmp/caches
    mkdir ~/Library; ln -s ~/tmp/caches ~/Library/Caches
    echo "CARGO_TARGET_DIR=$HOME/tmp/out" >> "$GITHUB_ENV"; echo "${cwd}/bin" >> "$GITHUB_PATH"`;
  const job = (DEVELOPER_DIR) =>
    repo.job("cd ~/tmp/app; cargo run", {
      before: [{ run: setUp }],
      env: { DEVELOPER_DIR, NODE_OPTIONS: `--require=${cwd}/darwin.cjs` },
    });
  await job("/Xcode_16");

  expect(await job("/Xcode_16")).toMatchObject({ stdout: "1.0.0\n", compiled: [] });
  expect((await job("/Xcode_26")).compiled).toContain("dep");
});

const STUB = `--- !tapi-tbd
tbd-version: 4
targets: [arm64-macos]
install-name: /usr/lib/libSystem.B.dylib
exports: [{ targets: [arm64-macos], symbols: [dyld_stub_binder] }]
...
`;
/** A sysroot that has aarch64-apple-darwin, and llvm-tools. Its lld links for macOS, though nothing can run. */
const { APPLE_RUST } = process.env;

test.runIf(APPLE_RUST)("a program for macOS comes back with all that its debug information points to", async () => {
  const repo = await appRepo(
    {
      "Cargo.toml": manifest("app", 'dep = "1"\nown = { path = "own" }'),
      "src/main.rs": printing("dep::n() + own::n()"),
      ...library("own", "pub fn n() -> u32 { 1 }", '[lib]\ncrate-type = ["lib", "cdylib"]'),
      ...Object.fromEntries(["System", "c", "m"].map((name) => [`sdk/usr/lib/lib${name}.tbd`, STUB])),
      ".cargo/config.toml": `[build]\ntarget = "aarch64-apple-darwin"\n[profile.dev]\nsplit-debuginfo = "unpacked"
        [target.aarch64-apple-darwin]\nlinker = "rust-lld"\nrustflags = ["-Clink-args=-undefined dynamic_lookup"]`,
    },
    { crates: [{ name: "dep", files: { "src/lib.rs": "pub fn n() -> u32 { 1 }" } }] },
  );
  const before = [{ run: `echo "${APPLE_RUST}/bin" >> "$GITHUB_PATH"; echo "SDKROOT=$PWD/sdk" >> "$GITHUB_ENV"` }];
  const run = `cargo build; cd target/*/debug; ls deps
      ${APPLE_RUST}/lib/rustlib/*/bin/llvm-nm -a app deps/libown.dylib | grep ' OSO .*/deps/'`;
  const cold = await repo.job(run, { before });

  const warm = await repo.job(run, { before });

  expect(warm).toMatchObject({ compiled: [], stdout: cold.stdout });
  // The address is the object's time, which a debugger compares unless it is 0.
  const objects = Array.from(warm.stdout.matchAll(/^0+ .* OSO ([^(\n]*)/gm), ([, path]) => path);
  expect(objects.filter((path) => path.endsWith(".o"))).not.toEqual([]);
  expect(objects.filter((path) => !existsSync(path))).toEqual([]);
  await repo.commit({ "sdk/SDKSettings.json": "{}" });
  expect((await repo.job(run, { before })).compiled).toEqual(["app", "own"]);
});

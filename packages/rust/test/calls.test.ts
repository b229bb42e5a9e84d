// What a call's key must hold. Each test has a job that reuses the call, and one that must not.
import { expect, test } from "vitest";
import { appRepo, beside, library, manifest, printing, script, threeCrates } from "./cargo-repo.ts";

const red = { troubled: true };
const executable = (text) => ({ text, mode: 0o755 });

test("clippy's warnings come back, and a new clippy.toml is obeyed", async () => {
  const repo = await appRepo({ "src/lib.rs": "pub fn f(a: u8, b: u8, c: u8) -> u8 { return a + b + c; }" });
  const run = "cargo clippy -- -D clippy::too_many_arguments";
  await repo.job(run);

  const warm = await repo.job(run);
  expect([warm.compiled, warm.stderr]).toEqual([[], expect.stringContaining("unneeded `return` statement")]);
  expect((await repo.job("cargo clippy -- -D warnings", red)).status).toBe("failure");
  await repo.commit({ "clippy.toml": "too-many-arguments-threshold = 2" });
  expect(await repo.job(run, red)).toMatchObject({ status: "failure", stderr: expect.stringContaining("too many") });
});

test("modules are followed through steps, worktrees and rivals", async () => {
  const repo = await appRepo({
    "src/main.rs": `mod site; mod foo;\n${printing("site::S")}`,
    "src/site.rs": 'pub const S: &str = "base";',
    "src/foo/mod.rs": "",
    "deploy/site.rs": 'pub const S: &str = "live";',
  });
  await repo.commit({ "src/site.rs": 'pub const S: &str = "head";' });
  const both =
    "export CARGO_TARGET_DIR=$PWD/target; cargo run; git worktree add -q ../base HEAD~; cd ../base; cargo run";
  expect((await repo.job(`git fetch -q --deepen 2; ${both}`)).stdout).toBe("head\nbase\n");

  expect(await repo.job("cargo run")).toMatchObject({ stdout: "head\n", compiled: [] });
  expect((await repo.job("mv deploy/site.rs src/site.rs; cargo run")).stdout).toBe("live\n");
  await repo.commit({ "src/foo.rs": "" });
  expect((await repo.job("cargo run", red)).stderr).toContain("E0761");
});

test("cargo package serves each member as it is now", async () => {
  const repo = await appRepo({
    "Cargo.toml": '[workspace]\nmembers = ["one", "two"]\nresolver = "2"\n',
    ...library("one", ""),
    ...library("two", "", 'one = { path = "../one", version = "0.1" }'),
  });
  // It does not work through a mirror.
  const run = "sed -i 1,2d ~/.cargo/config.toml; cargo package --workspace --offline";
  await repo.job(run);
  await repo.commit({ "one/src/lib.rs": "pub fn added() {}", "two/src/lib.rs": "pub use one::added;" });

  expect((await repo.job(run)).stderr).toContain("Verifying two");
});

test("a build script always runs, and what it makes of a variable or a generator is followed", async () => {
  const repo = await appRepo({
    "build.rs": script(`println!("cargo:rerun-if-changed=build.rs");
      println!("cargo:rustc-env=FLAVOUR={}", env::var("TASTE").unwrap());
      fs::write(Path::new(&env::var("OUT_DIR").unwrap()).join("made"), Command::new("generate").output().unwrap().stdout).unwrap();`),
    "src/main.rs": printing('concat!(env!("FLAVOUR"), include_str!(concat!(env!("OUT_DIR"), "/made")))'),
  });
  const job = async (taste, release) => {
    const install = `mkdir ~/bin; printf '#!/bin/sh\\nprintf ${release}' > ~/bin/generate; chmod +x ~/bin/*`;
    const { stdout, compiled } = await repo.job(`${install}; PATH=$PATH:~/bin TASTE=${taste} cargo run`, {
      with: { "not-secret": "TASTE" },
    });
    return [stdout, compiled];
  };
  await job("sweet", 1);

  expect(await job("sweet", 1)).toEqual(["sweet1\n", []]);
  expect(await job("sour", 1)).toEqual(["sour1\n", ["app"]]);
  expect(await job("sour", 2)).toEqual(["sour2\n", ["app"]]);
});

test("an argument that writes a file means a real compilation, and split debug information comes back", async () => {
  const repo = await appRepo({ "src/main.rs": printing("1") });
  const run = `cargo rustc -- --emit asm=low.s; cargo rustc -- -C link-arg=-Wl,-Map=app.map; ls low.s app.map
    cargo rustc -- -C split-debuginfo=packed; ls target/debug/deps | grep -c dwp`;
  await repo.job(run);

  const job = await repo.job(run);

  expect([job.stdout, job.compiled]).toEqual(["app.map\nlow.s\n1\n", ["app", "app"]]);
  expect(job.log).toContain('the argument "--emit asm=low.s" is not understood');
});

test("a wrapper counts by its content and its variables, and one that reads a file always runs", async () => {
  const wrapper = (flags) => ({
    "wrap.sh": executable(`#!/bin/sh\n[ -z "$STRICT" ] || exec "$@" -Dwarnings\nexec "$@" ${flags}\n`),
  });
  const repo = await appRepo({ "src/lib.rs": "fn unused() {}", flags: "", ...wrapper("") });
  const run = "RUSTC_WORKSPACE_WRAPPER=$PWD/wrap.sh cargo check";
  await repo.job(run);

  expect((await repo.job(run)).compiled).toEqual([]);
  expect((await repo.job(`STRICT=1 ${run}`, red)).status).toBe("failure");
  await repo.commit(wrapper("-D warnings"));
  expect((await repo.job(run, red)).status).toBe("failure");
  await repo.commit(wrapper("$(cat flags)"));
  expect((await repo.job(run)).log).toContain('there is no telling what "wrap.sh" does');
  await repo.commit({ flags: "-Dwarnings" });
  expect((await repo.job(run, red)).status).toBe("failure");
});

test("a C file two crates down compiles only its crate and the link", async () => {
  const repo = await appRepo({
    ...threeCrates,
    "base/n.c": "int n(void) { return 1; }",
    "base/src/lib.rs": 'mod c { extern "C" { pub fn n() -> u32; } } pub fn n() -> u32 { unsafe { c::n() } }',
    "base/build.rs": script(`let out = env::var("OUT_DIR").unwrap();
      assert!(Command::new("sh").args(["-c", "cc -c n.c -o $OUT_DIR/n.o && ar rcs $OUT_DIR/libn.a $OUT_DIR/n.o"]).status().unwrap().success());
      println!("cargo:rustc-link-search=native={out}\\ncargo:rustc-link-lib=static=n");`),
  });
  await repo.job("cargo run");
  await repo.commit({ "base/n.c": "int n(void) { return 2; }" });

  expect(await repo.job("cargo run")).toMatchObject({ stdout: "2\n", compiled: ["app", "base"] });
});

test("a link follows a library that only an attribute names, and a linker script that another includes", async () => {
  const repo = await appRepo({
    "Cargo.toml": manifest("app", 'near = { path = "near" }'),
    ...library("near", '#[link(name = "far")] extern "C" { pub fn far() -> usize; pub static PLACE: u8; }'),
    "src/main.rs": printing("unsafe { near::far() + &raw const near::PLACE as usize }"),
    ".cargo/config.toml": '[build]\nrustflags = ["-Lld", "-Clink-arg=ld/outer.ld", "-Crelocation-model=static"]',
    "ld/outer.ld": "INCLUDE inner.ld",
    "ld/inner.ld": "PLACE = 10;",
  });
  const job = async (value) => {
    const install = `mkdir ~/lib; echo 'long far(void) { return ${value}; }' | cc -xc -c - -o ~/far.o; ar rcs ~/lib/libfar.a ~/far.o`;
    const { stdout, compiled } = await repo.job(`${install}; LIBRARY_PATH=~/lib cargo run`);
    return [stdout, compiled];
  };
  await job(1);

  expect(await job(1)).toEqual(["11\n", []]);
  expect(await job(2)).toEqual(["12\n", ["app"]]);
  await repo.commit({ "ld/inner.ld": "PLACE = 20;" });
  expect(await job(2)).toEqual(["22\n", ["app"]]);
});

test("a static library that a macro's attribute names is followed into the crate that bundles it", async () => {
  const repo = await appRepo({
    "src/lib.rs": `macro_rules! native { ($name:literal) => { #[link(name = $name, kind = "static")] extern "C" { pub fn n() -> i32; } } }
      native!("far");`,
    "src/main.rs": printing("unsafe { app::n() }"),
  });
  const job = (n) =>
    repo.job(`mkdir c; echo 'int n(void) { return ${n}; }' | cc -xc -c - -o an-object-with-a-long-name.o
      ar rcsD c/libfar.a *.o; RUSTFLAGS=-Lc cargo run`);
  await job(1);

  expect(await job(1)).toMatchObject({ stdout: "1\n", compiled: [] });
  expect((await job(2)).stdout).toBe("2\n");
});

test("a file that assembly includes is followed", async () => {
  const repo = await appRepo({
    "src/main.rs": `std::arch::global_asm!(".section .rodata", ".globl DATA", "DATA: .incbin \\"data\\"", ".text");
      extern "C" { static DATA: u8; }\n${printing("unsafe { DATA as char }")}`,
    data: "a",
  });
  await repo.job("cargo run");
  await repo.commit({ data: "b" });

  expect((await repo.job("cargo run")).stdout).toBe("b\n");
});

test("a program that a later step changed in place does not come back so", async () => {
  const repo = await appRepo({ "src/main.rs": printing("1") });
  const sign = "cargo build; tail -c 6 target/debug/app | grep -c SIGNED || true; printf SIGNED >> target/debug/app";
  await repo.job("cargo build");

  await repo.job("cargo build; cargo check; chmod 444 target/debug/app");
  expect(await repo.job("cargo run")).toMatchObject({ stdout: "1\n", compiled: [] });
  for (const _ of [1, 2]) expect((await repo.job(`${sign}; cargo clean; ${sign}`)).stdout).toBe("0\n0\n");
});

test("a program that a later step changed, with its size and time put back, spoils no other call", async () => {
  const repo = await appRepo({ ...threeCrates, "app/Cargo.toml": manifest("app", beside("mid")) });
  const spoil = 'touch -r target/debug/app was; printf "not ELF" 1<>target/debug/app; touch -r was target/debug/app';
  const { stdout } = await repo.job(`cargo run; ${spoil}`);

  expect(await repo.job("cargo run")).toMatchObject({ stdout, compiled: ["app"] });
});

test("jobs use each other's calls, though each has a snapshot of its own and they save at once", async () => {
  const repo = await appRepo({ ...threeCrates, "app/Cargo.toml": manifest("app", beside("mid")) });
  await repo.job("cargo run", { job: "test" });
  await repo.commit({ "mid/src/lib.rs": "pub fn n() -> u32 { 2 }" });
  const lint = () => repo.job("cargo check", { job: "lint", slot: "second" });
  await repo.job("cargo build", { job: "build", steps: [lint] });

  expect(await repo.job("cargo run", { job: "test" })).toMatchObject({ stdout: "2\n", compiled: [] });
  expect((await lint()).compiled).toEqual([]);
});

test("verify builds cold, and names a crate whose macro was wrongly vouched for", async () => {
  const repo = await appRepo({
    "Cargo.toml": manifest("app", 'dep = "1"\nclock = { path = "clock" }'),
    ...library(
      "clock",
      "#[proc_macro] pub fn now(_: proc_macro::TokenStream) -> proc_macro::TokenStream { std::process::id().to_string().parse().unwrap() }",
      "[lib]\nproc-macro = true",
    ),
    "src/main.rs": printing("clock::now!()"),
  });
  await repo.job("cargo build", { with: { "pure-macros": "clock" } });

  const job = await repo.job("cargo build", { with: { "pure-macros": "clock", verify: true }, troubled: true });

  expect(job.compiled).toEqual(["app", "clock", "dep"]);
  expect(job.warnings).toEqual([expect.stringMatching(/^rust calls: app \(app-\w+\) differs/)]);
  expect(job.log).toMatch(/rust target: .*\b1 unit/);
});

test("a test without a harness is a link like any other", async () => {
  const repo = await appRepo({
    "Cargo.toml": `${manifest("app")}[[test]]\nname = "own"\nharness = false\n`,
    "src/lib.rs": "",
    "tests/own.rs": `#[link(name = "n")] extern "C" { fn n() -> i32; }\n${printing("unsafe { n() }")}`,
  });
  const run = (n) =>
    repo.job(`echo 'int n(void) { return ${n}; }' | cc -xc -c - -o ~/n.o; ar rcs ~/libn.a ~/n.o
      LIBRARY_PATH=~ cargo test --test own`);
  await run(1);

  expect(await run(2)).toMatchObject({ stdout: "2\n", compiled: ["app"] });
});

test("an object beside the linker script that names it is followed", async () => {
  const repo = await appRepo({
    "src/main.rs": `extern "C" { fn n() -> i32; }\n${printing("unsafe { n() }")}`,
    "ld/all.ld": "INPUT(n.o)",
    ".cargo/config.toml": '[build]\nrustflags = ["-Clink-arg=ld/all.ld"]',
  });
  const run = (n) => repo.job(`echo 'int n(void) { return ${n}; }' | cc -xc -c - -o ld/n.o; cargo run`);
  await run(1);

  expect((await run(2)).stdout).toBe("2\n");
});

test("a wrapper that writes in the checkout always runs", async () => {
  const repo = await appRepo({
    "src/lib.rs": "",
    "log.sh": executable('#!/bin/sh\necho $CARGO_PKG_NAME >> log\nexec "$@"'),
  });
  const run = "RUSTC_WRAPPER=./log.sh cargo check; grep -c app log";
  await repo.job(run);

  expect((await repo.job(run)).stdout).toBe("1\n");
});

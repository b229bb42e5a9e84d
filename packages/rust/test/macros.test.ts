import { expect, test } from "vitest";
import { passesOn } from "../src/calls/macros.ts";
import { appRepo, beside, library, manifest, printing, threeCrates } from "./cargo-repo.ts";
import { silentMacros } from "./silent-macros.ts";

const MACRO = "[lib]\nproc-macro = true";
const variable = `#[proc_macro] pub fn variable(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
  std::env::var("N").unwrap().parse().unwrap() }`;

test("a crate that is handed a macro always compiles, and its dependents are reused", async () => {
  const repo = await appRepo({
    ...threeCrates,
    ...silentMacros,
    ...library("base", 'use silent::read; pub fn n() -> u32 { read!("n").parse().unwrap() }', beside("silent")),
    "base/n": "1",
  });
  await repo.job("cargo run");

  const warm = await repo.job("cargo run");
  expect([warm.compiled, warm.log]).toEqual([["base"], expect.stringContaining('name it in "pure-macros": silent')]);
  await repo.commit({ "base/n": "2" });
  expect((await repo.job("cargo run")).stdout).toBe("2\n");

  const vouching = { with: { "pure-macros": "other Silent" } };
  await repo.job("cargo run", vouching);
  expect((await repo.job("cargo run", vouching)).compiled).toEqual([]);
});

test("a macro that comes through two dependencies reads its variable again", async () => {
  const crates = [
    { name: "reader", more: MACRO, files: { "src/lib.rs": variable } },
    {
      name: "facade",
      dependencies: { reader: "1" },
      files: { "src/lib.rs": "#[doc(hidden)] pub use reader as inner;" },
    },
    {
      name: "outer",
      dependencies: { facade: "1" },
      files: {
        "src/lib.rs":
          "pub extern crate facade; #[macro_export] macro_rules! n { () => { $crate::facade::inner::variable!() } }",
      },
    },
  ];
  const repo = await appRepo(
    { "Cargo.toml": manifest("app", 'outer = "1"'), "src/main.rs": printing("outer::n!()") },
    { crates },
  );
  await repo.job("N=1 cargo run");
  await repo.job("N=2 cargo run");

  expect(await repo.job("N=3 cargo run")).toMatchObject({ stdout: "3\n", compiled: ["app"] });
});

test("a listed macro counts as pure only in the series that was read, and only from a registry", async () => {
  const published = (version) => ({ name: "serde_derive", version, more: MACRO, files: { "src/lib.rs": variable } });
  const app = (source) => ({ "Cargo.toml": manifest("app", `serde_derive = ${source}`) });
  const repo = await appRepo(
    { ...app('"1"'), "src/lib.rs": "", ...library("serde_derive", variable, MACRO) },
    { crates: [published("1.0.200"), published("9.0.0")] },
  );
  const warm = async () => {
    await repo.job("cargo check");
    return (await repo.job("cargo check")).compiled;
  };

  expect(await warm()).toEqual([]);
  for (const source of ['"9"', '{ path = "serde_derive" }']) {
    await repo.commitLocked(app(source));
    expect(await warm()).toEqual(["app"]);
  }
});

test.each([
  ["pub use m::read;", true],
  ["pub use ::m::*;", true],
  ["pub use {std::fs, m};", true],
  ["pub extern crate m as n;", true],
  ["use m as n; mod a { pub use super::n::read; }", true],
  ["use m::inner::{self as deep}; use deep::deeper; pub use deeper::read;", true],
  ["use m::*; pub use inner::read;", true],
  ["#[macro_use]\nextern crate m; pub use read;", true],
  ["#[macro_use]\nextern crate m; pub use {std::fmt, read as other};", true],
  ["#[macro_use]\nextern crate m; pub use self::m::read;", true],
  ["#[macro_use]\nextern crate m; pub use self::error::{Error, Reason};", false],
  ["macro_rules! export { ($p:path) => { pub use $p; } } export!(m::read);", true],
  ["macro_rules! export { ($v:vis) => { $v use m::read; } } export!(pub);", true],
  ["fn f() {} // we use this\npub use m::read;", true],
  ["m::set_up!();", true],
  ["use m::read; pub use other::Thing;", false],
  ["use m::Error; pub use crate::error::Error;", false],
  ["pub(crate) use m::read;", false],
  ["/// pub use m::read;\n#[derive(m::Read)] pub struct S;", false],
])("%j passes the crate m on: %s", (code, passes) => {
  expect(passesOn(code, "m")).toBe(passes);
});

import { expect, test } from "vitest";
import { usesIn } from "../src/calls/source.ts";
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

test("a macro that an expansion hands on reads its variable again, and only its callers compile", async () => {
  const attribute = `use proc_macro::TokenStream as T;
    #[proc_macro_attribute] pub fn set_up(_: T, item: T) -> T {
      [&item.to_string(), "pub", "use", "reader::variable;"].join(" ").parse().unwrap() }`;
  const crates = [
    { name: "reader", more: MACRO, files: { "src/lib.rs": `${variable}\n${attribute}` } },
    { name: "facade", dependencies: { reader: "1" }, files: { "src/lib.rs": "#[reader::set_up] pub struct S;" } },
  ];
  const repo = await appRepo(
    {
      "Cargo.toml": manifest("app", 'caller = { path = "caller" }\nuser = { path = "user" }'),
      "src/main.rs": printing("caller::N + user::N"),
      ...library("caller", "pub const N: usize = facade::variable!();", 'facade = "1"'),
      ...library("user", "pub const N: usize = size_of::<facade::S>();", 'facade = "1"'),
    },
    { crates },
  );
  await repo.job("N=1 cargo run");

  expect(await repo.job("N=2 cargo run")).toMatchObject({ stdout: "2\n", compiled: ["app", "caller"] });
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
  ["#[visibility::make(pub)]\n#[allow(unused)]\nuse m::read;", true],
  ['#[cfg(feature = "a")]\n#[allow(unused)]\nuse m::read;', false],
  ["use m::read; pub use other::Thing;", false],
  ["use m::Error; pub use crate::error::Error;", false],
  ["pub(crate) use m::read;", false],
  ["/// pub use m::read;\n#[derive(m::Read)] pub struct S;", false],
])("%j passes the crate m on: %s", (code, passes) => {
  expect(usesIn(code, ["m"])("m").passesOn).toBe(passes);
});

test.each([
  ["m::read!();", true],
  ["const S: &str = ::m::inner::r#try ! [];", true],
  ["use m::{inner::read as get}; mod a { super::get! {} }", true],
  ["use m::inner; #[inner::route(get)] fn f() {}", true],
  ["#[derive(Debug, m::Read)] struct S;", true],
  ['#[cfg_attr(feature = "]", doc = "", m::route)] fn f() {}', true],
  ["use m::prelude::*; #[derive(Read)] struct S;", true],
  ["#[macro_use] extern crate m; fn f() { println!() }", true],
  ["macro_rules! call { ($p:path) => { $p!() } } call!(m::read);", true],
  ['use m::{Thing, error::Kind}; #[derive(Debug)] struct S(Thing); fn f() { error!("{}", m::f()) }', false],
  ["use m::*; use log::info; #[test] fn t() { if !(f()) { info!() } assert_eq!(log::max!(), 1) }", false],
  ["/// m::read!()\nfn f() -> bool { m::A != (1) }", false],
])("%j may call a macro of the crate m: %s", (code, calls) => {
  expect(usesIn(code, ["m", "log"])("m").calls).toBe(calls);
});

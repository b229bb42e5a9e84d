import { expect, test } from "vitest";
import { passesOn, writesExport } from "../src/calls/macros.ts";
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

test("a macro that an attribute hands on reads its variable again", async () => {
  const attribute = `use proc_macro::TokenStream as T;
    #[proc_macro_attribute] pub fn set_up(_: T, item: T) -> T { format!("pub use reader::variable; {item}").parse().unwrap() }`;
  const crates = [
    { name: "reader", more: MACRO, files: { "src/lib.rs": `${variable}\n${attribute}` } },
    { name: "facade", dependencies: { reader: "1" }, files: { "src/lib.rs": "#[reader::set_up] pub struct S;" } },
  ];
  const repo = await appRepo(
    { "Cargo.toml": manifest("app", 'facade = "1"'), "src/main.rs": printing("facade::variable!()") },
    { crates },
  );
  await repo.job("N=1 cargo run");

  expect((await repo.job("N=2 cargo run")).stdout).toBe("2\n");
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
  ["#[visibility::make(pub)]\n#[allow(unused)]\nuse m::read;", true],
  ['#[cfg(feature = "a")]\n#[allow(unused)]\nuse m::read;', false],
  ["use m::read; pub use other::Thing;", false],
  ["use m::Error; pub use crate::error::Error;", false],
  ["pub(crate) use m::read;", false],
  ["/// pub use m::read;\n#[derive(m::Read)] pub struct S;", false],
])("%j passes the crate m on: %s", (code, passes) => {
  expect(passesOn(code, "m")).toBe(passes);
});

test.each([
  ["quote!(pub use ::m::read; #item)", true],
  ["quote!(#vis use #path as #name;)", true],
  ["quote!(#(pub use #paths;)*)", true],
  ['format!("{item}\\npub use {};", path)', true],
  ['Ident::new("use", span)', true],
  ["if let Item::Use(it) = item { it.vis = public }", true],
  ["quote!(use m::read; impl #name {})", false],
  ["pub use crate::parser::Rule; quote!(pub use ::core::fmt::Debug;)", false],
])("a macro with the code %j may hand the crate m on: %s", (code, writes) => {
  expect(writesExport(code, "m")).toBe(writes);
});

import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { unpackedEntries } from "../../core/test/fixtures/stored.ts";
import { appRepo, beside, library, manifest, oneCrate, printing, script, threeCrates } from "./cargo-repo.ts";
import { silentMacros } from "./silent-macros.ts";

const PASSWORD = "hunter2-of-the-database";
const holds = (repo, text) => unpackedEntries(repo.service).some((entry) => entry.includes(text));
const WATCH = 'println!("cargo:rerun-if-env-changed=DATABASE_URL");';
const NEXT_LAYOUT = "[unstable]\nbuild-dir-new-layout = true\n";

test.each(sweep([["today's", ""]], [["the next", NEXT_LAYOUT]]))(
  "in %s layout a watched value is saved nowhere, and cargo still sees it change",
  async (_, config) => {
    const crate = (name, build, code = "") => ({ name, files: { "build.rs": script(build), "src/lib.rs": code } });
    const crates = [
      crate("watching", WATCH),
      crate("printing", `${WATCH} println!("{:?}", env::var("DATABASE_URL"));`),
      crate("compiling", "", 'pub const S: &str = env!("DATABASE_URL");'),
    ];
    const repo = await appRepo(
      {
        "Cargo.toml": manifest("app", crates.map(({ name }) => `${name} = "1"`).join("\n")),
        ".cargo/config.toml": config,
        "build.rs": script(WATCH),
        "src/lib.rs": "",
      },
      { crates, env: { RUSTC_BOOTSTRAP: "1" } },
    );
    const job = (password) => repo.job(`DATABASE_URL=postgres://ci:${password}@db cargo build`);
    await job(PASSWORD);

    expect([holds(repo, "libwatching-"), holds(repo, PASSWORD)]).toEqual([true, false]);
    expect((await job(PASSWORD)).compiled).toEqual(["compiling", "printing"]);
    expect((await job("another")).compiled).toContain("watching");
  },
);

test.each([
  ["a variable", { "base/src/lib.rs": 'pub const S: &str = env!("WORD");' }, "WORD"],
  [
    "a script that declares nothing",
    {
      "base/build.rs": script('println!("cargo:rustc-env=COPY={}", env::var("WORD").unwrap());'),
      "base/src/lib.rs": 'pub const S: &str = env!("COPY");',
    },
    "WORD",
  ],
  [
    "a folder that a script watches",
    {
      "base/build.rs": script(
        'println!("cargo:rerun-if-changed=.\\ncargo:rustc-env=COPY={}", fs::read_to_string("word").unwrap());',
      ),
      "base/src/lib.rs": 'pub const S: &str = env!("COPY");',
    },
    "base/word",
  ],
  ["a file that a step wrote", { "base/src/lib.rs": 'pub const S: &str = include_str!("../word");' }, "base/word"],
])(
  "a crate that takes a secret from %s is not saved, nor its dependents, unless vouched for",
  async (_, files, name) => {
    const repo = await appRepo({
      ...threeCrates,
      ...files,
      "mid/src/lib.rs": "pub fn n() -> &'static str { base::S }",
    });
    const run = `printf ${PASSWORD} > base/word; ${name === "WORD" ? `WORD=${PASSWORD}` : ""} cargo run`;

    expect((await repo.job(run)).log).toContain(name);
    expect(holds(repo, PASSWORD)).toBe(false);

    await repo.job(run, { with: { "not-secret": name } });
    expect(await repo.job(run, { with: { "not-secret": name } })).toMatchObject({
      stdout: `${PASSWORD}\n`,
      compiled: [],
    });
  },
);

test("variables that a wrapper writes beside a dependency are not saved", async () => {
  const repo = await appRepo({
    ...oneCrate,
    "note.sh": `#!/bin/sh\n"$@" || exit\nfor d in "$DEPS"/dep-*.d; do [ ! -e "$d" ] || env > "\${d%.d}.json"; done`,
  });
  const job = await repo.job(
    `chmod +x note.sh; DEPS=$PWD/target/debug/deps TOKEN=${PASSWORD} RUSTC_WRAPPER=$PWD/note.sh cargo build
    grep -l ${PASSWORD} target/debug/deps/*.json`,
  );

  expect([job.stdout, holds(repo, PASSWORD)]).toEqual([expect.stringContaining("dep-"), false]);
});

test("a script's copy of a short value is not saved, since its encryption could be guessed", async () => {
  const repo = await appRepo({
    "build.rs": script('println!("cargo:rustc-env=COPY={}", env::var("PIN").unwrap());'),
    "src/main.rs": printing('env!("COPY")'),
  });

  expect((await repo.job("PIN=qz4711 cargo run")).log).toContain("it holds the value of PIN");
});

test("a value that the repository itself holds is no secret", async () => {
  const repo = await appRepo({ "src/main.rs": printing('"my-own-program"') }, { env: { PROGRAM: "my-own-program" } });
  await repo.job("cargo build");

  expect((await repo.job("cargo build")).compiled).toEqual([]);
});

test("a macro that takes a secret from .env leaves it in no dependent", async () => {
  const repo = await appRepo({
    ...threeCrates,
    ...silentMacros,
    ...library("base", 'pub fn n() -> &\'static str { silent::read!("../.env") }', beside("silent")),
    "mid/src/lib.rs": "pub use base::n;",
  });

  expect((await repo.job(`echo KEY=${PASSWORD} > .env; cargo run`)).stdout).toContain(PASSWORD);
  expect(holds(repo, PASSWORD)).toBe(false);
});

const MACRO = "[lib]\nproc-macro = true";
const quoting = (text) =>
  `#[proc_macro] pub fn read(_: proc_macro::TokenStream) -> proc_macro::TokenStream { format!("{:?}", ${text}.unwrap()).parse().unwrap() }`;
const passing = (lines) => ({ "src/main.rs": printing('env!("KEY")'), "build.rs": script(lines) });

test.each([
  [
    "a script that watches a file outside the checkout",
    passing(`let path = env::var("RUNNER_TEMP").unwrap() + "/key";
      println!("cargo:rerun-if-changed={path}\\ncargo:rustc-env=KEY={}", fs::read_to_string(&path).unwrap());`),
    `printf ${PASSWORD} > $RUNNER_TEMP/key; cargo run`,
  ],
  [
    "a script that was compiled before the variable was set",
    passing('println!("cargo:rustc-env=KEY={}", env::var("KEY").unwrap_or_default());'),
    `cargo check; touch README.md; KEY=${PASSWORD} cargo run`,
  ],
  [
    "a macro of a lower crate that reads a file",
    {
      "Cargo.toml": manifest("app", 'mid = { path = "mid" }'),
      "src/main.rs": printing("mid::S"),
      ...library("mid", "pub const S: &str = m::read!();", beside("m")),
      ...library("m", quoting('std::fs::read_to_string("settings")'), MACRO),
    },
    `printf ${PASSWORD} > settings; cargo run`,
  ],
  [
    "a dependency's macro that reads a variable",
    { "Cargo.toml": manifest("app", 'sdk = "1"'), "src/main.rs": printing("sdk::S") },
    `KEY=${PASSWORD} cargo run`,
  ],
  [
    "a file that a step wrote in the target directory",
    { "src/main.rs": printing('include_str!("../target/key")') },
    `mkdir -p target; printf ${PASSWORD} > target/key; cargo run`,
  ],
  [
    "a library that a step built",
    {
      "src/main.rs": `#[link(name = "key")] extern "C" { static KEY: [u8; ${PASSWORD.length}]; }
        ${printing("String::from_utf8_lossy(unsafe { &KEY })")}`,
    },
    `mkdir c; echo 'char KEY[] = "${PASSWORD}";' | cc -xc -c - -o key.o; ar rcs c/libkey.a key.o; RUSTFLAGS=-Lc cargo run`,
  ],
])("a secret that comes by %s is saved nowhere", async (_, files, run) => {
  const crates = [
    { name: "reader", more: MACRO, files: { "src/lib.rs": quoting('std::env::var("KEY")') } },
    { name: "sdk", dependencies: { reader: "1" }, files: { "src/lib.rs": "pub const S: &str = reader::read!();" } },
  ];
  const repo = await appRepo(files, { crates });

  expect([(await repo.job(run)).stdout, holds(repo, PASSWORD)]).toEqual([`${PASSWORD}\n`, false]);
});

const backwards = (text) => `${text}.map(|text| text.chars().rev().collect::<String>())`;
const ASK =
  'std::process::Command::new("sh").arg("tools/key.sh").output().map(|it| String::from_utf8(it.stdout).unwrap())';
const constant = { "app/src/main.rs": printing("mid::S"), "mid/src/lib.rs": "pub const S: &str = base::S;" };

test.each([
  [
    "a variable of a script",
    {
      "base/build.rs": script(`println!("cargo:rustc-env=KEY={}", ${backwards(ASK)}.unwrap());`),
      "base/src/lib.rs": 'pub const S: &str = env!("KEY");',
      "base/tools/key.sh": 'printf %s "$WORD"',
    },
    [],
  ],
  [
    "a file of a script",
    {
      "base/build.rs": script(`fs::write(env::var("OUT_DIR").unwrap() + "/key", ${backwards(ASK)}.unwrap());`),
      "base/src/lib.rs": 'pub const S: &str = include_str!(concat!(env!("OUT_DIR"), "/key"));',
      "base/tools/key.sh": "cat ~/word",
    },
    [],
  ],
  [
    "a macro",
    {
      ...library("base", "pub const S: &str = m::read!();", beside("m")),
      ...library("m", quoting(backwards(ASK)), MACRO),
      "tools/key.sh": "cat ~/word",
    },
    ["base"],
  ],
])("a secret that a program encodes into %s can be read only by a job that has it", async (_, files, compiled) => {
  const encoded = [...PASSWORD].reverse().join("");
  const repo = await appRepo({ ...threeCrates, ...constant, ...files });
  const job = (word, options) => repo.job(`printf ${word} > ~/word; WORD=${word} cargo run`, options);

  expect([(await job(PASSWORD)).stdout, holds(repo, encoded)]).toEqual([`${encoded}\n`, false]);
  expect(await job(PASSWORD)).toMatchObject({ stdout: `${encoded}\n`, compiled });
  expect((await job("other-1234")).stdout).toBe("4321-rehto\n");
});

test("a sealed crate repeats its warnings, and passes verify", async () => {
  const repo = await appRepo({ "build.rs": script(""), "src/main.rs": "fn main() { let spare = 1; }" });
  await repo.job("cargo build");

  const warm = await repo.job("cargo build 2>&1");
  expect([warm.compiled, warm.stdout]).toEqual([[], expect.stringContaining("unused variable: `spare`")]);
  expect((await repo.job("cargo build", { with: { verify: true } })).warnings).toEqual([]);
});

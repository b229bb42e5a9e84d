import { describe, expect, onTestFinished, test } from "vitest";
import { cargoRepo, manifest, printing, script, withoutAccessTimes } from "./cargo-repo.ts";
import { silentMacros } from "./silent-macros.ts";

async function open(files, options = {}) {
  const repo = await cargoRepo({ ".gitignore": "target\n__pycache__\n*.local\n", ...files }, options);
  onTestFinished(repo.close);
  return repo;
}

const members = (...names) => ({ "Cargo.toml": `[workspace]\nmembers = ${JSON.stringify(names)}\nresolver = "2"\n` });
const library = (name, code = "", more = "") => ({
  [`${name}/Cargo.toml`]: manifest(name, more),
  [`${name}/src/lib.rs`]: code,
});
/** A package whose program prints what its script's expression gave. */
const showing = (name, expression, declared = "") => ({
  [`${name}/Cargo.toml`]: manifest("app"),
  [`${name}/src/main.rs`]: printing('env!("SHOWN")'),
  [`${name}/build.rs`]: script(`
    let read = |path: &str| fs::read_to_string(path).unwrap_or_default();
    println!("cargo:rustc-env=SHOWN={}", ${expression});
    for path in "${declared}".split_whitespace() { println!("cargo:rerun-if-changed={path}") }`),
});

test.each([
  [
    "its id",
    'String::from_utf8(Command::new("git").args(["rev-parse", "HEAD"]).output().unwrap().stdout).unwrap()',
    (id) => id,
  ],
  [
    "its message",
    'String::from_utf8(Command::new("git").args(["log", "-1", "--format=%s"]).output().unwrap().stdout).unwrap()',
    () => "Second",
  ],
  ["its id from a variable", '&env::var("GITHUB_SHA").unwrap()[..8]', (id) => id.slice(0, 8)],
])(
  "a script that takes from the commit %s runs again on the next commit, and not on the same",
  async (_, expression, shown) => {
    const repo = await open({ ...members("app", "other"), ...showing("app", expression), ...library("other") });
    await repo.job("cargo run");
    expect((await repo.job("cargo run")).compiled).toEqual([]);

    const id = await repo.commit({ "other/src/lib.rs": "// Edited" }, "Second");
    expect((await repo.job("cargo run")).stdout).toBe(`${shown(id)}\n`);
  },
);

describe.each([
  ["work", []],
  ["do not work", [withoutAccessTimes]],
])("where access times %s", (kind, before) => {
  test("a script sees changes to all that it reads in silence", async () => {
    const paths = ["../.github/x", "../README.md", "../other/src/lib.rs", "../made.local", "optional"];
    const repo = await open({
      ...members("app", "other"),
      ...showing("app", `[${paths.map((path) => `read("${path}")`)}].join(" ")`, "build.rs"),
      ...library("other", "//0"),
      ".github/x": "0",
      "README.md": "0",
    });
    // `other` is compiled first, so that the script's read of its source leaves no trace.
    const run = (made) =>
      repo.job("cargo build -p other; cargo run", { before: [{ run: `printf ${made} > made.local` }, ...before] });
    const cold = await run(0);
    expect(cold.log.includes("Access times do not show what was read here")).toBe(kind !== "work");
    expect((await run(0)).compiled).toEqual([]);

    const shown = [(await run(1)).stdout];
    for (const files of [
      { ".github/x": "1" },
      { "README.md": "1" },
      { "other/src/lib.rs": "//1" },
      { "app/optional": "1" },
    ]) {
      await repo.commit(files);
      shown.push((await run(1)).stdout);
    }
    expect(shown).toEqual(["0 0 //0 1\n", "1 0 //0 1\n", "1 1 //0 1\n", "1 1 //1 1\n", "1 1 //1 1 1\n"]);
  });
});

test("what no build reads compiles nothing: another language's files, a later step's leavings, a sibling's sources", async () => {
  const repo = await open({
    ...members("app", "other", "pages", "silent"),
    ...silentMacros,
    ...showing("app", 'read("data/a")', "data"),
    ...library("other"),
    ...library("pages", 'pub const S: &str = silent::read!("text");', 'silent = { path = "../silent" }'),
    "app/data/a": "a",
    "pages/text/a": "a",
    "python/tool.py": "0",
  });
  const run = `cargo build -p other; cargo build; git diff-index --quiet HEAD; sleep 0.1
    for place in app app/data pages pages/text; do mkdir $place/__pycache__; touch $place/__pycache__/x.pyc; done`;
  await repo.job(run);

  await repo.commit({ "python/tool.py": "1", "python/new.py": "" });
  expect(await repo.job(run)).toMatchObject({ compiled: [], counts: { uploads: 0 } });
  await repo.commit({ "other/src/lib.rs": "// Edited" });
  expect((await repo.job(run)).compiled).toEqual(["other"]);
});

test("what is declared is reused while it is the same: above the workspace, in a submodule, ignored, in the home", async () => {
  const module = await open({ "m.txt": "m" }, { locked: [] });
  const paths = ["../proto/a.proto", "../module/m.txt", "made.local", "../../../../home/outside"];
  const declared = paths.join(" ").replace("/m.txt", "");
  const repo = await open(
    { ...showing("rust", `[${paths.map((path) => `read("${path}")`)}].join(" ")`, declared), "proto/a.proto": "p" },
    { locked: ["rust"] },
  );
  await repo.git("submodule", "add", module.path, "module");
  await repo.commit();
  const run = (outside, more = "") =>
    repo.job("cd rust; cargo run; git diff-index --quiet HEAD", {
      with: { workspaces: "rust" },
      before: [{ run: `printf i > rust/made.local; printf ${outside} > ~/outside; ${more}` }],
    });
  await run("o");

  expect(await run("o")).toMatchObject({ stdout: "p m i o\n", compiled: [], counts: { uploads: 0 } });
  expect((await run("O", "touch -t 200101010000 ~/outside")).stdout).toBe("p m i O\n");
});

test("a step that the workflow gains after the action is seen by a macro and by a script", async () => {
  const repo = await open({
    ...members("app", "silent"),
    ...silentMacros,
    ...showing("app", 'read("setting")', "build.rs"),
    "app/Cargo.toml": manifest("app", 'silent = { path = "../silent" }'),
    "app/src/main.rs": printing('concat!(env!("SHOWN"), " ", silent::read!("pages"))'),
    "app/setting": "0",
    "app/pages/a": "0",
  });
  await repo.job("cargo run");
  const after = async (step) => (await repo.job(`${step}; cargo run`, { with: { "save-if": false } })).stdout;

  expect(await after("printf 1 > app/setting")).toBe("1 a=0;\n");
  expect(await after("printf 1 > app/pages/b")).toBe("0 a=0;b=1;\n");
});

test("a file whose name is not UTF-8 is a source and an output like any other", async () => {
  const repo = await open({
    "Cargo.toml": manifest("app"),
    "build.rs": script(`
      let (file, out) = (fs::read_dir("data").unwrap().next().unwrap().unwrap(), env::var("OUT_DIR").unwrap());
      fs::copy(file.path(), Path::new(&out).join(file.file_name())).unwrap();
      println!("cargo:rerun-if-changed=data");`),
    "src/main.rs": printing(
      'std::fs::read_to_string(std::fs::read_dir(env!("OUT_DIR")).unwrap().next().unwrap().unwrap().path()).unwrap()',
    ),
  });
  const run = (text) =>
    repo.job("cargo run", {
      before: [{ run: `mkdir data; printf ${text} > data/$'caf\\xe9'; touch -t 200101010000 data/*` }],
    });
  await run("a");

  expect(await run("a")).toMatchObject({ stdout: "a\n", compiled: [] });
  expect(await run("b")).toMatchObject({ stdout: "b\n", compiled: ["app"] });
});

test("a library that the linker takes from the checkout, and a product that a script takes from an earlier step, are followed", async () => {
  const repo = await open({
    ...members("app", "tool"),
    "tool/Cargo.toml": manifest("tool"),
    "tool/src/main.rs": printing("1"),
    "app/Cargo.toml": manifest("app"),
    "app/build.rs": script(`
      let said = Command::new("../target/debug/tool").output().unwrap().stdout;
      println!("cargo:rustc-env=SAID={}", String::from_utf8(said).unwrap().trim());
      println!("cargo:rerun-if-changed=build.rs\\ncargo:rustc-link-search=native\\ncargo:rustc-link-lib=n");`),
    "app/src/main.rs": `extern "C" { fn n() -> i32; } ${printing('format!("{} {}", env!("SAID"), unsafe { n() })')}`,
  });
  const run = (n) =>
    repo.job("cargo build -p tool; cargo run -p app", {
      before: [
        { run: `mkdir native; echo 'int n() { return ${n}; }' | cc -xc -c - -o ~/n.o; ar rcsD native/libn.a ~/n.o` },
      ],
    });
  await run(1);

  expect(await run(1)).toMatchObject({ stdout: "1 1\n", compiled: [] });
  expect((await run(2)).stdout).toBe("1 2\n");
  await repo.commit({ "tool/src/main.rs": printing("2") });
  expect((await run(2)).stdout).toBe("2 2\n");
});

test("with no manifest at the root, the workspaces below it are found, and a template among them does no harm", async () => {
  const repo = await open(
    { ...library("one"), ...library("two"), "template/Cargo.toml": "name = {{name}}" },
    { locked: ["one", "two"] },
  );
  const run = "for name in one two; do (cd $name; cargo build); done";
  await repo.job(run);

  expect(await repo.job(run)).toMatchObject({ hit: true, compiled: [] });
});

test("verify builds cold, and names the units that the snapshot would have got wrong", async () => {
  const repo = await open({
    ...members("app", "other"),
    ...showing(
      "app",
      `{ let now = format!("{:?}", std::time::SystemTime::now()); println!("{now}");
         fs::write(Path::new(&env::var("OUT_DIR").unwrap()).join("log"), now).unwrap(); env::var("UNDECLARED").unwrap() }`,
    ),
    ...library("other", 'pub const S: Option<&str> = option_env!("DECLARED");', 'dep = "1"'),
  });
  const run = (env, inputs = {}) =>
    repo.job("cargo build; cargo run -q", { env, with: { verify: true, ...inputs }, troubled: true });
  await repo.job("cargo build", { env: { UNDECLARED: "a" } });

  const same = await run({ UNDECLARED: "a", DECLARED: "new" }, { "save-if": false });
  expect(same).toMatchObject({ compiled: ["app", "dep", "other"], hit: false, warnings: [] });
  expect(same.summary).toContain("the snapshot matches this build in all of 4 units");

  const wrong = await run({ UNDECLARED: "b" });
  expect(wrong).toMatchObject({ status: "success", stdout: "b\n" });
  expect(wrong.warnings.map((warning) => /: (app \(.*?\)) differs/.exec(warning)?.[1])).toEqual([
    "app (build script run, debug)",
    "app (bin app, debug)",
  ]);
  expect(await repo.job("cargo run", { env: { UNDECLARED: "b" } })).toMatchObject({ stdout: "b\n", compiled: [] });
});

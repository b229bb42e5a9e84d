import { describe, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { appRepo, manifest, oneCrate, printing, script } from "./cargo-repo.ts";

test("a test finds CARGO_TARGET_TMPDIR, and nothing that an earlier job's test left in it", async () => {
  const repo = await appRepo({
    "src/lib.rs": "",
    "tests/t.rs": '#[test] fn t() { std::fs::File::create_new(concat!(env!("CARGO_TARGET_TMPDIR"), "/f")).unwrap(); }',
  });
  await repo.job("cargo test --test t");

  expect(await repo.job("cargo test --test t")).toMatchObject({ compiled: [], counts: { uploads: 0 } });
});

test("a local script finds nothing of an earlier job's, and nor does a later step", async () => {
  const repo = await appRepo({
    ...oneCrate,
    "build.rs": script(`for folder in [PathBuf::from(env::var("OUT_DIR").unwrap()), PathBuf::from("target")] {
      fs::File::create_new(folder.join("made")).unwrap(); }`),
  });
  await repo.job("cargo doc; mkdir target/wheels; touch target/wheels/a");

  const job = await repo.job("ls target; cargo doc");

  expect([job.stdout, job.stderr]).toEqual(["CACHEDIR.TAG\ndebug\n", expect.stringContaining("Documenting app")]);
});

test("a restored library that a step changes behind cargo's back has its dependents compiled", async () => {
  const repo = await appRepo(oneCrate);
  await repo.job("cargo run");

  const job = await repo.job(`library=$(echo target/debug/deps/libdep-*.rlib); touch -r $library ~/time
    LC_ALL=C sed 's/rustc version/Rustc version/' $library > ~/changed; cat ~/changed > $library; touch -r ~/time $library
    cargo run`);

  expect(job).toMatchObject({ compiled: ["app"], stdout: "1.0.0\n" });
});

test("a program that was installed from the checkout stays behind", async () => {
  const repo = await appRepo(oneCrate);
  await repo.job("cargo install --debug --path .");

  expect((await repo.job("cargo install --list")).stdout).toBe("");
});

test("dependencies are fresh in a CARGO_HOME that is reached through a link", async () => {
  const crates = [
    {
      name: "dep",
      files: {
        "build.rs": script('println!("cargo:rerun-if-changed=build.rs");'),
        "src/lib.rs": 'pub const VERSION: &str = "1";',
      },
    },
  ];
  const repo = await appRepo(oneCrate, { crates });
  const before = [{ run: 'ln -s .cargo ~/linked; echo "CARGO_HOME=$HOME/linked" >> "$GITHUB_ENV"' }];
  await repo.job("cargo run", { before });

  expect(await repo.job("cargo run --offline", { before })).toMatchObject({ stdout: "1\n", compiled: [] });
});

describe("a dependency's script builds a library", () => {
  const seven = (place) => ({
    "seven.c": "int seven(void) { return 7; }\n",
    "src/lib.rs": 'extern "C" { pub fn seven() -> i32; }',
    "build.rs": script(`
      let (place, object) = (${place}, Path::new(&env::var("OUT_DIR").unwrap()).join("seven.o"));
      fs::create_dir_all(&place).unwrap();
      assert!(Command::new("cc").args(["-c", "seven.c", "-o"]).arg(&object).status().unwrap().success());
      assert!(Command::new("ar").arg("rcs").arg(place.join("libseven.a")).arg(&object).status().unwrap().success());
      println!("cargo:rustc-link-search={}\\ncargo:rustc-link-lib=seven", place.display());`),
  });
  const AMONG_SOURCES = "env::current_dir().unwrap()";
  const app = (added) => ({ "src/main.rs": printing(`unsafe { seven::seven() } + ${added}`) });

  async function edits(repo) {
    await repo.job("cargo run");
    const jobs = [];
    for (const added of [1, 2]) {
      await repo.commit(app(added));
      const { stdout, compiled } = await repo.job("cargo run");
      jobs.push([stdout, compiled.join(" ")]);
    }
    return jobs;
  }

  test.each(
    sweep(
      [
        ["among its own sources, which are saved", AMONG_SOURCES, "app"],
        ["in the home, and so runs again", 'Path::new(&env::var("HOME").unwrap()).join(".cache/seven")', "app seven"],
      ],
      [["beside its OUT_DIR, which is saved", 'Path::new(&env::var("OUT_DIR").unwrap()).join("../../../libs")', "app"]],
    ),
  )("%s", async (_, place, compiled) => {
    const crates = [{ name: "seven", files: seven(place) }];
    const repo = await appRepo({ "Cargo.toml": manifest("app", 'seven = "1"'), ...app(0) }, { crates });

    expect(await edits(repo)).toEqual([
      ["8\n", compiled],
      ["9\n", compiled],
    ]);
    const unpacked = await repo.job("cargo run", {
      before: [{ run: "cargo metadata --format-version 1 > /dev/null" }],
    });
    expect(unpacked.stdout).toBe("9\n");
  });

  test("in the checkout of its git repository, and so runs again", async () => {
    const library = await appRepo({ "Cargo.toml": manifest("seven"), ...seven(AMONG_SOURCES) }, { locked: [] });
    const repo = await appRepo({
      "Cargo.toml": manifest("app", `seven = { git = "file://${library.path}" }`),
      ...app(0),
    });

    expect(await edits(repo)).toEqual([
      ["8\n", "app seven"],
      ["9\n", "app seven"],
    ]);
  });
});

test("a dependency that writes in the home through a shell script runs again", async () => {
  const files = {
    "src/lib.rs": "",
    "tool.sh": 'mkdir -p "$HOME/.store"; printf 1 > "$HOME/.store/data"',
    "build.rs": script('assert!(Command::new("sh").arg("tool.sh").status().unwrap().success());'),
  };
  const app = { "Cargo.toml": manifest("app", 'far = "1"'), "src/lib.rs": "" };
  const repo = await appRepo(app, { crates: [{ name: "far", files }] });
  await repo.job("cargo build");

  expect((await repo.job("cargo build; cat ~/.store/data")).stdout).toBe("1");
});

test("at another path, only a dependency that keeps its OUT_DIR's path compiles again", async () => {
  const crate = (name, code) => ({
    name,
    files: { "build.rs": script('fs::write(env::var("OUT_DIR").unwrap() + "/n", "1").unwrap();'), "src/lib.rs": code },
  });
  const crates = [
    crate("including", 'pub const N: &str = include_str!(concat!(env!("OUT_DIR"), "/n"));'),
    crate("keeping", 'pub const PLACE: &str = env!("OUT_DIR");'),
  ];
  const app = {
    "Cargo.toml": manifest("app", 'including = "1"\nkeeping = "1"'),
    "src/main.rs": printing("keeping::PLACE"),
  };
  const repo = await appRepo(app, { crates });
  await repo.job("cargo run");

  const job = await repo.job("cargo run", { env: { CARGO_TARGET_DIR: "moved" } });

  expect([job.stdout.startsWith(`${job.workspace}/moved`), job.compiled]).toEqual([true, ["app", "keeping"]]);
});

test("a dependency that watches search paths and the wrapper is fresh, on a tag too", async () => {
  const lines = ["PATH", "RUSTC_WRAPPER", "FOUND_IN"].map(
    (name) => `println!("cargo:rerun-if-env-changed=${name}\\n{:?}", env::var("${name}"));`,
  );
  const crates = [{ name: "dep", files: { "src/lib.rs": "", "build.rs": script(lines.join("")) } }];
  const repo = await appRepo({ ...oneCrate, "src/main.rs": printing("1") }, { crates });
  const run = "FOUND_IN=$PWD/absent: cargo check";
  await repo.job(run);

  expect((await repo.job(run, { ref: "refs/tags/v1" })).compiled).toEqual(["app"]);
});

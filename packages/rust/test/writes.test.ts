import { describe, expect, onTestFinished, test } from "vitest";
import { cargoRepo, manifest, printing, script } from "./cargo-repo.ts";

async function open(files, options = {}) {
  const repo = await cargoRepo({ ".gitignore": "target\n*.h\n", "Cargo.toml": manifest("app"), ...files }, options);
  onTestFinished(repo.close);
  return repo;
}

const QUIET = 'println!("cargo:rerun-if-changed=build.rs");';

test("a test finds CARGO_TARGET_TMPDIR, and nothing that an earlier job's test left in it", async () => {
  const repo = await open({
    "src/lib.rs": "",
    "tests/t.rs": '#[test] fn t() { std::fs::File::create_new(concat!(env!("CARGO_TARGET_TMPDIR"), "/f")).unwrap(); }',
  });
  await repo.job("cargo test --test t");

  expect(await repo.job("cargo test --test t")).toMatchObject({ compiled: [], counts: { uploads: 0 } });
});

test("a program that the script's own cargo built is there, and follows its sources", async () => {
  const guest = (text) => ({ "guest/src/main.rs": printing(`"${text}"`) });
  const build = (more = "") =>
    script(`${QUIET} ${more}
      let args = ["build", "-q", "--manifest-path", "guest/Cargo.toml", "--target-dir", "target/guests"];
      assert!(Command::new(env::var("CARGO").unwrap()).args(args).status().unwrap().success());`);
  const main = (more = "") => `${more} fn main() {
      let bytes = include_bytes!("../target/guests/debug/guest");
      println!("{}", bytes.windows(6).any(|w| w == b"SECOND"));
    }`;
  const repo = await open(
    {
      ...guest("FIRST"),
      "guest/Cargo.toml": `${manifest("guest")}[workspace]\n`,
      "build.rs": build(),
      "src/main.rs": main(),
    },
    { locked: [".", "guest"] },
  );
  await repo.job("cargo run");
  expect(await repo.job("cargo run")).toMatchObject({ stdout: "false\n", compiled: [] });

  // The script runs again and finds the guest fresh, so it reads none of the guest's sources this time.
  await repo.commit({ "build.rs": build("let _ = 1;"), "src/main.rs": main("const _: u8 = 1;") });
  await repo.job("cargo run");
  await repo.commit({ "src/main.rs": main() });
  expect((await repo.job("cargo run")).stdout).toBe("false\n");
  await repo.commit(guest("SECOND"));
  expect((await repo.job("cargo run")).stdout).toBe("true\n");
});

test("what a script writes in its package, in the home or under any name in the target directory is there", async () => {
  const member = (name, body) => ({
    [`${name}/Cargo.toml`]: manifest(name),
    [`${name}/src/lib.rs`]: "",
    [`${name}/build.rs`]: script(`${QUIET}
      let put = |path: PathBuf| { fs::create_dir_all(path.parent().unwrap()).unwrap(); fs::write(path, "${name} ").unwrap() };
      ${body}`),
  });
  const repo = await open({
    "Cargo.toml": '[workspace]\nmembers = ["header", "homely", "named"]\nresolver = "2"\n',
    ...member("header", 'put(PathBuf::from("./app.h"));'),
    ...member("homely", 'put(Path::new(&env::var("HOME").unwrap()).join(".cache/homely/data"));'),
    ...member(
      "named",
      'for name in ["package", "tmp", "debug/bundle"] { put(Path::new("../target").join(name).join("made")) }',
    ),
  });
  // A script that ran after the header's might have seen it, and would be run again too.
  const run = `cargo build -j1 --workspace --exclude header; cargo build
    cat header/app.h ~/.cache/homely/data target/{package,tmp,debug/bundle}/made`;
  await repo.job(run);

  const job = await repo.job(run);

  expect(job).toMatchObject({ stdout: "header homely named named named ", compiled: ["header", "homely"] });
  expect(job.log).toMatch(/Not reused: homely \(build script run, debug\): ".*\.cache.*" is not there/);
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

  test.each([
    ["among its own sources, which are saved", AMONG_SOURCES, "app"],
    ["in the home, and so runs again", 'Path::new(&env::var("HOME").unwrap()).join(".cache/seven")', "app seven"],
  ])("%s", async (_, place, compiled) => {
    const crates = [{ name: "seven", files: seven(place) }];
    const repo = await open({ "Cargo.toml": manifest("app", 'seven = "1"'), ...app(0) }, { crates });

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
    const library = await open({ "Cargo.toml": manifest("seven"), ...seven(AMONG_SOURCES) }, { locked: [] });
    const repo = await open({ "Cargo.toml": manifest("app", `seven = { git = "file://${library.path}" }`), ...app(0) });

    expect(await edits(repo)).toEqual([
      ["8\n", "app seven"],
      ["9\n", "app seven"],
    ]);
  });
});

test("a dependency that writes in the home through a shell script, and reads a file that a variable names, is followed", async () => {
  const files = {
    "src/lib.rs": "",
    "tool.sh": 'mkdir -p "$HOME/.store"; cat "$1" > "$HOME/.store/data"',
    "build.rs": script(
      'assert!(Command::new("sh").arg("tool.sh").arg(env::var("SETTING").unwrap()).status().unwrap().success());',
    ),
  };
  const app = { "Cargo.toml": manifest("app", 'far = "1"'), "src/lib.rs": "", setting: "1" };
  const repo = await open(app, { crates: [{ name: "far", files }] });
  const before = [{ run: 'echo "SETTING=$PWD/setting" >> "$GITHUB_ENV"' }];
  const run = async (options = {}) => (await repo.job("cargo build; cat ~/.store/data", { before, ...options })).stdout;
  await run();

  expect(await run()).toBe("1");
  await repo.commit({ setting: "2" });
  const stale = { run: "mkdir ~/.store; printf 1 > ~/.store/data" };
  expect(await run({ before: [...before, stale] })).toBe("2");
});

test("documentation is what a clean build leaves, no less and no more", async () => {
  const repo = await open({
    "src/lib.rs": "pub mod bundle; pub mod incremental;",
    "src/bundle.rs": "pub struct Bundle;",
    "src/incremental.rs": "pub trait Step {} impl Step for u8 {}",
  });
  const run = "cargo doc; cargo doc -q --target-dir ~/clean; diff -r target/doc ~/clean/doc";
  await repo.job(run);
  expect((await repo.job(run)).stderr).not.toContain("Documenting");

  await repo.commit({ "src/lib.rs": "pub mod bundle;", "src/incremental.rs": null });
  expect((await repo.job(run)).stderr).toContain("Documenting app");
});

test("a program that a later step changed in place does not come back so", async () => {
  const repo = await open({ "src/main.rs": printing("1") });
  const run = "cargo build; tail -c 6 target/debug/app | grep -c SIGNED || true; printf SIGNED >> target/debug/app";
  await repo.job(run);

  expect((await repo.job(run)).stdout).toBe("0\n");
});

import { chmodSync, copyFileSync, existsSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { cleanTarget, holdsBuildOutputs, planTarget, readBuilds, showsUse } from "../src/index.ts";
import { age, day, filesBelow, host, layouts, manifest, project, scratch, verdicts, write } from "./cargo.ts";

const sysCrate = {
  "build.rs": `fn main() {
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR").unwrap());
    std::fs::write(out.join("../../../libnative.a"), "native").unwrap();
    std::fs::write(out.join("object.d"), "object.o: native.c").unwrap();
  }`,
};

const workspace = {
  "Cargo.toml": manifest("my-app", '[dependencies]\nmid = { path = "mid" }\n[features]\nextra = []\n[workspace]'),
  "src/main.rs": 'fn main() { println!("{}", renamed::TEXT) }',
  "examples/an-example.rs": "fn main() {}",
  "mid/Cargo.toml": manifest(
    "mid",
    '[lib]\nname = "renamed"\ncrate-type = ["rlib", "cdylib"]\n[dependencies]\nnative-sys = "1"',
  ),
  "mid/src/lib.rs": 'pub const TEXT: &str = include_str!("../some text.txt");',
  "mid/some text.txt": "hello",
};

/** A job that begins now, after a restore. */
function newJob(p) {
  age(p.root, 3 * day);
  return { sinceMs: Date.now() - day, shown: true };
}

function unowned(plan, directory) {
  const paths = plan.units.flatMap((unit) => unit.paths);
  expect(new Set(paths).size).toBe(paths.length);
  return filesBelow(directory)
    .filter((file) => !paths.some((path) => file === path || file.startsWith(path + sep)))
    .map((file) => relative(directory, file))
    .filter((file) => !/\.cargo-.*lock$|CACHEDIR.TAG$|\.rustc_info.json$/.test(file));
}

describe.each(Object.entries(layouts))("in %s", (layout, env) => {
  test("a partial job leaves siblings idle, and a dependency bump supersedes only what it replaced", async () => {
    const p = await project(workspace, { ...env, CARGO_INCREMENTAL: "0" });
    const directories = [p.target];
    const native = layout === "the old layout" ? "debug/libnative.a" : "debug/build/libnative.a";
    p.publish("native-sys", "1.0.0", sysCrate);
    expect(holdsBuildOutputs(p.target)).toBe(false);
    await p.cargo("build --workspace --lib --bins --examples");
    await p.cargo("check");
    expect(existsSync(join(p.target, "debug/.fingerprint"))).toBe(layout === "the old layout");
    expect(holdsBuildOutputs(p.target)).toBe(true);
    expect(showsUse(p.target)).toBe(true);

    const cold = planTarget({ directories, locked: p.locked() });
    expect(unowned(cold, p.target)).toEqual([native]);
    expect(cold.units.filter((unit) => unit.local === (unit.package === "native-sys"))).toEqual([]);
    const ownerOf = (file) => cold.units.find((unit) => unit.paths.includes(join(p.target, file)))?.name;
    expect(ownerOf("debug/my-app")).toBe("my-app (bin my-app, debug)");
    expect(ownerOf("debug/my-app.d")).toBe("my-app (bin my-app, debug)");
    expect(ownerOf("debug/examples/an-example")).toBe("my-app (example an-example, debug)");
    expect(ownerOf("debug/librenamed.rlib")).toBe("mid (lib renamed, debug)");

    // A job that only builds. Neither reading the sources nor planning counts as use.
    let use = newJob(p);
    readBuilds({ directories, workspaces: [{ root: p.root }] });
    planTarget({ directories, locked: p.locked(), use });
    expect(Object.keys(verdicts(planTarget({ directories, locked: p.locked(), use })))).toEqual(["idle"]);
    expect((await p.cargo("build")).compiled).toEqual([]);
    const built = [
      "mid (lib renamed, debug)",
      "my-app (bin my-app, debug)",
      "native-sys 1.0.0 (build script run, debug)",
      "native-sys 1.0.0 (build script, debug)",
      "native-sys 1.0.0 (lib native_sys, debug)",
    ];
    expect(verdicts(planTarget({ directories, locked: p.locked(), use }))).toEqual({
      used: built,
      idle: [
        "mid (lib renamed, debug)",
        "my-app (bin my-app, debug)",
        "my-app (example an-example, debug)",
        "native-sys 1.0.0 (lib native_sys, debug)",
      ],
    });
    const noted = { ...use, accessTimeMs: () => 0 };
    expect(Object.keys(verdicts(planTarget({ directories, use: noted })))).toEqual(["idle"]);
    const blind = { ...use, shown: false };
    expect(Object.keys(verdicts(planTarget({ directories, locked: p.locked(), use: blind })))).toEqual(["needed"]);

    use = newJob(p);
    p.publish("native-sys", "1.1.0+build-5", sysCrate);
    await p.cargo("update");
    await p.cargo("build");
    const bumped = built.map((name) => name.replace("1.0.0", "1.1.0+build-5"));
    for (const shown of [true, false]) {
      const { used, dropped, ...rest } = verdicts(
        planTarget({ directories, locked: p.locked(), use: { ...use, shown } }),
      );
      expect(used).toEqual(bumped);
      expect(dropped).toEqual(expect.arrayContaining([...built.slice(1), "my-app (example an-example, debug)"]));
      expect(rest).toEqual({});
    }
    const withoutLock = planTarget({ directories, use });
    expect(withoutLock.units.filter((unit) => unit.package === "native-sys" && unit.verdict === "dropped")).toEqual([]);

    const plan = cleanTarget({ directories, locked: p.locked() });
    const after = planTarget({ directories, locked: p.locked() });
    expect(verdicts(after)).toEqual({ needed: bumped });
    expect(after.keptBytes).toBe(plan.keptBytes);
    expect(unowned(after, p.target)).toEqual([native]);
    expect((await p.cargo("build")).compiled).toEqual([]);
    expect((await p.cargo("run")).stdout).toBe("hello\n");
  });

  test("a build directory, a triple, a custom profile and a nested target directory are all pruned", async () => {
    const p = await project(
      {
        "Cargo.toml": manifest("app", '[dependencies]\nmacros = "1"\n[profile.ci]\ninherits = "dev"'),
        "src/main.rs": "fn main() {}",
      },
      env,
    );
    const directories = [p.target, join(p.root, "build dir")];
    const builds = async () => [
      ...(await p.cargo(`build --target ${host} --profile ci`, { CARGO_BUILD_BUILD_DIR: directories[1] })).compiled,
      ...(await p.cargo("check --target-dir target/tests/trybuild")).compiled,
    ];
    const macros = { "build.rs": "fn main() {}" };
    p.publish("macros", "1.0.0", macros);
    await builds();
    p.publish("macros", "1.1.0", macros);
    await p.cargo("update");
    await builds();

    // A project generated inside the target directory speaks for what it built.
    write(p.target, {
      "tests/trybuild/app/Cargo.lock": '[[package]]\nname="macros"\nversion="1.0.0"\nsource="registry+x"',
    });
    expect(verdicts(planTarget({ directories, locked: p.locked() })).dropped.join()).not.toContain("macros");
    write(p.target, { "tests/trybuild/app/Cargo.lock": "not a lock file" });

    // As on macOS, where cargo copies what it uplifts.
    const program = join(p.target, host, "ci/app");
    copyFileSync(program, `${program}.copy`);
    renameSync(`${program}.copy`, program);

    const plan = cleanTarget({ directories, locked: p.locked() });
    expect(verdicts(plan).dropped).toEqual([
      "app (bin app, tests/trybuild/debug)",
      `app (bin app, ${host}/ci)`,
      "incremental (tests/trybuild/debug)",
      `incremental (${host}/ci)`,
      "macros 1.0.0 (build script run, tests/trybuild/debug)",
      `macros 1.0.0 (build script run, ${host}/ci)`,
      "macros 1.0.0 (build script, ci)",
      "macros 1.0.0 (build script, tests/trybuild/debug)",
      "macros 1.0.0 (lib macros, tests/trybuild/debug)",
      `macros 1.0.0 (lib macros, ${host}/ci)`,
    ]);
    expect(plan.units.find((unit) => unit.paths.includes(program))).toMatchObject({ verdict: "needed", local: true });
    expect(() => cleanTarget({ directories: [join(directories[1], host)] })).toThrow("Name a whole target directory");
    expect(await builds()).toEqual([]);
  });

  test("what a failed build script left in OUT_DIR is not taken for dep-info", async () => {
    const script = `fn main() {
      std::fs::create_dir(std::env::var("OUT_DIR").unwrap() + "/conf.d").unwrap();
      panic!("no compiler");
    }`;
    const p = await project({ "Cargo.toml": manifest("app"), "src/lib.rs": "", "build.rs": script }, env);
    await expect(p.cargo("check")).rejects.toThrow("no compiler");
    expect(unowned(planTarget({ directories: [p.target], locked: p.locked() }), p.target)).toEqual([]);
  });

  test("sources are named per unit, for members, patched paths and vendored crates", async () => {
    const p = await project(
      {
        "Cargo.toml": manifest(
          "app",
          '[dependencies]\nplain = "1"\npatched = "1"\n[patch.crates-io]\npatched = { path = "../outside" }',
        ),
        "build.rs": 'fn main() { println!("cargo::rerun-if-changed=some protos"); }',
        "some protos/a.proto": "",
        "src/lib.rs": 'pub const TEXT: &str = include_str!("../read me.txt");',
        "read me.txt": "",
        "../outside/Cargo.toml": manifest("patched", 'build = "tools/build.rs"'),
        "../outside/tools/build.rs": "fn main() {}",
        "../outside/src/lib.rs": "",
      },
      env,
    );
    p.publish("plain", "1.0.0");
    await p.cargo("check");
    const read = () =>
      readBuilds({ directories: [p.target], workspaces: [{ root: p.root }] })
        .filter(({ origin }) => origin === "local" || origin === "vendored")
        .map((unit) => [
          `${unit.package} ${unit.kind}${unit.origin === "local" ? "" : " vendored"}${unit.wholePackage ? " whole" : ""}`,
          ...[unit.packageDirectory, ...unit.sources].map((path) => relative(p.base, path)),
        ])
        .sort();
    expect(read()).toEqual([
      ["app build-script", "project", "project/build.rs"],
      ["app compile", "project", "project/src/lib.rs", "project/read me.txt"],
      ["app run", "project", "project/some protos"],
      ["patched build-script", "outside", "outside/tools/build.rs"],
      ["patched compile", "outside", "outside/src/lib.rs"],
      ["patched run whole", "outside"],
    ]);
    const local = planTarget({ directories: [p.target], locked: p.locked() }).units.filter((unit) => unit.local);
    expect(new Set(local.map((unit) => unit.package))).toEqual(new Set(["app", "patched", undefined]));

    await p.cargo("vendor --respect-source-config");
    p.write({ ".cargo/config.toml": '[source.crates-io]\nreplace-with = "v"\n[source.v]\ndirectory = "vendor"' });
    await p.cargo("check");
    expect(read()).toContainEqual([
      "plain compile vendored",
      "project/vendor/plain",
      "project/vendor/plain/src/lib.rs",
    ]);
  });
});

test("a moved git dependency and a removed member are superseded, unless the job used them", async () => {
  const p = await project(
    { "src/lib.rs": "", "old/Cargo.toml": manifest("old"), "old/src/lib.rs": "" },
    { CARGO_INCREMENTAL: "0" },
  );
  const first = p.commit("repo", { "Cargo.toml": manifest("from-git"), "src/lib.rs": "" });
  const pinned = (rev) =>
    `[dependencies]\nfrom-git = { git = "${pathToFileURL(join(p.base, "repo"))}", rev = "${rev}" }`;
  p.write({ "Cargo.toml": manifest("app", `${pinned(first)}\n[workspace]\nmembers = ["old"]`) });
  await p.cargo("check --workspace");
  const second = p.commit("repo", { "src/lib.rs": "// changed" });
  p.write({ "Cargo.toml": manifest("app", pinned(second)) });
  await p.cargo("check");

  const options = { directories: [p.target], locked: p.locked() };
  const reasons = planTarget(options).units.map((unit) => `${unit.name}: ${unit.reason}`);
  expect(reasons.sort()).toEqual(
    [
      "app (lib app, debug): a dependency is superseded",
      "app (lib app, debug): a lock file names it",
      `from-git ${first.slice(0, 7)} (lib from_git, debug): no lock file names this version`,
      `from-git ${second.slice(0, 7)} (lib from_git, debug): a lock file names it`,
      "old (lib old, debug): no lock file names this package",
    ].sort(),
  );
  expect(planTarget({ ...options, use: { sinceMs: Date.now() - day, shown: false } }).droppedBytes).toBe(0);
  expect(planTarget({ ...options, lockedAtMs: Date.now() - day }).droppedBytes).toBe(0);
  expect(planTarget({ directories: [p.target] }).droppedBytes).toBe(0);
});

test("tests, features, flags and documentation are siblings; a new workspace version makes the old one idle", async () => {
  const files = { "Cargo.toml": manifest("app", "[features]\nextra = []"), "src/lib.rs": "" };
  const p = await project(files, { CARGO_INCREMENTAL: "0" });
  for (const line of ["check", "check --tests", "check --features extra", "build", "doc"]) await p.cargo(line);
  await p.cargo("check", { RUSTFLAGS: "--cfg other" });
  const count = (use) => {
    const plan = planTarget({ directories: [p.target], locked: p.locked(), use });
    return Object.fromEntries(Object.entries(verdicts(plan)).map(([verdict, names]) => [verdict, names.length]));
  };
  expect(count()).toEqual({ needed: 6 });

  const use = newJob(p);
  expect(count(use)).toEqual({ idle: 6 });
  await p.cargo("doc");
  expect(count(use)).toEqual({ used: 1, idle: 5 });

  p.write({ "Cargo.toml": files["Cargo.toml"].replace("1.0.0", "2.0.0") });
  await p.cargo("build");
  expect(count()).toEqual({ needed: 6, idle: 1 });
});

test("a failed build's unit counts as used, and a lost dependency takes its dependents along", async () => {
  const p = await project(
    {
      "Cargo.toml": manifest("app", '[dependencies]\nbase = { path = "base" }\nside = { path = "side" }'),
      "src/lib.rs": "",
      "base/Cargo.toml": manifest("base"),
      "base/src/lib.rs": "",
      "side/Cargo.toml": manifest("side"),
      "side/src/lib.rs": "",
    },
    { CARGO_INCREMENTAL: "0" },
  );
  await p.cargo("check");
  const use = newJob(p);
  const plan = () => planTarget({ directories: [p.target], locked: p.locked(), use });
  for (const path of plan().units.find((unit) => unit.package === "side").paths) rmSync(path, { recursive: true });
  expect(verdicts(plan())).toEqual({ idle: ["base (lib base, debug)"], dropped: ["app (lib app, debug)"] });
  expect((await p.cargo("check")).compiled).toEqual(["app", "side"]);

  newJob(p);
  p.write({ "src/lib.rs": "not rust" });
  await expect(p.cargo("check")).rejects.toThrow("could not compile");
  expect(Object.keys(verdicts(plan()))).toEqual(["used"]);
});

test("an upgraded compiler's units are superseded, but not the current one's or another channel's", async () => {
  const p = await project({ "Cargo.toml": manifest("app"), "src/lib.rs": "" }, { CARGO_INCREMENTAL: "0" });
  // One toolchain stands in for two: cargo is told another commit, and the metadata is given another version.
  const other = join(p.base, "other-rustc");
  writeFileSync(
    other,
    '#!/bin/sh\nif [ "$1" = -vV ]; then rustc -vV | sed "s/^release: .*/&-other/"; else exec rustc "$@"; fi',
  );
  chmodSync(other, 0o755);
  await p.cargo("check", { RUSTC: other });
  const metadata = filesBelow(p.target).find((path) => path.endsWith(".rmeta"));
  const original = readFileSync(metadata, "latin1");
  const builtBy = (line) => writeFileSync(metadata, original.replace(/rustc [^)]+\)/, line), "latin1");
  age(p.root, day);
  await p.cargo("check");
  const plan = (options) => planTarget({ directories: [p.target], locked: p.locked(), ...options });

  const old = "rustc 1.9.0 (e4e8b6668 2016-05-18)";
  builtBy(old);
  const dropped = plan().units.filter((unit) => unit.verdict === "dropped");
  expect(dropped).toEqual([expect.objectContaining({ paths: expect.arrayContaining([metadata]) })]);
  expect(dropped[0].reason).toMatch(/^rustc 1\.\d+\.\d+ .* has replaced its compiler$/);
  expect(plan({ rustc: old }).droppedBytes).toBe(0);
  const stillInUse = { sinceMs: Number.POSITIVE_INFINITY, shown: true, accessTimeMs: () => Date.now() };
  expect(plan({ use: stillInUse }).droppedBytes).toBe(0);
  builtBy("rustc 1.9.0-nightly (e4e8b6668 2016-05-18)");
  expect(plan().droppedBytes).toBe(0);
});

test("a directory that is missing, or holds only other tools' files, has no units", () => {
  const directory = scratch();
  write(directory, {
    "CACHEDIR.TAG": "",
    "debug/.cargo-lock": "",
    "site/build/a/b/index.html": "",
    "x/incremental/y/z": "",
  });
  for (const path of [directory, join(directory, "missing")]) {
    expect(planTarget({ directories: [path] })).toEqual({ units: [], keptBytes: 0, droppedBytes: 0 });
    expect(holdsBuildOutputs(path)).toBe(false);
  }
  expect(showsUse(join(directory, "missing"))).toBe(false);
});

import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { cargoRepo, manifest } from "./cargo-repo.ts";

const triple = /^host: (.*)$/m.exec(execFileSync("rustc", ["-vV"], { encoding: "utf8" }))?.[1];

const library = (version: string) => ({
  ".gitignore": "target\nout\n",
  "Cargo.toml": `${manifest("app", `dep = "=${version}"`)}[profile.ci]\ninherits = "dev"\n`,
  "src/lib.rs": "pub use dep::*;",
});

/** Prints the version of `dep` that each dep-info below these folders names. */
const builtVersions = (folders: string) =>
  `find ${folders} -name 'dep-*.d' -exec cat {} + | grep -o 'dep-1[0-9.]*/' | sort -u`;

test.each([
  {
    layout: "a triple and a custom profile in CARGO_TARGET_DIR, with trybuild's folder nested in it",
    env: { CARGO_TARGET_DIR: "out" },
    build: `cargo build --target ${triple} --profile ci; cargo check --target-dir out/tests/trybuild`,
    folders: "out",
  },
  {
    layout: "build.target-dir and build.build-dir, in cargo's next layout",
    env: { RUSTC_BOOTSTRAP: "1" },
    config:
      '[build]\ntarget-dir = "out"\nbuild-dir = "{cargo-cache-home}/build/{workspace-path-hash}"\n[unstable]\nbuild-dir-new-layout = true\n',
    build: "cargo build",
    folders: "~/.cargo/build",
  },
])("$layout is cached and pruned", async ({ env, config = "", build, folders }) => {
  const crates = [{ name: "dep" }, { name: "dep", version: "1.1.0" }];
  const repo = await cargoRepo({ ...library("1.0.0"), ".cargo/config.toml": config }, { crates, env });
  onTestFinished(repo.close);
  await repo.job(build);
  await repo.commitLocked(library("1.1.0"));
  expect((await repo.job(`${build}; ${builtVersions(folders)}`)).stdout).toBe("dep-1.0.0/\ndep-1.1.0/\n");

  const job = await repo.job(`${build}; ${builtVersions(folders)}`);

  expect(job).toMatchObject({ stdout: "dep-1.1.0/\n", compiled: [], counts: { uploads: 0 } });
});

test("two workspaces that share a target directory are each fresh, and each see their own edits", async () => {
  const workspace = (name: string) => ({
    [`${name}/Cargo.toml`]: manifest(name),
    [`${name}/src/lib.rs`]: `mod in_${name};`,
    [`${name}/src/in_${name}.rs`]: "",
  });
  const repo = await cargoRepo({ ...workspace("one"), ...workspace("two") }, { locked: ["one", "two"] });
  onTestFinished(repo.close);
  const script = "for name in one two; do (cd $name; cargo build --target-dir ../out); done";
  const options = { with: { workspaces: "one -> ../out\ntwo -> ../out" } };
  await repo.job(script, options);
  await repo.commit({ "two/src/in_two.rs": "// Edited" });

  expect((await repo.job(script, options)).compiled).toEqual(["two"]);
});

test("incremental state that the user asked for, and what steps leave, are not saved unless cache-directories names it", async () => {
  const repo = await cargoRepo(library("1.0.0"), { env: { CARGO_INCREMENTAL: "1" } });
  onTestFinished(repo.close);
  const options = { with: { "cache-directories": "~/extra files\ntarget/named ~/also" } };
  const files = "target/tmp/left target/run.profraw target/unknown target/named ~/'extra files/kept' ~/also";
  const cold = await repo.job(
    `cargo build; mkdir -p target/tmp ~/'extra files'; touch ${files}; ls target/debug/incremental`,
    options,
  );
  expect(cold.stdout).toMatch(/^app-/);

  const job = await repo.job(
    `for path in target/debug/incremental ${files}; do test ! -e "$path" || basename "$path"; done; cargo build`,
    options,
  );

  expect(job).toMatchObject({ stdout: "named\nkept\nalso\n", compiled: [], counts: { uploads: 0 } });
});

test("through many dependency bumps, no restore downloads twice what the cold job uploaded", async () => {
  const heavy = (name: string, version: string) => ({
    name,
    version,
    files: { "src/lib.rs": 'pub static DATA: &[u8] = include_bytes!("data");', "src/data": randomBytes(100_000) },
  });
  const versions = { a: "1.0.0", b: "1.0.0", c: "1.0.0" };
  const files = () => ({
    "Cargo.toml": manifest(
      "app",
      Object.entries(versions)
        .map(([name, version]) => `${name} = "=${version}"`)
        .join("\n"),
    ),
    "src/lib.rs": "",
  });
  const repo = await cargoRepo(files(), { crates: Object.keys(versions).map((name) => heavy(name, "1.0.0")) });
  onTestFinished(repo.close);
  const cold = await repo.job("cargo build");

  for (let bump = 1; bump <= (SWEEP ? 12 : 6); bump++) {
    const name = (["a", "a", "b", "c"] as const)[bump % 4];
    versions[name] = `1.${bump}.0`;
    repo.registry.publish(heavy(name, versions[name]));
    await repo.commitLocked(files());
    const job = await repo.job("cargo build");

    expect(job).toMatchObject({ compiled: [name, "app"].sort(), downloaded: [`${name} ${versions[name]}`] });
    expect(job.counts.bytesDown).toBeLessThan(2 * cold.counts.bytesUp);
  }
});

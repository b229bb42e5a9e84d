import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import toml from "toml";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { unpackedEntries } from "../../core/test/fixtures/stored.ts";
import { type CargoRepo, cargoRepo, manifest, printing } from "./cargo-repo.ts";

/** All that the cache service holds, unpacked. */
function stored(repo: CargoRepo): string {
  return Buffer.concat(unpackedEntries(repo.service)).toString("latin1");
}

const library = (dependencies: string) => ({
  ".gitignore": "target\n",
  "Cargo.toml": manifest("app", dependencies),
  "src/lib.rs": "",
});
const LIST_CRATES =
  'find "${CARGO_HOME:-$HOME/.cargo}/registry/cache" -name "*.crate" -exec basename {} .crate ";" | sort';

describe("tools that cargo installed", () => {
  const tool = (name: string) => ({ name, files: { "src/main.rs": printing(`"${name} ran"`) } });
  // As on a runner's image: a rustup proxy, and a tool that cargo installed long ago.
  const image = (name: string) => ({
    run: `mkdir -p ~/.cargo/bin; cd ~/.cargo
      for name in rustup ${name}; do printf '#!/bin/sh\\necho image-%s\\n' $name > bin/$name; chmod +x bin/$name; done
      printf '[v1]\\n"${name} 0.0.1 (registry+https://github.com/rust-lang/crates.io-index)" = ["${name}"]\\n' > .crates.toml`,
  });
  let repo: CargoRepo;
  beforeAll(async () => {
    repo = await cargoRepo(library('dep = "1"'), { crates: [{ name: "dep" }, tool("lint"), tool("audit")] });
    await repo.job("cargo install --debug lint audit; cargo fetch", { before: [image("bindgen")] });
    return repo.close;
  });

  test("only they are saved, and none of the downloads that they took", () => {
    expect(stored(repo)).toContain("lint ran");
    expect(stored(repo)).toContain("dep-1.0.0.crate");
    expect(stored(repo)).not.toMatch(/image-|bindgen 0|lint-1.0.0.crate/);
  });

  test("they count as installed, beside what the home held", async () => {
    const job = await repo.job("cargo install --debug lint audit; cd ~/.cargo/bin; ./lint; ./rustup; ./cross", {
      before: [image("cross")],
      with: { "cache-all-crates": true },
    });

    expect(job).toMatchObject({ stdout: "lint ran\nimage-rustup\nimage-cross\n", compiled: [] });
    const listing = toml.parse(readFileSync(join(job.home, ".cargo", ".crates.toml"), "utf8"));
    expect(Object.values(listing.v1).flat().sort()).toEqual(["audit", "cross", "lint"]);
  });

  test("none replaces a binary that is there, and cache-all-crates kept their downloads", async () => {
    const job = await repo.job(`cargo install --list; ~/.cargo/bin/lint; ${LIST_CRATES}`, {
      before: [image("lint")],
      with: { "save-if": false },
    });

    expect(job.stdout.split("\n")).toEqual([
      ...["audit v1.0.0:", "    audit", "lint v0.0.1:", "    lint", "image-lint"],
      ...["audit-1.0.0", "dep-1.0.0", "lint-1.0.0", ""],
    ]);
  });
});

test("a git dependency is warm offline in a partly filled home, and no credential is saved or deleted", async () => {
  const remote = await cargoRepo({ "Cargo.toml": manifest("remote"), "src/lib.rs": "" }, { locked: [] });
  onTestFinished(remote.close);
  const repo = await cargoRepo(library(`dep = "1"\nremote = { git = "${pathToFileURL(remote.path)}" }`));
  onTestFinished(repo.close);
  const secrets = `
    git remote set-url origin https://x:hush-checkout@example.invalid/app
    cd ~/.cargo
    printf '[registry]\\ntoken = "hush-credentials"\\n' > credentials.toml
    printf '[registries.x]\\ntoken = "hush-config"\\n' >> config.toml`;
  const fetched = `
    cd ~/.cargo/git/db
    for db in *; do echo https://x:hush-fetched@example.invalid >> $db/FETCH_HEAD; done
    git init -q --bare private-0123456789abcdef
    git -C private-* remote add origin https://x:hush-remote@example.invalid/private`;
  const cold = await repo.job(`cargo build; ${fetched}`, {
    before: [{ run: secrets }],
    env: { CARGO_REGISTRY_TOKEN: "hush-variable", RUST_ANYTHING: "hush-value" },
    with: { "cache-all-crates": true },
    debug: true,
  });

  expect(stored(repo)).toContain("dep-1.0.0.crate");
  expect(/hush-\w+/.exec(stored(repo) + cold.log + cold.summary)?.[0]).toBeUndefined();
  expect(readFileSync(join(cold.home, ".cargo", "credentials.toml"), "utf8")).toContain("hush-credentials");
  expect(readdirSync(join(cold.home, ".cargo", "git", "db"))).toHaveLength(2);

  repo.registry.publish({ name: "early" });
  const warm = await repo.job(`cargo build --offline; ${LIST_CRATES}`, {
    before: [{ run: `cargo new --lib ~/first; cd ~/first; echo 'early = "1"' >> Cargo.toml; cargo fetch` }],
    env: { RUST_ANYTHING: "hush-value" },
  });
  expect(warm).toMatchObject({ stdout: "dep-1.0.0\nearly-1.0.0\n", compiled: [], counts: { uploads: 0 } });
});

test("a library with no lock file is warm, in a CARGO_HOME inside its checkout", async () => {
  const repo = await cargoRepo(library('dep = "1"'), { locked: [], env: { CARGO_HOME: ".cargo-home" } });
  onTestFinished(repo.close);
  await repo.job("test ! -e Cargo.lock; cargo build");

  const job = await repo.job("test ! -e Cargo.lock; cargo build --offline");

  expect(job).toMatchObject({ hit: true, compiled: [], downloaded: [] });
});

describe("the downloads that all jobs share", () => {
  let repo: CargoRepo;
  beforeAll(async () => {
    const files = {
      ...library('dep = "1"'),
      "other/Cargo.toml": `${manifest("other", 'second = "1"')}[workspace]\n`,
      "other/src/lib.rs": "",
      "fixtures/Cargo.lock": "not a lock file",
    };
    repo = await cargoRepo(files, { crates: [{ name: "dep" }, { name: "second" }], locked: [".", "other"] });
    await repo.job("cargo build");
    return repo.close;
  });

  test("a job keeps what another workspace's lock file names, and what its own named before cargo update", async () => {
    repo.registry.publish({ name: "dep", version: "1.1.0" });
    await repo.job("cd other; cargo fetch", { job: "other", with: { workspaces: "other" } });
    await repo.job("cargo update; cargo fetch", { job: "latest", with: { "cache-targets": false } });

    const job = await repo.job(LIST_CRATES, { with: { "save-if": false } });
    expect(job.stdout).toBe("dep-1.0.0\ndep-1.1.0\nsecond-1.0.0\n");
  });

  test("nothing is pruned on a guess when cargo can no longer read the workspace in the post step", async () => {
    const broken = "echo broken | tee Cargo.toml Cargo.lock; ! cargo metadata";
    await repo.job(`cargo check; (cd other; cargo update; cargo fetch); ${broken}`);

    const job = await repo.job("cargo build --offline; cargo check --offline");
    expect(job.compiled).not.toContain("dep");
  });
});

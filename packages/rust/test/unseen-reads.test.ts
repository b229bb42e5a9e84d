import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { type CargoRepo, cargoRepo, manifest, printing } from "./cargo-repo.ts";
import { silentMacros } from "./silent-macros.ts";

describe("what a macro reads without telling cargo", () => {
  let repo: CargoRepo;
  beforeAll(async () => {
    repo = await cargoRepo({
      ...silentMacros,
      ".gitignore": "target\n",
      "Cargo.toml": '[workspace]\nmembers = ["app", "silent"]\nresolver = "2"\n',
      "shared.txt": "s",
      "app/Cargo.toml": manifest("app", 'silent = { path = "../silent" }'),
      "app/src/main.rs": printing(
        '[silent::read!("pages"), silent::read!("../shared.txt"), include_str!("../help.md")].join(" ")',
      ),
      "app/pages/a.txt": "1",
      "app/help.md": "help",
      "app/tests/pages.rs": 'const _: &str = include_str!("../pages/a.txt");',
    });
    await repo.job("cargo check --tests; cargo run");
    return repo.close;
  });

  test("an edit to a file that only a test's dep-info names reaches the program", async () => {
    await repo.commit({ "app/pages/a.txt": "2" });

    expect(await repo.job("cargo run")).toMatchObject({ stdout: "a.txt=2; s help\n", compiled: ["app"] });
  });

  test("so does an added file, even Markdown", async () => {
    await repo.commit({ "app/pages/b.md": "3" });

    expect(await repo.job("cargo run")).toMatchObject({ stdout: "a.txt=2;b.md=3; s help\n", compiled: ["app"] });
  });

  test("so does an edit to Markdown that is included", async () => {
    await repo.commit({ "app/help.md": "HELP" });

    expect((await repo.job("cargo run")).stdout).toBe("a.txt=2;b.md=3; s HELP\n");
  });

  test("so does an edit to a file that belongs to no package", async () => {
    await repo.commit({ "shared.txt": "S" });

    expect((await repo.job("cargo run")).stdout).toBe("a.txt=2;b.md=3; S HELP\n");
  });

  test("a file that one job added, built with and removed does not haunt the next", async () => {
    await repo.commit({ "app/pages/b.md": null });
    const haunted = await repo.job("printf 9 > app/pages/z; cargo run; rm app/pages/z");
    expect(haunted.stdout).toBe("a.txt=2;z=9; S HELP\n");

    expect((await repo.job("cargo run")).stdout).toBe("a.txt=2; S HELP\n");
  });
});

test("files that git ignores, that lie outside the workspace or that a step replaces are never trusted to be old", async () => {
  const library = (name: string, code: string) => ({
    [`ws/${name}/Cargo.toml`]: manifest(name),
    [`ws/${name}/src/lib.rs`]: code,
  });
  const names = ["ignored", "outside", "replaced", "plain"];
  const repo = await cargoRepo(
    {
      ".gitignore": "target\ngenerated.txt\n",
      "outside.txt": "1",
      "ws/Cargo.toml": `${manifest("app", names.map((name) => `${name} = { path = "${name}" }`).join("\n"))}[workspace]\n`,
      "ws/src/main.rs": printing(`[${names.map((name) => `${name}::S`)}].join(" ")`),
      ...library("ignored", 'pub const S: &str = include_str!("../../generated.txt");'),
      ...library("outside", 'pub const S: &str = include_str!("../../../outside.txt");'),
      ...library("replaced", ""),
      ...library("plain", 'pub const S: &str = "plain";'),
    },
    { locked: ["ws"] },
  );
  onTestFinished(repo.close);
  const script = (n: number) => `
    cd ws
    printf ${n} > generated.txt
    echo 'pub const S: &str = "${n}";' > replaced/src/lib.rs
    touch -t 200101010000 generated.txt replaced/src/lib.rs ../outside.txt
    cargo run`;
  await repo.job(script(1), { with: { workspaces: "ws" } });
  await repo.commit({ "outside.txt": "2" });

  const job = await repo.job(script(2), { with: { workspaces: "ws" } });

  expect(job).toMatchObject({ stdout: "2 2 2 plain\n", compiled: ["app", "ignored", "outside", "replaced"] });
});

test("documentation follows a README that lies above its package", async () => {
  const repo = await cargoRepo({
    "Cargo.toml": '[workspace]\nmembers = ["lib"]\nresolver = "2"\n',
    "README.md": "first words",
    "lib/Cargo.toml": manifest("lib"),
    "lib/src/lib.rs": '#![doc = include_str!("../../README.md")]',
  });
  onTestFinished(repo.close);
  const script = "cargo doc; grep -oE '(first|later) words' target/doc/lib/index.html | uniq";
  await repo.job(script);
  await repo.commit({ "README.md": "later words" });

  expect((await repo.job(script)).stdout).toBe("later words\n");
});

test("a checkout at another path does not keep the old path in its programs", async () => {
  const repo = await cargoRepo({
    "Cargo.toml": manifest("app", 'dep = "1"'),
    "src/main.rs": printing('env!("CARGO_MANIFEST_DIR")'),
  });
  onTestFinished(repo.close);
  await repo.job("cargo run");

  const job = await repo.job("cargo run", { slot: "with space", home: "my home" });

  expect(job).toMatchObject({ stdout: `${job.workspace}\n`, downloaded: [] });
});

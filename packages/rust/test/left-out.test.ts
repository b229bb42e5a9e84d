import { expect, onTestFinished, test } from "vitest";
import { unpackedEntries } from "../../core/test/fixtures/stored.ts";
import { cargoRepo, manifest, oneCrate, threeCrates } from "./cargo-repo.ts";

test("an earlier commit's packages and installed program, and a secret that a build script watches, stay behind", async () => {
  const repo = await cargoRepo({
    ...oneCrate,
    "build.rs": 'fn main() { println!("cargo:rerun-if-env-changed=UPLOAD_TOKEN"); }',
  });
  onTestFinished(repo.close);
  await repo.job(
    "UPLOAD_TOKEN=hunter2 cargo install --debug --path .; grep -rq hunter2 target; mkdir target/wheels; touch target/wheels/app-1.0.whl",
  );

  const stored = unpackedEntries(repo.service);
  expect(stored.some((entry) => entry.includes("libdep-"))).toBe(true);
  expect(stored.some((entry) => entry.includes("hunter2"))).toBe(false);
  const next = await repo.job("cargo install --list; ls target; cargo run");
  expect(next.stdout).not.toMatch(/wheels|app/);
  expect(next.stdout).toContain("1.0.0");
  expect(next.compiled).toEqual(["app"]);
});

test("after a member's version is raised, its old units and their dependents stay behind", async () => {
  const repo = await cargoRepo(threeCrates);
  onTestFinished(repo.close);
  // The padding makes the room that the size rule would give the old units.
  const padded = { with: { "cache-directories": "target/padding" } };
  await repo.job("cargo build; head -c 20000000 /dev/zero > target/padding", padded);
  await repo.commitLocked({ "base/Cargo.toml": manifest("base", 'dep = "1"', "0.2.0") });
  await repo.job("cargo build", padded);

  const job = await repo.job("ls target/debug/.fingerprint | cut -d- -f1; cargo build");

  expect([job.stdout, job.compiled]).toEqual(["app\nbase\ndep\nmid\n", []]);
});

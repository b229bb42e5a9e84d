import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { cargoRepo, oneCrate } from "./cargo-repo.ts";

test("an earlier commit's packages and installed program, and a secret that a build script watches, stay behind", async () => {
  const repo = await cargoRepo({
    ...oneCrate,
    "build.rs": 'fn main() { println!("cargo:rerun-if-env-changed=UPLOAD_TOKEN"); }',
  });
  onTestFinished(repo.close);
  await repo.job(
    "UPLOAD_TOKEN=hunter2 cargo install --debug --path .; grep -rq hunter2 target; mkdir target/wheels; touch target/wheels/app-1.0.whl",
  );

  const stored = repo.service.entries().map(({ path }) => execFileSync("tar", ["-xOf", path], { maxBuffer: 1e9 }));
  expect(stored.some((entry) => entry.includes("libdep-"))).toBe(true);
  expect(stored.some((entry) => entry.includes("hunter2"))).toBe(false);
  const next = await repo.job("cargo install --list; ls target; cargo run");
  expect(next.stdout).not.toMatch(/wheels|app/);
  expect(next.stdout).toContain("1.0.0");
  expect(next.compiled).toEqual(["app"]);
});

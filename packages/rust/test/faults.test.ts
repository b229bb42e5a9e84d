import { readFileSync, writeFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { type CargoRepo, cargoRepo, oneCrate } from "./cargo-repo.ts";

let repo: CargoRepo;
beforeAll(async () => {
  repo = await cargoRepo(oneCrate);
  return repo.close;
});

test("an input that cannot be understood fails the step with its cause and cure", async () => {
  const job = await repo.job("true", { with: { "cache-targets": "maybe" }, troubled: true });

  const errors = ['Input "cache-targets" cannot be "maybe". It takes true or false.'];
  expect(job).toMatchObject({ status: "failure", errors });
});

test.each([
  [{ checkout: false }, /^No Cargo.toml in "\." or below it.*Check out the repository first/],
  [
    { env: { PATH: "/usr/bin:/bin", RUSTC: "no-rustc" } },
    /Cannot find "(cargo|no-rustc)". Install Rust.* before this step/,
  ],
  [{ with: { workspaces: ".\napi" } }, /^There is no folder "api", which "workspaces" names/],
  [{ with: { workspaces: ". -> ." } }, /holds sources or a home.*"\. -> target"/],
  [{ with: { workspaces: ". -> ~" } }, /holds sources or a home/],
  [{ with: { "cmd-format": "no-such-wrapper {0}" } }, /Cannot run "no-such-wrapper".*correct "cmd-format"/],
])("%j is a warning with its cause and cure, and the job goes on", async (options, message) => {
  const job = await repo.job("true", { ...options, troubled: true });

  expect(job).toMatchObject({ status: "success", warnings: [expect.stringMatching(message)] });
});

test("a workspace that cargo cannot read is a warning, and the job goes on", async () => {
  const job = await repo.job("echo $CARGO_INCREMENTAL", { before: [{ run: "rm src/main.rs" }], troubled: true });

  expect(job).toMatchObject({ status: "success", stdout: "0\n" });
  expect(job.warnings).toEqual([expect.stringMatching(/"cargo metadata" failed.*no targets specified/)]);
});

test("another cache-provider gets one warning, and a failed job saves only with cache-on-failure", async () => {
  expect((await repo.job("cargo fetch; false", { troubled: true })).counts.uploads).toBe(0);
  const inputs = { "cache-provider": "warpbuild", "cache-on-failure": true };
  const failed = await repo.job("cargo build; false", { with: inputs, troubled: true });
  expect(failed.warnings).toEqual([expect.stringMatching(/"cache-provider" is "warpbuild".*Falling back/)]);

  expect(await repo.job("cargo run")).toMatchObject({ stdout: "1.0.0\n", compiled: [] });
});

test("packs with zeroed parts are refused, and the job repairs the snapshots", async () => {
  // The program's, and then the dependency's.
  const packs = repo.service.entries().filter(({ key }) => key.includes("-pack-"));
  for (const { path } of packs.sort((a, b) => b.size - a.size).slice(0, 2)) zeroTheMiddle(path);

  const damaged = await repo.job("cargo run", { troubled: true });
  expect(damaged).toMatchObject({ stdout: "1.0.0\n", compiled: ["app", "dep"] });
  expect(damaged.log).toMatch(/hash/);
  expect(await repo.job("cargo run")).toMatchObject({ stdout: "1.0.0\n", compiled: [] });
});

function zeroTheMiddle(pack: string): void {
  const bytes = readFileSync(pack);
  writeFileSync(pack, bytes.fill(0, bytes.length >> 2, bytes.length - (bytes.length >> 2)));
}

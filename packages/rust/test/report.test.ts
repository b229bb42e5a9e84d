import { expect, onTestFinished, test } from "vitest";
import { cargoRepo, script, threeCrates } from "./cargo-repo.ts";

const SLOW = { "build.rs": script("std::thread::sleep(std::time::Duration::from_secs(1));"), "src/lib.rs": "" };

test("the report counts what rustc really ran, with the time that the rest once took, and says why", async () => {
  const repo = await cargoRepo(threeCrates, { crates: [{ name: "dep", files: SLOW }] });
  onTestFinished(repo.close);
  async function report(run, options = {}) {
    const job = await repo.job(run, options);
    const lines = job.steps.flatMap(({ id, log }) => (id === "cache" ? (log.match(/^rust.*/gm) ?? []) : []));
    const [, reused = 0, all = 0] = /^rust: Reused (\d+) of (\d+) crates/m.exec(job.log)?.map(Number) ?? [];
    expect(all - reused).toBe(job.compiled.length);
    expect(lines.length).toBeLessThan(10);
    return job;
  }

  const cold = await report("cargo build");
  expect(cold.log).toMatch(/Reused 0 of 5 crates\. Cost .*\n.*Built 5 crates in .*: first run of this job/);

  await repo.commit({ "mid/src/lib.rs": "pub fn n() -> u32 { 2 }" });
  const edited = await report("cargo build");
  const saved = Number(/Reused 3 of 5 crates\. Saved about ([\d.]+) s, and cost/.exec(edited.log)?.[1]);
  expect(saved).toBeGreaterThanOrEqual(1);
  expect(saved).toBeLessThan(cold.duration / 1000);
  expect(edited.log).toMatch(/Built 1 crate in .* \(mid\): its sources changed/);
  expect(edited.log).toMatch(/Built 1 crate in .* \(app\): a dependency changed/);

  const reading = { with: { "save-if": false } };
  const bypassed = await report('CACHE_PRESETS_RUST_HELPERS="" cargo build', reading);
  expect(bypassed.log).toMatch(/Reused 2 of 5 .*Built 3 crates .*did not come through the cargo/s);
  const flagged = await report("RUSTFLAGS=-Copt-level=1 cargo build", reading);
  expect(flagged.log).toContain("The restored crates went unused: only the build step sets RUSTFLAGS");
  expect((await report("true", reading)).log).toContain("no step of this job used these caches");
});

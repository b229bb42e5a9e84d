// A build's outputs suit only the compiler and system that made them, so no sample can be committed. The releases are
// built from git's history.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startCacheService } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";
import { SWEEP } from "../../../scripts/sweep.ts";
import { sh } from "../../../scripts/test/shell.ts";
import { sharedFolder } from "../../../scripts/test-run.ts";
import { appRepo, oneCrate, printing, script, useRegistry } from "./cargo-repo.ts";

async function rustActionOf(commit) {
  const release = await sharedFolder(commit, async (folder) => {
    await sh(`git archive ${commit} | tar -x -C "${folder}"`, ROOT);
    const bundling = 'import { releaseAction } from "./scripts/actions.ts"; await releaseAction("rust", "out");';
    writeFileSync(join(folder, "bundle.ts"), bundling);
    await sh("node scripts/bootstrap.js bundle.ts", folder);
  });
  return join(release, "out/rust");
}

test.runIf(SWEEP).for(["915fefd", "26dd6cb"])(
  "a job takes the dependencies that %s left, and none of its own units",
  async (commit) => {
    // The first release finds nothing of its own on a service that takes only the later keys as prefixes.
    const service = await startCacheService({ firstKeyIsPrefix: true });
    onTestFinished(() => service.close());
    const build = script('println!("cargo:rerun-if-changed=build.rs\\ncargo:rustc-env=N={}", env::var("N").unwrap());');
    const dep = { name: "dep", files: { "build.rs": script(""), "src/lib.rs": "" } };
    const files = { ...oneCrate, "build.rs": build, "src/main.rs": printing('env!("N")') };
    const repo = await appRepo(files, { service, crates: [dep] });
    const uses = await rustActionOf(commit);
    await repo.plainJob({ steps: [useRegistry(repo.registry), { uses }, { run: "N=1 cargo run" }] });

    // An old time on every source is what would make the old units pass for fresh.
    const run = "git ls-files | xargs touch -t 200101010000; N=2 cargo run --offline";
    const jobs = [await repo.job(run), await repo.job(run)];

    expect(jobs).toMatchObject([
      { stdout: "2\n", compiled: ["app", "app/build"] },
      { stdout: "2\n", compiled: [], counts: { uploads: 0 } },
    ]);
  },
);

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SWEEP, sweep } from "../../../scripts/sweep.ts";
import { bazelRepo, command, filesIn, folder, MODES, ranIn } from "./fixtures/jobs.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

const SIZE = 200_000;
const files = workspaceFiles({ parts: 5, size: SIZE });

/** Runs jobs through the action or through the command, on the same snapshots. */
async function start(inputs) {
  const repo = await bazelRepo(files, inputs);
  const flags = Object.keys(inputs).map((name) => `--${name}`);

  // The command is lent the cache service in place of a directory, since that counts bytes.
  async function throughCommand(script) {
    const first = repo.service.requests.length;
    const run = `${command} run bazel --store github ${flags.join(" ")} -- sh -c "$SCRIPT"`;
    const job = await repo.job({ steps: [{ run, env: { ...repo.service.env("main"), SCRIPT: script } }] });
    expect(job.status, job.log).toBe("success");
    expect(job.stderr).not.toMatch(/^warning/m);
    return { ...job, ran: ranIn(job), counts: repo.service.counts(repo.service.requests.slice(first)) };
  }

  return { repo, hosts: { action: repo.run, command: throughCommand } };
}

test.each(MODES)("in $mode mode, rounds of edits run and upload only what they change", async ({ inputs }) => {
  const { repo, hosts } = await start(inputs);
  const script = "clean-bazel test //... --remote_download_outputs=all && head -n1 bazel-bin/app.out";

  const cold = await hosts.action(script);
  expect(cold.ran).toEqual(["app", "assets", "check", "part0", "part1", "part2", "part3", "part4"]);
  expect(cold.counts.bytesUp).toBeGreaterThan(5 * SIZE);
  expect(cold.counts.uploads).toBeLessThanOrEqual(12);

  for (const run of Object.values(hosts)) {
    const warm = await run(script);
    expect(warm.ran).toEqual([]);
    expect(warm.log).toContain("Executed 0 out of 1 test");
    expect(warm.stdout).toMatch(/^app deep-assets part0$/m);
    expect(warm.counts.uploads).toBe(0);
    expect(existsSync(join(warm.home, ".bazelrc"))).toBe(false);
  }

  for (let round = 1; round <= (SWEEP ? 10 : 2); round++) {
    const part = `part${(round - 1) % 5}`;
    await repo.commit({ [`${part}.txt`]: `round${round}\n` });

    const job = await hosts[round % 2 ? "command" : "action"](script);

    expect(job.ran).toEqual(part === "part0" ? ["app", "check", part] : [part]);
    expect(job.log).toContain(`bazel: Built ${job.ran.length} action`);
    expect(job.log).toContain(`bazel: Reused ${9 - job.ran.length} of 9 actions. Saved about`);
    expect(job.stdout).toMatch(round < 6 ? /^app deep-assets round1$/m : /^app deep-assets round6$/m);
    expect(job.counts.bytesDown).toBeLessThan(2 * cold.counts.bytesUp);
    expect(job.counts.bytesUp).toBeGreaterThan(SIZE);
    // Later rounds may also rewrite a pack that has mostly died.
    if (round > 2) continue;
    expect(job.counts.bytesUp).toBeLessThan(1.1 * SIZE);
    expect(job.counts.uploads).toBeLessThanOrEqual(3);
  }
});

test.each(sweep(["action"], ["command"]))(
  "through the %s, a minimal build downloads under a tenth of the cache, and survives the loss of an entry",
  async (host) => {
    const { repo, hosts } = await start({ "remote-cache": true });
    const minimal = "clean-bazel test //... --remote_download_minimal";
    const cold = await hosts[host](minimal);

    const warm = await hosts[host](minimal);
    expect(warm.ran).toEqual([]);
    expect(warm.counts.bytesDown).toBeLessThan(cold.counts.bytesUp / 10);
    expect(warm.counts.uploads).toBe(0);

    let latest = cold;
    for (const lost of sweep(["blobs"], ["manifest", "results"])) {
      expect(latest.counts.uploads).toBe(3);
      const [one, other, manifest] = repo.service.entries().slice(-3);
      const [results, blobs] = [one, other].sort((a, b) => a.size - b.size);
      repo.service.evict(({ key }) => key === { manifest, results, blobs }[lost].key);
      // This edit needs the bytes of part0 and assets, which a minimal build does not download for a hit.
      await repo.commit({ "app.txt": `no-${lost}\n` });

      latest = await hosts[host](minimal);

      expect(latest.ran).toEqual(cold.ran);
      expect(latest.log).toContain("1 test passes");
    }
  },
);

test.each(sweep(MODES.slice(0, 1), MODES.slice(1)))(
  "the example is warm in $mode mode, from a directory store",
  async ({ mode, inputs }) => {
    const example = join(import.meta.dirname, "../../../examples/bazel");
    const paths = filesIn(example).filter((path) => !path.startsWith("bazel-"));
    const repo = await bazelRepo(Object.fromEntries(paths.map((path) => [path, readFileSync(join(example, path))])));
    const flags = [`--store "dir:${join(folder, mode)}"`, ...Object.keys(inputs).map((name) => `--${name}`)];
    const steps = [{ run: `${command} run bazel ${flags.join(" ")} -- clean-bazel test //...` }];

    expect((await repo.job({ steps })).log).toContain("Executed 1 out of 1 test: 1 test passes");
    expect((await repo.job({ steps })).log).toContain("Executed 0 out of 1 test: 1 test passes");
  },
);

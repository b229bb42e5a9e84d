import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { bazelRepo, command, MODES, ranIn } from "./fixtures/jobs.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

const SIZE = 200_000;
const files = workspaceFiles({ parts: 5, size: SIZE });
const EVERYTHING = ["app", "assets", "check", "part0", "part1", "part2", "part3", "part4"];
const TEST = "clean-bazel test //... --remote_download_outputs=all && head -n1 bazel-bin/app.out";

const HOSTS = {
  async action(inputs) {
    const repo = await bazelRepo(files, inputs);
    return { repo, run: (script) => repo.attempt(script) };
  },

  // Users' commands keep snapshots in a directory. This one is lent the cache service, which counts bytes.
  async command(inputs) {
    const repo = await bazelRepo(files);
    const flags = Object.keys(inputs).map((name) => `--${name}`);
    async function run(script) {
      const first = repo.service.requests.length;
      const step = {
        run: `${command} run bazel --store github ${flags.join(" ")} -- sh -c "$SCRIPT"`,
        env: { ...repo.service.env("main"), SCRIPT: script },
      };
      const job = await repo.job({ steps: [step] });
      expect(job.status, job.log).toBe("success");
      expect(job.stderr).not.toMatch(/^warning/m);
      return { ...job, ran: ranIn(job), counts: repo.service.counts(repo.service.requests.slice(first)) };
    }
    return { repo, run };
  },
};

describe.each(Object.entries(HOSTS))("through the %s", (_, start) => {
  test.each(MODES)("in $mode mode, ten rounds of edits run and upload only what they change", async ({ inputs }) => {
    const { repo, run } = await start(inputs);

    const cold = await run(TEST);
    expect(cold.ran).toEqual(EVERYTHING);
    expect(cold.counts.bytesUp).toBeGreaterThan(5 * SIZE);
    expect(cold.counts.uploads).toBeLessThanOrEqual(12);

    const warm = await run(TEST);
    expect(warm.ran).toEqual([]);
    expect(warm.log).toContain("Executed 0 out of 1 test");
    expect(warm.stdout).toMatch(/^app deep-assets part0$/m);
    expect(warm.counts.uploads).toBe(0);
    expect(existsSync(join(warm.home, ".bazelrc"))).toBe(false);

    for (let round = 1; round <= 10; round++) {
      const part = `part${(round - 1) % 5}`;
      await repo.commit({ [`${part}.txt`]: `round${round}\n` });

      const job = await run(TEST);

      expect(job.ran).toEqual(part === "part0" ? ["app", "check", part] : [part]);
      expect(job.stdout).toMatch(round < 6 ? /^app deep-assets round1$/m : /^app deep-assets round6$/m);
      expect(job.counts.bytesDown).toBeLessThan(2 * cold.counts.bytesUp);
      expect(job.counts.bytesUp).toBeGreaterThan(SIZE);
      // Later rounds may also rewrite a pack that has mostly died.
      if (round <= 2) expect(job.counts.bytesUp).toBeLessThan(1.1 * SIZE);
      if (round <= 2) expect(job.counts.uploads).toBeLessThanOrEqual(3);
    }
  });

  test("a minimal build downloads under a tenth of the cache, and survives the loss of any one entry", async () => {
    const { repo, run } = await start({ "remote-cache": true });
    const minimal = "clean-bazel test //... --remote_download_minimal";
    const cold = await run(minimal);

    const warm = await run(minimal);
    expect(warm.ran).toEqual([]);
    expect(warm.counts.bytesDown).toBeLessThan(cold.counts.bytesUp / 10);
    expect(warm.counts.uploads).toBe(0);

    // An edit of app needs the bytes of part0 and assets, which a minimal build has not downloaded.
    expect(cold.counts.uploads).toBe(3);
    for (const lost of [0, 1, 2]) {
      if (lost > 0) {
        repo.service.evict();
        await run(minimal);
      }
      const { key } = repo.service.entries()[lost];
      repo.service.evict((entry) => entry.key === key);
      await repo.commit({ "app.txt": `edit${lost}\n` });

      const job = await run(`${minimal} && clean-bazel build //:app && head -n1 bazel-bin/app.out`);

      expect(job.stdout).toContain(`edit${lost} deep-assets part0\n`);
      expect(job.log).not.toContain("Missing digest");
    }
  });
});

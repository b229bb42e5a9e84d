// A large disk cache, whose blobs arrive while the job goes on.
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, statSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test, vi } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { refuseOtherReaders } from "../src/other-readers.ts";
import { majorOf, VERSIONS } from "./fixtures/bazel.ts";
import { action, onDisk, sha256 } from "./fixtures/entries.ts";
import { bazelRepo, filesIn, flagOf, flagsOf, folder, store, writeFiles } from "./fixtures/jobs.ts";
import { serverOf } from "./fixtures/server-pid.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

/** Downloads wait until the function that this gives is called. */
function stallDownloads({ service }, which = () => true) {
  const { promise, resolve } = Promise.withResolvers();
  service.faults = (request) => (request.kind === "download" && which(request) ? promise : undefined);
  return () => resolve(undefined);
}

const largestEntry = ({ service }) => service.entries().toSorted((a, b) => b.size - a.size)[0].key;
const stallBlobs = (repo, pack = largestEntry(repo)) => stallDownloads(repo, ({ key }) => key === pack);

/** Settles once some process is waiting to open one of the job's results. */
function someoneWaits(job) {
  const results = join(flagOf(job, "disk_cache"), "ac");
  const inodes = filesIn(results).map((path) => statSync(join(results, path)).ino);
  const waiting = new RegExp(`BREAKING .*:(${inodes.join("|")}) `);
  return vi.waitFor(() => expect(readFileSync("/proc/locks", "utf8")).toMatch(waiting), 120_000);
}

describe.runIf(majorOf(VERSIONS[0]) >= 7).each(VERSIONS)("Bazel %s", (version) => {
  const parts = workspaceFiles({ parts: 2, size: 33e6 });
  const build = (flags = "", bazel = "clean-bazel") =>
    `${bazel} build //:app //:part1 ${flags} && head -n1 bazel-bin/app.out`;

  test("waits for outputs that are late, and builds them if the helper is killed or their pack is gone", async () => {
    const repo = await bazelRepo(parts, {}, version);
    const { ran: all } = await repo.run(build());
    async function whileWaiting(act, run, options = {}) {
      const resume = stallBlobs(repo);
      let acted: Promise<unknown> | undefined;
      const watch = (job) => {
        expect(flagsOf(job)).not.toContain("--remote");
        acted = someoneWaits(job).then(() => act(job));
        acted.finally(resume);
      };
      const job = await repo.attempt([watch, { run }], options);
      await acted;
      expect(job.status, job.log).toBe("success");
      return job;
    }

    // As in a container, it cannot reach this machine's loopback.
    const unshare = `unshare --net ${process.getuid() === 0 ? "" : "--map-root-user"} bazel`;
    const late = await whileWaiting(() => undefined, build("", SWEEP ? unshare : undefined));
    expect(late).toMatchObject({ ran: [], stdout: "app deep-assets part0\n", warnings: [] });
    expect(late.counts.uploads).toBe(0);

    const minimal = "clean-bazel build //:app //:part1 --remote_download_minimal";
    const killed = await whileWaiting((job) => process.kill(serverOf(job), "SIGKILL"), minimal);
    expect(killed.ran).toEqual(all);
    expect(killed.warnings).toEqual([expect.stringContaining("helper ended before the job did")]);
    expect(await repo.run(build())).toMatchObject({ ran: [], stdout: "app deep-assets part0\n" });

    const pack = largestEntry(repo);
    repo.service.evict(({ key }) => key === pack);
    const evicted = await repo.run(build());
    expect(evicted).toMatchObject({ ran: all, stdout: "app deep-assets part0\n" });
    expect(evicted.log).toContain("did not give the outputs of 4 of the results");
    expect((await repo.run(build())).ran).toEqual([]);
  });
});

describe("a cache of twelve large results", () => {
  const outputs = Array.from({ length: 12 }, (_, fill) => Buffer.alloc(6e6, fill));
  const actions = outputs.map((out, index) => action(`${index}`, { files: { out } }));
  const pathOf = (job, key) => join(flagOf(job, "disk_cache"), onDisk(key));
  const blobsIn = (job) => filesIn(join(flagOf(job, "disk_cache"), "cas"));

  function having({ PATH }, name, script) {
    writeFiles(folder, { [`${name}/${name}`]: `#!/bin/sh\n${script}` });
    return { env: { PATH: `${join(folder, name)}${delimiter}${PATH}` } };
  }

  async function saved() {
    const repo = await bazelRepo({ WORKSPACE: "", ".bazelversion": "7.4.1" });
    const fill = (job) => {
      for (const { entries } of actions) store(flagOf(job, "disk_cache"), entries);
    };
    const cold = await repo.run([fill]);
    expect(cold.counts.uploads).toBe(3);
    const [results, blobs] = repo.service.entries().map(({ key }) => key);
    return { repo, results, blobs };
  }

  test("a result that is opened overtakes the others, and a job that ends early loses none of those", async () => {
    const { repo, blobs } = await saved();
    // The guesses hang, and any later download goes through.
    const guesses = [];
    const resume = stallDownloads(repo, (request) => request.key === blobs && guesses.push(request) <= 4);
    const added = action("added", { files: { out: "added" } });

    const short = await repo.run([
      async (job) => {
        await vi.waitFor(() => expect(guesses).toHaveLength(4), 60_000);
        const { key, entries } = actions[11];
        expect(await readFile(pathOf(job, key))).toEqual(entries[key]);
        expect(blobsIn(job)).toEqual([expect.stringContaining(sha256(outputs[11]))]);
        store(flagOf(job, "disk_cache"), added.entries);
      },
    ]);
    resume();

    expect(short.log).toContain("Reused 1 of 2 actions");
    await repo.run([(job) => vi.waitFor(() => expect(blobsIn(job)).toHaveLength(13), 60_000)]);
  });

  test("nobody waits beyond the restore's time limit, with a helper or without", async () => {
    const { repo, blobs } = await saved();
    stallBlobs(repo, blobs);
    const limited = { with: { "cache-restore-timeout": 5000 } };

    const readAll = (job) => promisify(execFile)("cat", [pathOf(job, actions[0].key)], { timeout: 40_000 });
    await repo.run([readAll, (job) => expect(blobsIn(job)).toEqual([])], limited);

    const noResults = (job) => expect(filesIn(join(flagOf(job, "disk_cache"), "ac"))).toEqual([]);
    const job = await repo.run([noResults], { ...limited, ...having(repo, "perl", "exit 1") });
    expect(job.step("cache").duration).toBeLessThan(30_000);
  });

  test("a step that names setup-bazel's folder finds all of the cache there, and can archive it", async () => {
    const { repo } = await saved();
    const run = "tar -cf ../cache.tar -C ~/.cache/bazel-disk . && tar -tf ../cache.tar | grep -c '^./cas/../.'";
    await repo.commit({ "ci/archive.sh": run });

    const job = await repo.run(run);

    expect(job.stdout).toBe("12\n");
    expect(job.log).toContain("not in the background (ci/archive.sh names the folder)");
  });

  test.runIf(SWEEP)("a cache that has grown to more files than a helper may hold gets no helper", async () => {
    const { repo } = await saved();
    const grow = (job) => {
      for (let index = 0; index < 5000; index++)
        store(flagOf(job, "disk_cache"), action(`small ${index}`, { files: { out: `${index}` } }).entries);
    };
    await repo.run([grow]);

    const job = await repo.run([(job) => expect(blobsIn(job)).toHaveLength(5012)]);

    expect(job.log).toContain("not in the background (the cache has more than 10000 files)");
  });

  test("all is there when the step ends, wherever Bazel could not be made to wait safely", async () => {
    const { repo } = await saved();
    const isWhole = [(job) => expect(blobsIn(job)).toHaveLength(12)];

    const refused = await repo.run(isWhole, having(repo, "perl", "echo Too many open files >&2"));
    expect(refused.log).toContain("not in the background (files cannot be held: Too many open files)");
    await repo.run(isWhole, { with: { bazelrc: "build --disk_cache=../own" } });
    await repo.run(isWhole, { with: { store: `github\ndir:${join(folder, "second")}`, "save-if": false } });
    await repo.commit({ ".bazelversion": "6.5.0" });
    await repo.run(isWhole, { with: { "save-if": false } });
    await repo.commit({ ".bazelversion": "" });
    expect((await repo.run(isWhole, having(repo, "bazel", "echo bazel 6.5.0"))).log).toContain(
      "not known to be 7 or later",
    );
  });
});

test.each([
  [true, "app/app/Makefile", "rm -rf ~/.cache"],
  [true, "app/app/ci.sh", 'du -sh "$HOME"/.cache/*'],
  [true, "app/app/ci.sh", "docker run -v /home/runner/.cache:/root/cache image"],
  [true, "_actions/org/trim/v1/action.yml", "run: tar -c ~/.cache/bazel*"],
  [true, "app/app/ci.yml", "uses: org/shared/.github/workflows/bazel.yml@v1"],
  [false, "app/app/ci.yml", "uses: ./.github/workflows/bazel.yml"],
  [false, "app/app/ci.sh", "ls ~/.cache/pip ~/.cache/bazel/ /.cache"],
  [false, "app/app/README.md", "du -sh ~/.cache/bazel-disk"],
  [false, "_actions/org/cache/v1/bazel/dist/index.js", "bazel-disk"],
])("another reader is expected: %s, if %s has %s", async (expected, path, text) => {
  const work = mkdtempSync(join(folder, "work-"));
  writeFiles(work, { "app/app/WORKSPACE": "", [path]: text });
  const context = { env: process.env, job: { workflow: "ci.yml" }, workspace: join(work, "app/app") };

  const refusal = await refuseOtherReaders(context).catch(String);

  expect(refusal).toEqual(expected ? expect.stringMatching(/names the folder|another repository/) : undefined);
});

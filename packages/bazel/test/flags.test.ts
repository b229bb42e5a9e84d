// The user's Bazel and its flags, and which mode they get.
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { majorOf, VERSIONS } from "./fixtures/bazel.ts";
import { action, onDisk } from "./fixtures/entries.ts";
import { bazelRepo, filesIn, flagOf, flagsOf, folder, store, writeFiles } from "./fixtures/jobs.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

const files = workspaceFiles({ parts: 1, size: 1000 });

async function modeOf(repo, options?) {
  let flags = "";
  const job = await repo.attempt([(job) => (flags = flagsOf(job))], options);
  expect(job.status, job.log).toBe("success");
  return {
    ...job,
    mode: flags.includes("--remote_cache=http://127.0.0.1")
      ? "remote"
      : flags.includes("--disk_cache=")
        ? "disk"
        : "none",
  };
}

test.each([
  ["7.4.1", "", "remote"],
  ["6.1.2", "", "disk"],
  ["9.x", "build:rbe --remote_executor=grpc://rbe", "disk"],
  ["9.x", "test --remote_cache=grpc://cache", "disk"],
  ["9.x", "common --experimental_remote_downloader=grpc://cache", "disk"],
  ["9.x", "build --remote_accept_cached=0", "disk"],
  ["9.x", "common --credential_helper=login --credential_helper=example.com=other", "disk"],
  ["9.x", "build --modify_execution_info=CppLink=+no-remote-cache", "disk"],
  ["9.x", "build --experimental_remote_cache_eviction_retries=0", "disk"],
  ["9.x", "common --noremote_upload_local_results\nbuild --remote_upload_local_results --remote_cache=", "remote"],
])("auto gives Bazel %s with %j the %s mode, and no warning", async (version, rc, mode) => {
  const repo = await bazelRepo({ WORKSPACE: "", ".bazelversion": version, ".bazelrc": rc }, { "remote-cache": "Auto" });

  expect(await modeOf(repo)).toMatchObject({ mode, warnings: [] });
});

test("with no version pinned, auto asks Bazel, and an old one gets the results on disk", async () => {
  const repo = await bazelRepo(undefined, { "remote-cache": "auto" });
  const { entries } = action("one", { files: { out: "one" } });
  writeFiles(folder, { "old/bazel": "#!/bin/sh\necho bazel 5.4.1", "new/bazel": "#!/bin/sh\necho bazel 8.0.0" });
  const having = (name) => ({ env: { PATH: `${join(folder, name)}${delimiter}${repo.PATH}` } });
  await repo.run([(job) => store(flagOf(job, "disk_cache"), entries)], having("old"));

  await repo.run(
    [(job) => expect(filesIn(flagOf(job, "disk_cache"))).toEqual(Object.keys(entries).map(onDisk).sort())],
    having("old"),
  );
  expect((await modeOf(repo, having("new"))).mode).toBe("remote");
  expect((await modeOf(repo, { with: { "disk-cache": false } })).mode).toBe("none");
  expect((await modeOf(repo, { with: { "remote-cache": undefined } })).mode).toBe("disk");
});

test("before Bazel 6, an rc file that turns uploads off leaves the disk cache empty too, and gets a warning", async () => {
  const repo = await bazelRepo({
    ...files,
    ".bazelversion": "5.4.1",
    ".bazelrc": "build --noremote_upload_local_results",
  });

  const { warnings } = await repo.attempt([]);

  expect(warnings).toEqual([expect.stringContaining("--noremote_upload_local_results")]);
  const cured = { with: { bazelrc: /"bazelrc: (.*)"/.exec(warnings[0])[1] } };
  const isOld = majorOf(VERSIONS[0]) < 6;
  expect((await repo.run(isOld ? "clean-bazel build //:part0" : [], cured)).counts.uploads > 0).toBe(isOld);
});

describe.each(VERSIONS)("Bazel %s", (version) => {
  test.skipIf(majorOf(version) < 6)(
    "is cached though its rc file turns uploads off, with a warning that has the cure",
    async () => {
      const rc = { ".bazelrc": "build --noremote_upload_local_results\n" };
      const repo = await bazelRepo({ ...files, ...rc }, { "remote-cache": true }, version);

      const cold = await repo.attempt("clean-bazel build //:part0");
      expect(cold.warnings).toEqual([expect.stringContaining("your rc files set --noremote_upload_local_results")]);

      const cure = /"bazelrc: (.*)"/.exec(cold.warnings[0])[1];
      const cured = await repo.run("clean-bazel build //:app", { with: { bazelrc: cure } });
      expect(cured.ran).toEqual(["app", "assets"]);
      expect(cured.log).toContain("Reused 1 of 3 actions");
    },
  );

  test("gets a warning when its command line turns uploads off", async () => {
    const repo = await bazelRepo(files, { "remote-cache": true }, version);

    const job = await repo.attempt("clean-bazel build //:part0 --noremote_upload_local_results");

    expect(job.warnings).toEqual([expect.stringContaining("--noremote_upload_local_results")]);
  });

  const COMMON = [
    "build --remote_download_minimal --nobuild_runfile_links",
    "build --noremote_accept_cached",
    "build --remote_cache_compression --remote_instance_name=ci --remote_header=x-team=web",
    "build --remote_timeout=1 --remote_retries=0 --remote_local_fallback --experimental_remote_cache_async",
    "build --experimental_guard_against_concurrent_changes --stamp --keep_going",
    "build --modify_execution_info=.*=+no-remote",
    "build --remote_proxy=unix:%workspace%/missing.socket",
    "build --credential_helper=/bin/false",
    "build --experimental_remote_cache_ttl=0s",
    "common --experimental_disk_cache_gc_max_size=1G --experimental_repository_cache_hardlinks",
    "common --disk_cache=../shared",
    "test --disk_cache=../tests",
    "startup --digest_function=blake3",
    "startup --digest_function=sha1",
  ];

  describe.runIf(SWEEP && majorOf(version) >= 7).each(["false", "auto"])("with remote-cache: %s", (wish) => {
    test.each(COMMON)("is warm under %s", async (line) => {
      const repo = await bazelRepo({ ...files, ".bazelrc": `${line}\n` }, { "remote-cache": wish }, version);
      // These would restart the shared server, or leave files beside it.
      const run = `${/^startup|disk_cache=/.test(line) ? "bazel" : "clean-bazel"} test //...`;
      expect((await repo.run(run)).ran).toHaveLength(4);
      expect((await repo.run(run)).ran).toEqual([]);
    });
  });
});

// What can go wrong around the remote mode while Bazel runs.
import { once } from "node:events";
import { createServer } from "node:net";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { SWEEP, sweep } from "../../../scripts/sweep.ts";
import { majorOf, VERSIONS } from "./fixtures/bazel.ts";
import { bazelRepo, MODES } from "./fixtures/jobs.ts";
import { serverOf } from "./fixtures/server-pid.ts";
import { chainFiles } from "./fixtures/workspace.ts";

const AUTO = { "remote-cache": "auto" };

function build(link, bazel = "clean-bazel") {
  return `${bazel} build //:link${link} && head -n1 bazel-bin/link${link}.out`;
}

/** Each link is saved by a job of its own, and so lies in a pack of its own. */
async function savedChain(length, version, inputs = AUTO) {
  const repo = await bazelRepo(chainFiles(length), inputs, version);
  for (let link = 1; link <= length; link++) expect((await repo.run(build(link))).ran).toEqual([`link${link}`]);
  return repo;
}

async function buildAroundSignal(signal, version) {
  const repo = await savedChain(2, version);
  return repo.attempt([
    { run: build(2) },
    (job) => process.kill(serverOf(job), signal),
    { run: `sleep 1 && echo edited > link2.txt && ${build(2, "same-bazel")}` },
  ]);
}

// An older Bazel, which only `$BAZEL` can name, does not recover from an eviction.
describe.runIf(majorOf(VERSIONS[0]) >= 7).each(VERSIONS)("Bazel %s", (version) => {
  test("builds a chain that is longer than its retries, though all packs are evicted after their lookups", async () => {
    // Bazel has five retries. One, and a shorter chain, show the same in less time.
    const [length, inputs] = SWEEP
      ? [7, AUTO]
      : [3, { ...AUTO, bazelrc: "build --experimental_remote_cache_eviction_retries=1" }];
    const repo = await savedChain(length, version, inputs);
    await repo.commit({ [`link${length}.txt`]: "edited\n" });
    const evictAtFirstDownload = () => {
      repo.service.faults = ({ kind }) => {
        if (kind !== "download") return;
        repo.service.evict();
        repo.service.faults = undefined;
      };
    };

    const job = await repo.run([evictAtFirstDownload, { run: build(length) }]);

    expect(job.stdout).toMatch(new RegExp(`^link1 .*link${length - 1} edited\n$`));
    expect(job.ran).toHaveLength(length);
    expect((await repo.run(build(length))).ran).toEqual([]);
  });

  // This test and the next are why the disk mode is the default.
  test("outlives a server that is killed, unless it is Bazel 7", async () => {
    const job = await buildAroundSignal("SIGKILL", version);

    expect(job.warnings).toEqual([expect.stringContaining("The cache server ended before the job did")]);
    if (majorOf(version) === 7) expect(job.log).toMatch(/Failed to fetch blobs.*Connection refused/);
    expect(job.status, job.log).toBe(majorOf(version) === 7 ? "failure" : "success");
  });
});

describe.runIf(majorOf(VERSIONS[0]) >= 7).each(VERSIONS)("Bazel %s", (version) => {
  test("refuses an executor on its command line beside the server, but not by default", async () => {
    const repo = await bazelRepo(chainFiles(1), {}, version);
    // With --nobuild, the executor need not answer.
    const executor = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
    onTestFinished(() => executor.close());
    await once(executor, "listening");
    const run = `clean-bazel build //:link1 --nobuild --remote_executor=grpc://127.0.0.1:${executor.address().port}`;

    expect((await repo.attempt(run, { with: AUTO })).log).toContain("Cannot combine gRPC based remote execution");
    await repo.run(run);
  });

  test("outlives a server that is told to end", async () => {
    const job = await buildAroundSignal("SIGTERM", version);

    expect(job.status, job.log).toBe("success");
    expect(job.stdout).toBe("link1 link2\nlink1 edited\n");
  });

  test.each(sweep(MODES.slice(1), MODES.slice(0, 1)))(
    "builds in $mode mode from a container, and as another user",
    async ({ inputs }) => {
      const repo = await savedChain(1, version, inputs);
      ensureDebianPackages("iproute2");
      const isRoot = process.getuid() === 0;
      const unshare = `unshare --net ${isRoot ? "" : "--map-root-user"}`;
      const withOwnLoopback = `${unshare} sh -c 'ip link set lo up && ${build(1, "bazel")}'`;
      // Bazel writes in its install base, so that user gets a copy. conda-forge's finds its libraries four folders up.
      const asNobody = `base=$(same-bazel info install_base) copy=$PWD/../share/bazel/install/copy
      rm bazel-*
      mkdir -p "$copy" && cp -a "$base/." "$copy" && chown -R 65534 ../share && ln -s "$base/../../../../lib" ..
      chmod a+rx '${inject("servers")}'
      chmod -R a+rwX .
      chmod a+rwx .. ../../../..
      setpriv --reuid=65534 --regid=65534 --clear-groups env USER=nobody \\
        ${build(1, 'bazel --output_user_root="$PWD/../root" --install_base="$copy"')}`;

      expect((await repo.run(withOwnLoopback)).stdout).toBe("link1\n");
      // Only root can become another user.
      if (isRoot) expect((await repo.run(asNobody)).stdout).toBe("link1\n");
    },
  );

  test("leaves the same files in bazel-bin in both modes", async () => {
    const length = SWEEP ? 3 : 1;
    const list = `clean-bazel build //:link${length} && cd bazel-bin/ && sha256sum *.out`;
    const found = [];
    for (const { inputs } of MODES) found.push((await (await savedChain(length, version, inputs)).run(list)).stdout);

    expect(found[0]).toContain(`link${length}.out`);
    expect(found[1]).toBe(found[0]);
  });

  const FAULTS = {
    "is evicted": (request) => (request.kind === "download" ? 404 : undefined),
    "is corrupt": (request) => (request.kind === "download" ? "corrupt" : undefined),
    "is refused": () => 403,
    "is cut off": () => "reset",
  };

  test("builds right when all from any one request on is evicted, corrupt, refused or cut off", async () => {
    const repo = await savedChain(3, version);
    await repo.commit({ "link3.txt": "edited\n" });
    const options = { with: { "save-if": false } };
    const { requests } = await repo.run(build(3), options);
    const faults = Object.entries(FAULTS);
    expect(requests.length).toBeGreaterThanOrEqual(faults.length);

    for (let skipped = 0; skipped < requests.length; skipped++) {
      // In a sample each fault strikes once, and they are spread over the job.
      const sample = faults.filter((_, index) => skipped === Math.floor((index * requests.length) / faults.length));
      for (const [name, fault] of SWEEP ? faults : sample) {
        const first = repo.service.requests.length + skipped;
        repo.service.faults = (request) => (request.index >= first ? fault(request) : undefined);
        const job = await repo.attempt(build(3), options);
        expect(job.stdout, `All from request ${skipped} ${name}:\n${job.log}`).toBe("link1 link2 edited\n");
      }
    }
  });
});

import { randomBytes } from "node:crypto";
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { blake3 } from "@noble/hashes/blake3";
import { expect, onTestFinished, test, vi } from "vitest";
import { newKeys } from "../../core/test/fixtures/keys.ts";
import { startMinio } from "../../core/test/stores/minio.ts";
import { action, sha256 } from "./fixtures/entries.ts";
import { bazelRepo, command, filesIn, flagOf, flagsOf, folder, store, uses } from "./fixtures/jobs.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

const REMOTE = { "remote-cache": true };

/** Unlike `fetch`, this sends a path as it is written. */
function ask(url, path, { method = "GET", body = undefined, headers = {} } = {}) {
  const { port, pathname } = new URL(url);
  return new Promise((resolve, reject) => {
    const options = { host: "127.0.0.1", port, path: `${pathname}/${path}`, method, headers, agent: false };
    request(options, async (reply) => resolve({ status: reply.statusCode, body: Buffer.concat(await reply.toArray()) }))
      .on("error", reject)
      .end(body);
  });
}

async function upload(job, ...actions) {
  for (const [key, body] of actions.flatMap(({ entries }) => Object.entries(entries))) {
    expect((await ask(flagOf(job, "remote_cache"), key, { method: "PUT", body })).status).toBe(200);
  }
}

function ended(url) {
  return vi.waitFor(() => expect(ask(url, "")).rejects.toThrow("ECONNREFUSED"), { timeout: 120_000, interval: 200 });
}

test("the server refuses what is not Bazel's protocol, and stops with the job", async () => {
  const repo = await bazelRepo({ WORKSPACE: "", ".bazelversion": "7.4.1" }, REMOTE);
  const hash = sha256("blob");
  let url = "";

  const job = await repo.run(
    [
      async (job) => {
        url = flagOf(job, "remote_cache");
        expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{48}$/);
        expect(readFileSync(join(job.home, ".bazelrc"), "utf8")).not.toContain(url);
        expect(flagsOf(job)).toContain("--experimental_remote_cache_eviction_retries=5");
        const answer = async (path, options?, base = url) => {
          const { status, body } = await ask(base, path, options);
          return `${status} ${body}`.trim();
        };
        const put = (path, body, headers?) => answer(path, { method: "PUT", body, headers });

        expect(await answer(`cas/${hash}`, {}, url.slice(0, -1))).toMatch(/^403 /);
        expect(await answer("", { method: "DELETE" }, new URL(url).origin)).toMatch(/^403 /);
        for (const path of [
          "cas/../../.bazelrc",
          `cas/${hash}/x`,
          `cas/${hash.toUpperCase()}`,
          "cas/ab",
          `tmp/${hash}`,
        ]) {
          expect(await answer(path)).toMatch(/^400 The path must end in/);
        }
        expect(await answer(`cas/${hash}`, { method: "POST" })).toMatch(/^405 /);
        expect(await put(`cas/${hash}`, "blub")).toBe(`400 The body does not have the hash ${hash}.`);
        expect(await answer(`cas/${hash}`)).toBe("404");
        expect(await put(`ac/${hash}`, "text")).toBe("400 The body is not an ActionResult.");
        expect(await put(`ac/${hash}`, "", { "content-length": 2 ** 30 })).toMatch(/^413 An action result may have/);
        expect(await put(`ac/${hash}`, "x", { "transfer-encoding": "chunked" })).toMatch(/^411 /);
        expect(await put(`cas/${Buffer.from(blake3("blob")).toString("hex")}`, "blob")).toBe("200");

        const { key, entries } = action("early", { files: { out: "blob" } });
        expect(await put(key, entries[key])).toBe("200");
        expect(await answer(key)).toBe("404");
        expect(await put(`cas/${hash}`, "blob")).toBe("200");
        expect((await ask(url, key)).body).toEqual(entries[key]);
        expect(await answer(`cas/${hash}`)).toBe("200 blob");
        expect(filesIn(join(job.home, ".cache/bazel-disk")).filter((path) => path.includes("tmp"))).toEqual([]);
      },
    ],
    { debug: true },
  );

  expect(job.masks).toContain(new URL(url).pathname.slice(1));
  expect(job.log).toContain("had 1 of the 2 results that Bazel asked for, and took 1 new");
  await ended(url);
});

test("large blobs arrive whole side by side, also after downloads that were dropped", async () => {
  const repo = await bazelRepo({ WORKSPACE: "", ".bazelversion": "7.4.1" }, { ...REMOTE, "save-if": false });
  const blobs = [20e6, 9e6, 600e3].map((size) => randomBytes(size));
  const paths = blobs.map((blob) => `cas/${sha256(blob)}`);

  await repo.run([
    async (job) => {
      const url = flagOf(job, "remote_cache");
      for (const [at, body] of blobs.entries()) await ask(url, paths[at], { method: "PUT", body });
      const drop = (path) => new Promise((done) => request(`${url}/${path}`, (reply) => done(reply.destroy())).end());
      await Promise.all(paths.map(drop));

      const replies = await Promise.all([...paths, ...paths].map((path) => ask(url, path)));

      expect(replies.map(({ body }) => `cas/${sha256(body)}`)).toEqual([...paths, ...paths]);
    },
  ]);
});

test("the server fetches a signed snapshot's blobs from a bucket, and is not given the signing key", async () => {
  const [minio, { signs, secret }] = [await startMinio(), newKeys()];
  onTestFinished(() => minio.close());
  const repo = await bazelRepo(undefined, { ...REMOTE, ...signs, store: minio.newAddress() });
  const blob = randomBytes(100_000);
  const [spy, seen] = [join(folder, "spy.cjs"), join(folder, "seen")];
  const note = `require("fs").writeFileSync(${JSON.stringify(seen)}, JSON.stringify(process.env))`;
  writeFileSync(spy, `if (process.argv[1].endsWith("server.js")) ${note};`);
  const env = { ...minio.env, NODE_OPTIONS: `--require=${spy}` };
  await repo.run([(job) => upload(job, action("one", { files: { out: blob } }))], { env });

  async function fetchBlob(job) {
    expect((await ask(flagOf(job, "remote_cache"), `cas/${sha256(blob)}`)).body.equals(blob)).toBe(true);
  }
  await repo.run([fetchBlob], { env });

  expect(readFileSync(seen, "utf8")).toContain("INPUT_TRUSTED-KEYS");
  expect(readFileSync(seen, "utf8")).not.toContain(secret);
});

test("a pack is fetched only for a blob, once, and one that cannot be had makes its results misses", async () => {
  const repo = await bazelRepo(undefined, REMOTE);
  const [first, second] = [randomBytes(100_000), randomBytes(100_000)];
  const early = action("early", { files: { out: first, "out.d": "deps" }, directory: ["top", "deep"], stdout: "note" });
  const late = action("late", { files: { out: second } });
  const since = () => {
    const start = repo.service.requests.length;
    return () => repo.service.counts(repo.service.requests.slice(start));
  };
  const status = async (job, key) => (await ask(flagOf(job, "remote_cache"), key)).status;
  const newestLarge = () => repo.service.entries().findLast(({ size }) => size > 100_000).key;

  // A disk job's pack has to be fetched whole once, and the first remote job to save splits it.
  await repo.run([(job) => store(flagOf(job, "disk_cache"), early.entries)], { with: { "remote-cache": false } });
  await repo.run([(job) => status(job, early.key), (job) => upload(job, action("tiny", { stdout: "tiny" }))]);
  const earlyPack = newestLarge();
  const carrying = await repo.run([(job) => status(job, early.key), (job) => upload(job, late)]);
  expect(carrying.counts.bytesDown).toBeLessThan(10_000);
  expect(carrying.counts.bytesUp).toBeLessThan(110_000);
  const latePack = newestLarge();

  await repo.run([
    { uses, with: REMOTE },
    async (job) => {
      const traffic = since();
      expect(await Promise.all([1, 2, 3].map(() => status(job, early.key)))).toEqual([200, 200, 200]);
      for (const small of ["note", "deps"]) expect(await status(job, `cas/${sha256(small)}`)).toBe(200);
      expect(traffic()).toMatchObject({ lookups: 1, downloads: 0 });

      const url = flagOf(job, "remote_cache");
      const replies = await Promise.all([first, "deep", first, first].map((blob) => ask(url, `cas/${sha256(blob)}`)));
      expect(replies.map(({ body }) => sha256(body))).toEqual([first, "deep", first, first].map(sha256));
      expect(traffic().bytesDown).toBeLessThan(110_000);
      expect(await status(job, late.key)).toBe(200);
    },
  ]);

  const throttled = await repo.attempt(
    [
      async (job) => {
        repo.service.faults = ({ key }) => (key === latePack ? 429 : undefined);
        expect(await status(job, late.key)).toBe(404);

        // A download that was promised is tried again.
        repo.service.faults = undefined;
        expect(await status(job, early.key)).toBe(200);
        const faults = [429];
        repo.service.faults = () => faults.pop();
        expect(await status(job, `cas/${sha256(first)}`)).toBe(200);
        expect(faults).toEqual([]);
      },
    ],
    { with: { "save-if": false } },
  );
  expect(throttled.status).toBe("success");

  // Lost after the lookup: the blob is a 404, and Bazel's retry must then find a miss.
  await repo.attempt([
    async (job) => {
      expect(await status(job, early.key)).toBe(200);
      repo.service.evict(({ key }) => key === earlyPack);
      expect(await status(job, `cas/${sha256(first)}`)).toBe(404);
      expect(await status(job, early.key)).toBe(404);
      expect(await status(job, late.key)).toBe(200);
      await upload(job, early);
    },
  ]);
  await repo.run([
    async (job) =>
      expect([await status(job, early.key), await status(job, `cas/${sha256(first)}`)]).toEqual([200, 200]),
  ]);
});

test("outputs are fetched ahead for a Bazel that downloads all that it is offered, and for no other", async () => {
  const repo = await bazelRepo(undefined, REMOTE);
  const outputs = [1, 2, 3, 4, 5].map((fill) => Buffer.alloc(6e6, fill));
  const actions = outputs.map((out, index) => action(`${index}`, { files: { out } }));
  const onDiskIn = ({ home }) => filesIn(join(home, ".cache/bazel-disk")).filter((path) => /^\w+\/cas\//.test(path));
  const take = async (job, results) => {
    const url = flagOf(job, "remote_cache");
    for (const { key } of actions.slice(0, results)) await ask(url, key);
    for (const out of outputs.slice(0, 3)) expect((await ask(url, `cas/${sha256(out)}`)).body.equals(out)).toBe(true);
  };
  await repo.run([(job) => upload(job, ...actions)]);

  expect(onDiskIn(await repo.run([(job) => take(job, 5), () => setTimeout(500)]))).toHaveLength(3);
  await repo.run([(job) => take(job, 3), (job) => vi.waitFor(() => expect(onDiskIn(job)).toHaveLength(5), 60_000)]);
});

test("if the server cannot start, Bazel gets the same snapshot as a disk cache, less what is lost", async () => {
  const repo = await bazelRepo(workspaceFiles({ parts: 2, size: 50_000 }), REMOTE);
  await repo.run("clean-bazel build //:app");
  await repo.run("clean-bazel build //:app //:part1");
  const { key } = repo.service.entries().findLast(({ size }) => size > 50_000);
  repo.service.evict((entry) => entry.key === key);
  const crippled = join(folder, "crippled");
  cpSync(uses, crippled, { recursive: true });
  rmSync(join(crippled, "dist/server.js"));

  const build = "clean-bazel build //:app //:part1 --remote_download_minimal && cat bazel-out/ran.log";
  const job = await repo.job({ steps: [{ uses: crippled, with: REMOTE }, { run: build }] });

  expect(job.warnings).toContainEqual(expect.stringMatching(/server did not start .* disk cache instead/));
  expect(job.stdout).toBe("part1\n");
});

test("the server ends when the job's files go, though the post step was killed", async () => {
  const repo = await bazelRepo(undefined, REMOTE);
  let url = "";
  const job = await repo.job({
    steps: [
      { uses, with: REMOTE, onStart: (step) => step.phase === "post" && step.kill() },
      (job) => {
        url = flagOf(job, "remote_cache");
      },
    ],
  });

  rmSync(job.temp, { recursive: true });

  await ended(url);
  expect(existsSync(join(job.home, ".bazelrc"))).toBe(true);
  expect(flagsOf(job)).not.toContain("--");
});

test("the server ends when the command is killed, and outlives a restore until its save", async () => {
  const repo = await bazelRepo();
  let url = "";
  const job = await repo.job({
    env: { TMPDIR: folder },
    steps: [
      { run: `${command} restore bazel --remote-cache` },
      async (job) => {
        url = flagOf(job, "remote_cache");
        await upload(job, action("one", { files: { out: "one" } }));
      },
      { run: `${command} save bazel` },
      () => ended(url),
      {
        run: `${command} run bazel --remote-cache -- sh -c 'cat "$CACHE_PRESETS_JOB_FOLDER"/*/preset/remote.bazelrc; kill -9 $PPID' || true`,
      },
    ],
  });

  expect(job.status, job.log).toBe("success");
  await ended(/--remote_cache=(\S+)/.exec(job.stdout)[1]);
});

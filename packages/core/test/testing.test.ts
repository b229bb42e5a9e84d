import { createHash, randomBytes } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createRepo, startCacheService } from "../src/testing/index.ts";

const DAY = 86_400_000;

function action(metadata, script) {
  const folder = mkdtempSync(join(tmpdir(), "action-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "action.yml"), JSON.stringify(metadata));
  writeFileSync(join(folder, "index.mjs"), script);
  return folder;
}

async function open(serviceOptions = {}, repoOptions = {}) {
  const service = await startCacheService(serviceOptions);
  const repo = await createRepo({ service, ...repoOptions });
  onTestFinished(() => Promise.all([repo.close(), service.close()]));
  return repo;
}

async function serve(options = {}) {
  const service = await startCacheService(options);
  onTestFinished(() => service.close());
  return service;
}

/** Speaks v2 as a job on this ref. */
function client(service, ref, base) {
  const authorization = `Bearer ${service.env(ref, base).ACTIONS_RUNTIME_TOKEN}`;
  const call = (method, body) =>
    fetch(`${service.url}twirp/github.actions.results.api.v1.CacheService/${method}`, {
      method: "POST",
      headers: { authorization },
      body: JSON.stringify({ version: "1", ...body }),
    });
  const lookUp = async (key, ...restore_keys) => (await call("GetCacheEntryDownloadURL", { key, restore_keys })).json();
  return {
    call,
    find: async (...keys) => (await lookUp(...keys)).matched_key,
    get: async (key, init) => fetch((await lookUp(key)).signed_download_url, init),
    async put(key, body = "0123456789") {
      const reserved = await call("CreateCacheEntry", { key });
      if (!reserved.ok) return reserved.status;
      await fetch((await reserved.json()).signed_upload_url, { method: "PUT", body });
      return (await call("FinalizeCacheEntryUpload", { key, size_bytes: `${body.length}` })).status;
    },
  };
}

describe("the cache service", () => {
  test.each(["v2", "v1"])("serves the real @actions/cache over %s", async (protocol) => {
    // v1 sends 1 MiB chunks in parallel here.
    const data = randomBytes(2_500_000);
    const repo = await open({ protocol, lowerCaseKeys: protocol === "v1" }, { files: { data } });
    const uses = action(
      { runs: { using: "node24", main: "index.mjs" } },
      `import { rmSync } from "node:fs";
       import { restoreCache, saveCache } from ${JSON.stringify(import.meta.resolve("@actions/cache"))};
       const results = [await restoreCache(["data"], "Key") ?? "miss"];
       results.push(await saveCache(["data"], "Key-1") > 0, await saveCache(["data"], "Key-1"));
       rmSync("data");
       results.push(await restoreCache(["data"], "other", ["Key-"]));
       console.log("results:", results.join());`,
    );

    const job = await repo.job({ steps: [{ uses }], env: { CACHE_UPLOAD_CHUNK_SIZE: "1" } });

    expect(job.log).toContain(`results: miss,true,-1,${protocol === "v1" ? "key" : "Key"}-1`);
    const hash = (bytes) => createHash("sha256").update(bytes).digest("hex");
    expect(hash(readFileSync(join(job.workspace, "data")))).toBe(hash(data));
    const [{ size }] = repo.service.entries();
    expect(job.counts).toEqual({ uploads: 1, lookups: 2, downloads: 1, bytesUp: size, bytesDown: size });
  });

  test("joins blocks in the list's order, and serves ranges", async () => {
    const main = client(await serve());
    const url = (await (await main.call("CreateCacheEntry", { key: "k" })).json()).signed_upload_url;
    await fetch(`${url}&comp=block&blockid=Yg%3D%3D`, { method: "PUT", body: "world" });
    await fetch(`${url}&comp=block&blockid=YQ%3D%3D`, { method: "PUT", body: "hello " });
    const body = "<BlockList><Latest>YQ==</Latest><Latest>Yg==</Latest></BlockList>";
    await fetch(`${url}&comp=blocklist`, { method: "PUT", body });
    expect((await fetch(`${url}&comp=blocklist`, { method: "PUT", body })).status, "a second try").toBe(201);

    expect(await main.put("k")).toBe(409);
    expect((await main.call("FinalizeCacheEntryUpload", { key: "k", size_bytes: "3" })).status).toBe(400);
    await main.call("FinalizeCacheEntryUpload", { key: "k", size_bytes: "11" });

    expect((await fetch(url, { method: "PUT", body: "again" })).status).toBe(403);
    expect(await (await main.get("k", { headers: { range: "bytes=4-7" } })).text()).toBe("o wo");
    expect((await main.get("k", { method: "HEAD" })).headers.get("content-length")).toBe("11");
  });

  test("tries every key in one ref before the next, and hides other refs", async () => {
    const service = await serve();
    const [main, base, pull] = [client(service), client(service, "dev"), client(service, "refs/pull/1/merge", "dev")];
    for (const key of ["a", "a-old", "a-new"]) await main.put(key);
    await base.put("b");
    await pull.put("c");

    expect([await main.find("a"), await main.find("a-", "a-"), await main.find("b", "c")]).toEqual(["a", "a-new", ""]);
    expect(await main.find("a-"), "the first key is no prefix").toBe("");
    expect([await pull.find("a", "b", "c"), await pull.find("a", "b"), await pull.find("a")]).toEqual(["c", "b", "a"]);
    expect((await (await main.call("GetCacheEntryDownloadURL", { key: "a", version: "2" })).json()).ok).toBe(false);
  });

  test("shows entries late, evicts by use and by age, and rations uploads", async () => {
    let time = 0;
    const rateLimits = { uploads: 3, downloads: 100 };
    const service = await serve({ now: () => time, capacity: 25, visibleAfter: 5, rateLimits });
    const main = client(service);
    const keys = () => service.entries().map((entry) => entry.key);
    await main.put("a");
    await main.put("b");
    expect(await main.find("a")).toBe("");
    time = 5;
    expect(await main.find("a")).toBe("a");

    await main.put("c");
    expect(keys()).toEqual(["a", "c"]);
    expect(await main.put("d")).toBe(429);

    time = 6 * DAY;
    await main.find("c");
    time = 8 * DAY;
    expect(keys()).toEqual(["c"]);
    expect(await main.put("d")).toBe(200);
    service.evict((entry) => entry.key === "c");
    expect(keys()).toEqual(["d"]);
  });

  test("injects faults, and damages stored bodies", async () => {
    const service = await serve({ link: { bytesPerSecond: 1_000_000, latency: 1 } });
    const main = client(service);
    const read = async (init) => (await main.get("a", init)).text();
    const on = (kind, fault) => (service.faults = (request) => (request.kind === kind ? fault : undefined));
    await main.put("a");

    on("download", 503);
    expect((await main.get("a")).status).toBe(503);
    on("download", "corrupt");
    expect(await read()).toBe("012346789:");
    on("download", "cut");
    await expect(read()).rejects.toThrow("terminated");
    on("download", "reset");
    await expect(read()).rejects.toThrow("fetch failed");
    on("download", "hang");
    await expect(read({ signal: AbortSignal.timeout(200) })).rejects.toThrow("timeout");
    on("upload", "cut");
    await expect(main.put("b")).rejects.toThrow("fetch failed");
    expect(await main.find("b")).toBe("");

    service.damage(() => true, "corrupt");
    expect(await read()).toBe("012346789:");
    service.damage(() => true, "cut");
    expect(await read()).toBe("01234");
  });
});

describe("the job runner", () => {
  const reporter = (postIf) =>
    action(
      {
        inputs: { name: {}, status: { default: "${{ job.status }}" }, matrix: { default: "${{ toJSON(matrix) }}" } },
        runs: { using: "node24", main: "index.mjs", post: "index.mjs", "post-if": postIf },
      },
      `import { appendFileSync } from "node:fs";
       const { env } = process;
       if (env.STATE_name) console.log("post", env.STATE_name, env.INPUT_STATUS);
       else {
         appendFileSync(env.GITHUB_STATE, "name=" + env.INPUT_NAME + "\\n");
         appendFileSync(env.GITHUB_OUTPUT, "matrix<<END\\n" + env.INPUT_MATRIX + "\\nEND\\n");
         appendFileSync(env.GITHUB_ENV, "HAS_TOKEN=" + Boolean(env.ACTIONS_RUNTIME_TOKEN) + "\\n");
       }`,
    );

  test("passes inputs, state and outputs, and runs post steps in reverse with the job's status", async () => {
    const repo = await open();

    const job = await repo.job({
      matrix: { os: "linux" },
      steps: [
        { uses: reporter(), id: "first", with: { name: "a", typo: 1 } },
        { uses: reporter("success()"), with: { name: "b" } },
        { uses: reporter("success() || env.HAS_TOKEN == 'TRUE'"), with: { name: "${{ matrix.os }}" } },
        { run: 'echo "$HAS_TOKEN [$ACTIONS_RUNTIME_TOKEN]"; exit 3' },
        { run: "echo skipped" },
        { run: "echo always", if: "always() && steps.first.outputs.matrix != ''" },
      ],
    });

    expect(job.status).toBe("failure");
    expect(job.stdout).toBe("true []\nalways\n");
    expect(job.log.match(/^post.*/gm)).toEqual(["post linux failure", "post a failure"]);
    expect(JSON.parse(job.outputs.first.matrix)).toEqual({ os: "linux" });
    expect(job.warnings).toEqual(["Unexpected input(s) 'typo'"]);
  });

  test("obeys workflow commands, and can kill a step and cancel a job", async () => {
    const repo = await open();
    const lines = [
      "::add-mask::abc",
      "::warning::abc%0Adef",
      "::stop-commands::x",
      "::error::no",
      "::x::",
      "::error::yes",
    ];

    const job = await repo.job({
      cancel: true,
      steps: [
        { uses: reporter(), id: "first", with: { name: "a" } },
        { run: lines.map((line) => `echo '${line}'`).join("\n") },
        { run: "sleep 600", id: "slow", continueOnError: true, onStart: (step) => step.kill() },
      ],
    });

    expect([job.warnings, job.errors]).toEqual([["***\ndef"], ["yes"]]);
    expect(job.step("slow")).toMatchObject({ status: "failure", code: null });
    expect(job.step("first", "post").stdout).toBe("post a cancelled\n");
  });

  test("gives each job a fresh checkout and home at the same path, and a pull request the merge", async () => {
    const library = await open({}, { files: { c: "submodule\n" } });
    const repo = await open({}, { files: { a: "old\n" } });
    await repo.git("submodule", "add", library.path, "lib");
    await repo.commit();
    await repo.branch("topic");
    await repo.commit({ b: { text: "#!/bin/sh\necho topic", mode: 0o755 } });
    await repo.branch("main");
    await repo.commit({ a: "new\n" });

    const first = await repo.job({ steps: [{ run: "touch left ~/left" }] });
    const kept = await repo.job({ keepDisk: true, steps: [{ run: "ls left ~/left" }] });
    const run = 'cat a lib/c; ./b; echo "$GITHUB_REF $GITHUB_BASE_REF [$VITEST]"; ls -A ~';
    const pull = await repo.job({ ref: "topic", pullRequest: 7, steps: [{ run }] });

    expect(kept.status).toBe("success");
    expect(pull.stdout).toBe("new\nsubmodule\ntopic\nrefs/pull/7/merge main []\n");
    expect(pull.workspace).toBe(first.workspace);
    expect(existsSync(join(pull.workspace, "left"))).toBe(false);
    const event = JSON.parse(readFileSync(pull.env.GITHUB_EVENT_PATH, "utf8"));
    expect(event).toMatchObject({ repository: { default_branch: "main" }, pull_request: { number: 7 } });
  });
});

import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import { startCacheService } from "@cache-presets/core/testing";
import { describe, test } from "vitest";
import { startCachesApi } from "../../core/test/fixtures/caches-api.ts";
import { cache, PEER, repoFor, restore, save } from "./fixture.ts";

const it = test.concurrent;
const put = (text) => `mkdir -p deps; echo ${text} > deps/a`;
const big = "mkdir -p deps; head -c 1000000 /dev/urandom > deps/big";

// With ACTIONS_CACHE set to a checkout of actions/cache, these run under that.
describe("as actions/cache", () => {
  it("all jobs share a key, and it is written once", async (context) => {
    const { run } = await repoFor(context);
    const inputs = { path: "deps", key: "Linux-deps-1" };

    const cold = await run([cache(inputs), put("first")]);
    const other = await run([cache(inputs), "cat deps/a; rm deps/a"], { job: "test", matrix: { node: 22 } });
    await run([put("second"), save(inputs)]);
    const last = await run([cache(inputs), "cat deps/a"], { workflow: ".github/workflows/other.yml" });

    context.expect(cold.hit).toBe("");
    context.expect(other).toMatchObject({ hit: "true", stdout: "first\n", counts: { uploads: 0 } });
    context.expect(last.stdout).toBe("first\n");
  });

  it("restore keys are beginnings: in order, a whole key first, then the newest", async (context) => {
    const { run } = await repoFor(context);
    const keys = ["os-node", "os-node-a", "os-node-b", "os-nodejs-c", "os-node_d", "os-go-20241230", "os-go-20250101"];
    await run(keys.flatMap((key) => [put(key), save({ path: "deps", key })]));
    const wanted = {
      "os-node-": "os-node-b",
      "os-node": "os-node",
      "os-nod": "os-node_d",
      "os-go-2024": "os-go-20241230",
      "none-\r\nos-nodej\r\nos-": "os-nodejs-c",
      "os-rust-": undefined,
    };

    const job = await run(
      Object.keys(wanted).map((line, index) =>
        restore({ path: "deps", key: "new", "restore-keys": line }, { id: `r${index}` }),
      ),
    );

    context.expect(Object.values(job.outputs).map((one) => one["cache-matched-key"])).toEqual(Object.values(wanted));
    context.expect(job.outputs.r0).toMatchObject({ "cache-hit": "false", "cache-primary-key": "new" });
  });

  it("a bare key finds the newest that adds a run's number to it", async (context) => {
    const service = await startCacheService({ firstKeyIsPrefix: true });
    context.onTestFinished(() => service.close());
    const { run } = await repoFor(context, { service });
    await run(["state-9001-1", "state-9002-1"].flatMap((key) => [put(key), save({ path: "deps", key })]));

    const job = await run([restore({ path: "deps", key: "state" }), "cat deps/a"]);

    context.expect(job).toMatchObject({ hit: "false", stdout: "state-9002-1\n" });
  });

  it("a branch's near key beats main's exact one, and main reads no branch", async (context) => {
    const { run } = await repoFor(context);
    const step = (key) => cache({ path: "deps", key, "restore-keys": "k-" });
    await run([step("k-1"), put("topic")], { ref: "topic" });

    const main = await run([step("k-2"), put("main")]);
    const topic = await run([step("k-2"), "cat deps/a"], { ref: "topic" });
    const pull = await run([step("k-2"), "cat deps/a"], { ref: "other", pullRequest: 7 });

    context.expect([main.hit, topic.hit, pull.hit]).toEqual(["", "false", "true"]);
    context.expect([topic.stdout, pull.stdout]).toEqual(["topic\n", "main\n"]);
  });

  it("a restore replaces what is there, and leaves the rest", async (context) => {
    const { run } = await repoFor(context, { files: { "deps/tracked": "old\n" } });
    const inputs = { path: "deps\n~/one file", key: "k" };
    const build = "echo new | tee deps/{tracked,was-link} ~/'one file'; mkdir -m 700 deps/was-file; ln -s x deps/link";
    await run([cache(inputs), build]);

    const job = await run([
      "echo old | tee deps/{mine,was-file,link} ~/{'one file',target} > /dev/null; ln -s ~/target deps/was-link",
      cache(inputs),
      "cat deps/{tracked,was-link,mine} ~/{'one file',target}; stat -c %a deps/was-file; readlink deps/link",
    ]);

    context.expect(job.stdout).toBe("new\nnew\nold\nnew\nold\n700\nx\n");
  });

  it("lookup-only downloads nothing, and still saves", async (context) => {
    const { run } = await repoFor(context);
    const inputs = { path: "deps", key: "k", "lookup-only": "True", "upload-chunk-size": "1000000" };
    await run([cache(inputs), put("built")]);

    const looked = await run([cache(inputs), "test ! -e deps"]);
    const restored = await run([cache({ ...inputs, "lookup-only": "yes" }), "cat deps/a"]);

    context.expect([looked.hit, restored.stdout]).toEqual(["true", "built\n"]);
  });

  it("a failed job saves only by the save half, and a miss may fail the next", async (context) => {
    const { run } = await repoFor(context);
    const inputs = { path: "deps", key: "k-1" };
    const strict = { ...inputs, "fail-on-cache-miss": true };
    const failure = { status: "failure" };

    await run([cache(inputs), `${put("half")}; false`], failure);
    await run([restore(strict)], failure);
    await run([`${put("kept")}; false`, save(inputs, { if: "always()" })], failure);
    const near = await run([restore({ ...strict, key: "k-2", "restore-keys": "k-" }), "cat deps/a"]);

    context.expect(near).toMatchObject({ stdout: "kept\n", matched: "k-1", counts: { uploads: 0 } });
  });

  it("no key fails a restore but not a save, and other paths are another cache", async (context) => {
    const { run } = await repoFor(context);

    await run([cache({ path: "deps" })], { status: "failure" });
    await run([put(1), save({ path: "deps" }), save({ path: "deps", key: "k" }), save({ path: "none", key: "k" })]);

    context.expect((await run([restore({ path: "deps\nmore", key: "k" })])).hit).toBe("");
    context.expect((await run([restore({ path: "none", key: "k" })])).hit).toBe("");
  });

  it("the jobs of a merge queue hand files on, and so do the steps of one job", async (context) => {
    const { run } = await repoFor(context);
    const queue = { event: "merge_group", ref: "gh-readonly-queue/main/pr-1-abc" };
    const inputs = { path: "deps", key: "run-1" };

    const first = await run([cache(inputs, { id: "a" }), put(1), save(inputs), "rm -r deps", restore(inputs)], queue);
    const second = await run([cache(inputs), "cat deps/a"], queue);

    context.expect([first.hit, second.stdout]).toEqual(["true", "1\n"]);
  });

  it("a job that checks out another commit hands files to one with no checkout", async (context) => {
    const { run, branch, commit } = await repoFor(context);
    await branch("release");
    await commit({ version: "2\n" });
    const checkout = "git fetch -q origin release; git checkout -q FETCH_HEAD";
    const job = { ref: "main", event: "workflow_dispatch" };
    await run([cache({ path: "version", key: "a" }), checkout, save({ path: "version", key: "b" })], job);

    const steps = ["a", "b"].flatMap((key) => [
      restore({ path: "version", key }, { id: key }),
      "cat version; rm version",
    ]);

    context.expect((await run(steps, { ...job, checkout: false })).stdout).toBe("2\n2\n");
  });

  it.for([
    ["**/node_modules/", "a/node_modules/x node_modules/.bin/y"],
    ["deps/*\n!deps/b*\ndeps/big", "deps/a/.git/HEAD deps/big/z"],
    ["deps\n!deps/big", "deps/a/.git/HEAD deps/b/z deps/big/z"],
    ["deps/[!a]\n# a comment\nempty\nlink", "deps/b/z empty link"],
    ["*/big/z", "deps/big/z link/big/z"],
  ])("the paths %j", async ([path, expected], context) => {
    const { run } = await repoFor(context);
    const tree = `mkdir -p {a/,}node_modules/.bin deps/{a/.git,b,big} empty b; ln -s deps link; rmdir a/node_modules/.bin
    touch a/node_modules/x node_modules/.bin/y b/node_modules deps/{a/.git/HEAD,b/z,big/z}`;
    await run([cache({ path, key: "k" }), tree]);

    const list = "find * '(' ! -type d -o -empty ')' | sort | xargs";
    context.expect((await run([cache({ path, key: "k" }), list])).stdout).toBe(`${expected}\n`);
  });

  it("an empty folder is a mark, and the whole checkout reaches a job that has none", async (context) => {
    const { run } = await repoFor(context, { files: { "a.txt": "a\n" } });
    const steps = [cache({ path: "done", key: "mark" }), cache({ path: ".", key: "all" }, { id: "all" })];
    await run([...steps, "mkdir done"]);

    const job = await run([...steps, "git status --short; git remote; cat a.txt"], { checkout: false });

    context.expect(job).toMatchObject({ hit: "true", stdout: "origin\na\n" });
  });
});

describe.skipIf(PEER)("beyond actions/cache", () => {
  it("only new bytes go up, with or without a restore, and a miss says why", async (context) => {
    const { run } = await repoFor(context);
    await run([cache({ path: "deps", key: "deps-1" }), `${big}; cp -r deps ~`]);

    const next = await run(["cp -r ~/deps .; echo > deps/new", cache({ path: "deps", key: "deps-2" })], {
      keepDisk: true,
    });
    const half = await run(["cp -r ~/deps .", save({ path: "deps", key: "deps-3" })], { keepDisk: true });
    const moved = await run([restore({ path: "./deps", key: "deps-3" })]);

    context
      .expect([next, half].map(({ counts }) => counts.uploads > 0 && counts.bytesUp < 10_000))
      .toEqual([true, true]);
    context
      .expect(next.log)
      .toContain('nothing has the key "deps-2" in main. The nearest for these paths is like "deps-1"');
    context.expect(moved.log).toContain("path deps → ./deps");
  });

  it.for(["evicted", "corrupt"])("a key whose pack is %s is a miss, and is written again", async (how, context) => {
    const { run, service } = await repoFor(context);
    const inputs = { path: "deps", key: "k" };
    const steps = [restore(inputs), big, save(inputs)];
    const isPack = ({ key }) => key.includes("-pack-");
    await run(steps);
    if (how === "evicted") service.evict(isPack);
    else service.damage(isPack, "corrupt");

    if (how === "evicted") context.expect((await run([restore({ ...inputs, "lookup-only": true })])).hit).toBe("");
    context.expect([(await run(steps)).hit, (await run(steps)).hit]).toEqual(["", "true"]);
  });

  it("a signed directory store finds beginnings, also of keys that are long or not ASCII", async (context) => {
    const { run, path } = await repoFor(context);
    const { privateKey } = generateKeyPairSync("ed25519");
    const pem = privateKey.export({ type: "pkcs8", format: "pem" });
    const common = { path: "deps", store: `dir:${join(path, "../store")}`, "signing-key": pem };
    const long = `Größe, ${"some/branch-".repeat(40)}`;
    const keys = ["v12-a", "v2-a", `${long}a`];
    await run([big, ...keys.map((key) => save({ ...common, key }))]);

    const job = await run(
      ["v1", "v2-", long, `${long}b`].map((line, index) =>
        restore({ ...common, key: "new", "restore-keys": line }, { id: `r${index}` }),
      ),
    );

    context.expect(Object.values(job.outputs).map((one) => one["cache-matched-key"])).toEqual([...keys, undefined]);
    context.expect(job.warnings).toEqual([]);
  });

  it("a key is a beginning only where that must be meant, also under act", async (context) => {
    const service = await startCacheService({ protocol: "v1", lowerCaseKeys: true });
    context.onTestFinished(() => service.close());
    const { run } = await repoFor(context, { service });
    await run([big, save({ path: "deps", key: "Tool-1.2-beta" })]);

    const job = await run([
      restore({ path: "deps", key: "Tool-1.2" }, { id: "a" }),
      restore({ path: "deps", key: "Tool-" }, { id: "b" }),
      restore({ path: "deps", key: "Tool-1.2", "fail-on-cache-miss": true }, { id: "c" }),
      restore({ path: "deps", key: "Tool-1.2-beta" }, { id: "d" }),
    ]);

    context
      .expect(Object.values(job.outputs).map((one) => one["cache-hit"]))
      .toEqual([undefined, "false", "false", "true"]);
  });

  it("the default branch deletes a closed pull request's keys, and none that a job can still find", async (context) => {
    const clock = { behind: 3 * 86_400_000 };
    const service = await startCacheService({ now: () => Date.now() - clock.behind });
    context.onTestFinished(() => service.close());
    const api = await startCachesApi(service, context);
    const { run } = await repoFor(context, { service });
    const step = (key) => cache({ path: "deps", key, "restore-keys": "k-", "github-token": "job-token" });
    const add = (key, job) => run([step(key), `mkdir -p deps; echo ${key} > deps/${key}`], job);
    // Two keys with a hash in the place where other presets have their lock files'.
    const [first, second] = ["k-0123456789abcdef", "k-fedcba9876543210"];
    await add(first);
    await add(second);
    await add("k-open", { pullRequest: 1 });
    await add("k-closed", { pullRequest: 2 });
    api.closed.add(2);
    clock.behind = 0;

    const job = await add("k-new", { env: { GITHUB_API_URL: api.url } });

    const left = service.entries().filter(({ ref }) => ref === "refs/pull/2/merge");
    context.expect([job.warnings, left.map(({ key }) => key)]).toEqual([[], ["k-closed"]]);
    context.expect((await run([step(first), "cat deps/*"])).stdout).toBe(`${first}\n`);
    const open = await run([step("k-open"), "cat deps/*"], { pullRequest: 1 });
    context.expect(open).toMatchObject({ hit: "true", stdout: `${first}\n${second}\nk-open\n` });
  });

  it("git's header is neither saved nor replaced, and a ! that does nothing is told", async (context) => {
    const { run } = await repoFor(context);
    const header = (token) => `git config http.https://example.com/.extraheader 'AUTHORIZATION: basic ${token}'`;
    const mirror = "git -C m.git remote set-url origin https://me:first@example.com/m";
    const step = cache({ path: ".\n!tmp", key: "k" });
    const cold = await run([header("first"), step, "mkdir tmp; git clone -q --mirror . m.git", mirror]);

    const bare = await run([step, "git remote; ! grep first {,m}.git/config"], { checkout: false });
    const own = await run([header("second"), step, "grep -c second .git/config"]);

    context.expect(cold.log).toContain("Left git's credentials out");
    context.expect(cold.warnings).toEqual([context.expect.stringContaining('list it in "exclude"')]);
    context.expect([bare.stdout, own.stdout]).toEqual(["origin\n", "1\n"]);
  });

  it.for([undefined, 403])(
    "a manifest travels beside its pack, and counts only if that ends well: %s",
    async (fault, context) => {
      const { run, service } = await repoFor(context);
      const { promise: manifestSent, resolve } = Promise.withResolvers();
      service.faults = ({ kind, key }) => {
        if (kind === "upload" && key.includes("-v2.")) resolve();
        return kind === "finalize" && key.includes("-pack-") ? manifestSent.then(() => fault) : undefined;
      };

      const job = await run([cache({ path: "out", key: "k" }), "echo 1 > out"]);

      context.expect([job.warnings.length, service.entries().length]).toEqual(fault ? [1, 0] : [0, 3]);
    },
  );
});

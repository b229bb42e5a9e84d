import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { osRelease } from "@cache-presets/core";
import { expect, onTestFinished, test } from "vitest";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { goMod, goRepo } from "./fixture.ts";
import { createProxy, heavyPackage } from "./proxy.ts";

ensureDebianPackages("make");

// These packages import nothing, so no job compiles the standard library.
const BUILD = "go build ./...";
const base = (number) => `package base\n\nconst N = ${number}\n`;
const files = {
  "go.mod": goMod("app"),
  "base/base.go": base(0),
  "top/top.go": 'package top\n\nimport "app/base"\n\nconst N = base.N\n',
  "side/side.go": "package side\n",
};
const ALL = ["app/base", "app/side", "app/top"];
const cacheFiles = (job) => readdirSync(join(job.home, ".cache/go-build"), { recursive: true }).length - 256;

test("while go.mod stays, each job starts from the latest build", async () => {
  const repo = await goRepo(files);
  expect((await repo.run(BUILD)).compiled).toEqual(ALL);

  await repo.commit({ "base/base.go": base(1) });
  const first = await repo.run(BUILD);
  await repo.commit({ "side/side.go": "package side\n\nconst N = 1\n" });
  const second = await repo.run(BUILD);

  expect([first.compiled, second.compiled]).toEqual([["app/base", "app/top"], ["app/side"]]);
  expect(first.log).toMatch(/^go: Reused 1 of 3 packages\. Cost /m);
  expect(first.log).toContain("Built 1 package (app/base): it is new, or its sources or flags changed");
  expect(first.log).toContain("Built 1 package (app/top): a dependency changed");
  expect((await repo.run(BUILD)).log).toContain("Reused 3 of 3 packages");
  expect((await repo.run("go build -gcflags=-N ./...")).log).toContain("The restored packages went unused");
  expect((await repo.run("go version")).log).toContain("no step of this job used these caches");
});

test("through 12 edits and dependency bumps the cache stays level, and no restore is twice the cold upload", async () => {
  const proxy = createProxy();
  onTestFinished(() => proxy.close());
  const edit = (number) => ({
    "go.mod": goMod("app", `require example.com/dep v1.${number}.0`),
    "go.sum": proxy.publish("example.com/dep", `v1.${number}.0`, { "dep.go": heavyPackage("dep", 30_000) }),
    "use/use.go": 'package use\n\nimport _ "example.com/dep"\n',
    "hot/hot.go": heavyPackage("hot", 100_000),
  });
  const repo = await goRepo(
    { ...edit(0), "calm/calm.go": heavyPackage("calm", 300_000) },
    { store: "github", env: { GOPROXY: proxy.url } },
  );
  const cold = await repo.run(BUILD);

  const counts = [];
  for (let number = 1; number <= 12; number++) {
    await repo.commit(edit(number));
    const job = await repo.run(BUILD);
    expect(job.compiled).toEqual(["app/hot", "app/use", "example.com/dep"]);
    expect(job.counts.bytesDown).toBeLessThan(2 * cold.counts.bytesUp);
    counts.push(cacheFiles(job));
  }
  expect(Math.max(...counts.slice(8))).toBeLessThanOrEqual(Math.max(...counts.slice(0, 8)));
});

test("a quick lint job and a slow test job that start together each keep their own build cache", async () => {
  const repo = await goRepo(files);
  const lint = () => repo.run("go build ./side", { job: "lint", slot: "a" });
  const started = Promise.withResolvers();
  const quick = started.promise.then(lint);
  const waitForLint = () => {
    started.resolve();
    return quick;
  };
  await repo.run("go build ./top", { job: "test", slot: "b", after: [waitForLint] });

  const again = await Promise.all([lint(), repo.run("go build ./top", { job: "test", slot: "b" })]);

  expect(again.map((job) => [job.hit, job.compiled])).toEqual([
    ["true", []],
    ["true", []],
  ]);
});

test.each(["env", "stepEnv"])("each entry of a GOOS/GOARCH matrix is warm, with the target in %s", async (where) => {
  const repo = await goRepo(files);
  const targets = [
    { GOOS: "windows", GOARCH: "amd64" },
    { GOOS: "darwin", GOARCH: "arm64" },
  ];
  for (const compiled of [ALL, []]) {
    for (const matrix of targets)
      expect((await repo.run(BUILD, { matrix, [where]: matrix })).compiled).toEqual(compiled);
  }
});

test("flags that change what is compiled are part of the key, and others are not", async () => {
  const repo = await goRepo(files);
  await repo.run(BUILD, { env: { GOFLAGS: "-tags=secret_tag -trimpath" } });
  const lookUp = (env) => repo.run("true", { env, debug: true, with: { "lookup-only": true } });

  const same = await lookUp({ GOFLAGS: "-trimpath -mod=mod '-ldflags=-X main.commit=abc -s' -tags=secret_tag" });
  expect(same.hit).toBe("true");
  expect(same.log).not.toContain("secret_tag");
  expect((await lookUp({ GOFLAGS: "-tags=other -trimpath" })).matched).toBe("");
  expect((await lookUp({ GOFLAGS: "-tags=secret_tag -trimpath", GOARCH: "riscv64" })).matched).toBe("");
});

test("with cgo, runner images with different C compilers have separate keys; without, they share one", async () => {
  const compiler = (version) => ({ text: `#!/bin/sh\necho "cc (Image) ${version}"\n`, mode: 0o755 });
  const repo = await goRepo({ ...files, "old/cc": compiler("11.4"), "new/cc": compiler("13.3") });
  const on = (image, CGO_ENABLED) =>
    repo.run(BUILD, {
      debug: true,
      env: { CC: "cc", CGO_ENABLED },
      before: [{ run: `echo "$PWD/${image}" >> "$GITHUB_PATH"` }],
    });

  const first = await on("old", "1");
  expect(first.log).toContain(`required part os = ${osRelease()}`);
  expect((await on("new", "1")).compiled).toEqual(ALL);
  expect((await on("old", "1")).compiled).toEqual([]);

  await on("old", "0");
  expect((await on("new", "0")).compiled).toEqual([]);
});

test.each(["-trimpath=false", "-trimpath"])(
  "with %s, assembly is kept unless it includes what Go does not hash",
  async (flag) => {
    const repo = await goRepo({
      ...files,
      "fast/fast.go": "package fast\n",
      "fast/fast.s": '#include "textflag.h"\n#include "tables/a.inc"\nDATA ·n(SB)/8, $N\nGLOBL ·n(SB), RODATA, $8\n',
      "fast/tables/a.inc": '#include "../shared/n"\n',
      "shared/n": "#define N 1\n",
      "plain/plain.go": "package plain\n",
      "plain/plain.s": '#include "textflag.h"\n#include "n.h"\nDATA ·n(SB)/8, $N\nGLOBL ·n(SB), RODATA, $8\n',
      "plain/n.h": "#define N 1\n",
    });
    const build = `go build ${flag} ./...`;
    await repo.run(build);

    await repo.commit({ "shared/n": "#define N 2\n" });
    expect((await repo.run(build)).compiled).toEqual(["app/fast"]);
  },
);

test("it works beside setup-go's own cache, whose files are there first", async () => {
  const repo = await goRepo(files);
  const archive = join(repo.path, "..", "setup-go.tar");
  await repo.run(`${BUILD}; tar -C ~ -cf "${archive}" .cache/go-build`);
  const before = [{ run: `tar -C ~ -xf "${archive}"` }];
  await repo.commit({ "base/base.go": base(1) });
  await repo.run(BUILD, { before });

  const warm = await repo.run(BUILD, { before });

  expect([warm.compiled, warm.saved]).toEqual([[], []]);
});

test("the fuzz corpus is kept, other files in GOCACHE are not, and a lasting cache's trim.txt is left to Go", async () => {
  const repo = await goRepo(files);
  await repo.run(`${BUILD}; cd ~/.cache/go-build; mkdir -p fuzz/app; echo seed > fuzz/app/1; echo token > notes.txt`);

  const warm = await repo.run("true", {
    before: [{ run: "mkdir -p ~/.cache/go-build; echo 7 > ~/.cache/go-build/trim.txt" }],
  });

  const read = (name) => readFileSync(join(warm.home, ".cache/go-build", name), "utf8");
  expect([read("fuzz/app/1"), read("trim.txt")]).toEqual(["seed\n", "7\n"]);
  expect(existsSync(join(warm.home, ".cache/go-build/notes.txt"))).toBe(false);
});

test("the linters' caches are kept, unless cache-tools is false", async () => {
  // Both linters use Go's own cache format, so go can fill and read their folders.
  const script = 'GOCACHE=~/.cache/golangci-lint go build ./base; GOCACHE="$STATICCHECK_CACHE" go build ./side';
  const before = [{ run: 'echo "STATICCHECK_CACHE=$RUNNER_TEMP/checks" >> "$GITHUB_ENV"' }];
  const repo = await goRepo(files);
  const compiled = async (inputs) => (await repo.run(script, { before, with: inputs })).compiled;

  await compiled({});
  expect(await compiled({})).toEqual([]);
  expect(await compiled({ "cache-tools": false })).toEqual(["app/base", "app/side"]);
  await compiled({ "cache-build": false });
  expect(await compiled({ "cache-build": false })).toEqual([]);
});

test("sources keep the times of the checkout, so make does not run a generator that the job lacks", async () => {
  const repo = await goRepo({ ...files, Makefile: "api.pb: api.proto\n\tprotoc\n", "api.proto": "1", "api.pb": "1" });
  const before = [{ run: "touch -r api.proto api.pb" }];
  await repo.run(`make; ${BUILD}`, { before });
  await repo.commit({ "api.proto": "2" });

  expect((await repo.run(`make; ${BUILD}`, { before })).compiled).toEqual([]);
});

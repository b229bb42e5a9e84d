import { dirname } from "node:path";
import { expect, test } from "vitest";
import { action, goMod, goRepo } from "./fixture.ts";

const files = { "go.mod": goMod("app"), "app.go": "package app\n" };
const BUILD = "go build ./...";

test("cache: false makes no request", async () => {
  const repo = await goRepo(files, { store: "github" });
  const job = await repo.run(BUILD, { with: { cache: "false", "cache-dependency-path": "missing.sum" } });

  expect([job.hit, job.requests]).toEqual(["false", []]);
});

test("with no module, a warning says where it looked", async () => {
  const repo = await goRepo({ "README.md": "Hello\n", "parser/testdata/go.mod": goMod("sample") }, { store: "github" });
  const job = await repo.attempt("true");

  expect([job.status, job.requests]).toEqual(["success", []]);
  expect(job.warnings).toEqual([expect.stringContaining(`No go.mod or go.work in ${job.workspace}`)]);
});

test("with no go, or a go that cannot start, the job goes on with one warning", async () => {
  const repo = await goRepo(files);
  const missing = await repo.job({ steps: [{ uses: action, env: { PATH: dirname(process.execPath) } }] });
  const broken = await repo.attempt("true", { env: { GOEXPERIMENT: "bogus" } });

  expect([missing.status, broken.status]).toEqual(["success", "success"]);
  expect(missing.warnings).toEqual([expect.stringContaining("Install Go before this step")]);
  expect(broken.warnings).toEqual([expect.stringContaining("unknown GOEXPERIMENT bogus")]);
});

test("without cgo, the post step runs no go", async () => {
  const repo = await goRepo({ ...files, "bin/go": { text: '#!/bin/sh\ntouch "$HOME/ran"\nexit 1\n', mode: 0o755 } });
  await repo.run(`${BUILD}; echo "$PWD/bin" >> "$GITHUB_PATH"`);

  expect((await repo.run(`test ! -e ~/ran; ${BUILD}`, { keepDisk: true })).hit).toBe("true");
});

test("cache-dependency-path takes lines, spaces and paths outside the workspace, and only ranks snapshots", async () => {
  const repo = await goRepo({ ...files, "a.lock": "1", "my deps/b.lock": "1", "skipped.lock": "1" });
  const run = (outside) =>
    repo.run(BUILD, {
      before: [{ run: `echo ${outside} > ~/tools.sum` }],
      with: { "cache-dependency-path": "*.lock  ~/tools.sum missing.sum\r\n\r\nmy deps/b.lock \n!skipped.lock" },
    });
  await run(1);

  await repo.commit({ "skipped.lock": "2", "go.mod": goMod("app", "// A comment.") });
  expect((await run(1)).hit).toBe("true");
  const outsideChanged = await run(2);
  expect([outsideChanged.hit, outsideChanged.compiled]).toEqual(["false", []]);
  await repo.commit({ "my deps/b.lock": "2" });
  expect((await run(2)).hit).toBe("false");
});

test("a cache-dependency-path that matches no file is a warning that names each glob, and the job is cached", async () => {
  const repo = await goRepo(files);
  const options = { with: { "cache-dependency-path": "**/go.summ\napi/go.sum" } };
  const cold = await repo.attempt(BUILD, options);
  const warm = await repo.attempt(BUILD, options);

  expect([cold.status, cold.compiled, warm.compiled]).toEqual(["success", ["app"], []]);
  expect(cold.warnings).toEqual([expect.stringContaining('matches no file: "**/go.summ", "api/go.sum"')]);
});

test("before the checkout, the step warns and passes", async () => {
  const repo = await goRepo(files);
  const job = await repo.attempt("true", { checkout: false, with: { "cache-dependency-path": "go.sum" } });

  expect(job.status).toBe("success");
  expect(job.warnings).toEqual([expect.stringContaining('"go.sum"'), expect.stringContaining("No go.mod or go.work")]);
});

test("module files that go would refuse, in folders that the job never builds, are no obstacle", async () => {
  const repo = await goRepo({
    ...files,
    "template/go.mod": "module {{ .Name }}\n\ngo {{ .Version }}\n",
    "empty/go.mod": "",
    "binary/go.sum": new Uint8Array([0xff, 0xfe, 0, 0xd8, 1]),
    "dangling/go.mod": { link: "nowhere" },
    "loop/go.mod": { link: "go.mod" },
    "folder/go.mod": { link: "../empty" },
  });
  await repo.run("go build .");

  expect((await repo.run("go build .")).compiled).toEqual([]);
});

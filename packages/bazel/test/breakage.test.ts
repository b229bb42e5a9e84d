import { lstatSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { describe, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { bazelRepo, filesIn, folder, MODES, writeFiles } from "./fixtures/jobs.ts";
import { workspaceFiles } from "./fixtures/workspace.ts";

const files = workspaceFiles({ parts: 2, size: 50_000 });
const BUILD = "clean-bazel build //:app //:part1";

describe.each(sweep(MODES.slice(0, 1), MODES.slice(1)))("in $mode mode", ({ inputs }) => {
  test("changes outside BUILD files are saved, and a job that fails early displaces nothing", async () => {
    const repo = await bazelRepo(files, inputs);
    // This job starts on an empty cache, and saves its one action after a good job has saved them all.
    const blind = await repo.attempt([
      () => repo.run(BUILD, { slot: "other" }),
      { run: "clean-bazel build //:assets && exit 1" },
    ]);
    expect(blind.ran).toEqual(["assets"]);
    await repo.commit({
      "part1.txt": "edited\n",
      "rules.bzl": files["rules.bzl"].replace("deep-", "deeper-"),
      "MODULE.bazel.lock": "{}\n",
    });

    const changed = await repo.run(BUILD);
    expect(changed.ran).toEqual(["app", "assets", "part1"]);
    expect(changed.outputs.cache["cache-hit"]).toBe("false");

    // This one uses next to nothing of what it restored, and has something new to save.
    await repo.commit({ "assets.txt": "broken\n" });
    const failed = await repo.attempt("clean-bazel build //:assets && exit 1");
    expect(failed.counts.uploads).toBeGreaterThan(0);
    await repo.commit({ "assets.txt": files["assets.txt"] });

    const next = await repo.run(`${BUILD} && head -n1 bazel-bin/app.out`);
    expect(next.ran).toEqual([]);
    expect(next.stdout).toBe("app deeper-assets part0\n");
    expect(next.outputs.cache["cache-hit"]).toBe("true");
  });

  test("matrix entries with different flags are each warm, even under one disk-cache name", async () => {
    const repo = await bazelRepo(files, { ...inputs, "disk-cache": "CI" });
    const build = (flavour) =>
      repo.run(`${BUILD} --define=flavour=${flavour} && head -n1 bazel-bin/app.out`, { matrix: { flavour } });
    await build("sweet");
    // It starts from the other entry's snapshot, which has the one action that the flag does not reach.
    expect((await build("sour")).ran).toEqual(["app", "part0", "part1"]);

    for (const flavour of ["sweet", "sour"]) {
      const job = await build(flavour);
      expect(job.ran).toEqual([]);
      expect(job.stdout).toBe(`${flavour} app deep-assets ${flavour} part0\n`);
    }
  });

  test("after a compiler upgrade old objects are not reused, even on a runner that kept its disk", async () => {
    const gcc = join(folder, "compiler", "gcc");
    const repo = await bazelRepo(
      {
        WORKSPACE: "",
        "MODULE.bazel": "",
        "main.c": '#include <stdio.h>\nint main() { printf("%d\\n", RELEASE); }\n',
        BUILD: `genrule(name = "link", srcs = ["main.c"], outs = ["main"], cmd = "${gcc} $< -o $@")`,
      },
      inputs,
    );
    const buildWith = (release) => {
      const script = `#!/bin/sh\n[ "$1" = --version ] && echo gcc ${release} || /usr/bin/gcc -DRELEASE=${release} "$@"\n`;
      writeFiles(folder, { "compiler/gcc": script });
      const PATH = [join(folder, "compiler"), repo.PATH].join(delimiter);
      return repo.run("clean-bazel build //:main && bazel-bin/main", { env: { PATH }, keepDisk: true });
    };

    expect((await buildWith(12)).stdout).toBe("12\n");
    expect((await buildWith(13)).stdout).toBe("13\n");
  });
});

test("a home with a space and an rc file works, and the file is left as it was", async () => {
  const repo = await bazelRepo(files, { "remote-cache": true, bazelrc: "build --show_result=0" });
  const own = "# mine\r\nbuild --define=flavour=homely";
  const options = { home: "my #1 home", before: [({ home }) => writeFiles(home, { ".bazelrc": own })] };

  // Bazel 4 itself refuses an output base with a space, and clean-bazel has its own.
  const cold = await repo.run("clean-bazel build //:app && head -n1 bazel-bin/app.out", options);
  expect(cold.stdout).toBe("homely app deep-assets homely part0\n");
  expect(cold.log).not.toContain("up-to-date");
  expect(readFileSync(join(cold.home, ".bazelrc"), "utf8")).toBe(own);

  // The two modes share snapshots.
  const warm = await repo.run("clean-bazel build //:app", { ...options, with: { "remote-cache": false } });
  expect(warm.ran).toEqual([]);
  expect(readFileSync(join(warm.home, ".bazelrc"), "utf8")).toBe(own);
});

test("the user's own --disk_cache is the one that is cached, and bazel-* links are never followed", async () => {
  const repo = await bazelRepo(
    {
      ...files,
      ".bazelrc": "try-import %workspace%/tools/ci.bazelrc\n",
      "tools/ci.bazelrc": 'build --config=ci\nbuild:ci --disk_cache="../our cache"\n',
      "deps/pins.lock": "1\n",
    },
    { "repository-cache": "**/*.lock" },
  );
  const plantLinks = ({ workspace, home }) => {
    writeFiles(home, {
      "elsewhere/other.lock": `${Math.random()}`,
      "elsewhere/large": crypto.getRandomValues(new Uint8Array(60_000)),
    });
    symlinkSync(join(home, "elsewhere"), join(workspace, "bazel-elsewhere"));
    mkdirSync(join(workspace, "../our cache/cas"), { recursive: true });
    symlinkSync(join(home, "elsewhere"), join(workspace, "../our cache/cas/zz"));
  };
  const cold = await repo.run("bazel build //:app", { before: [plantLinks] });
  expect(lstatSync(join(cold.workspace, "bazel-out")).isSymbolicLink()).toBe(true);
  expect(filesIn(join(cold.workspace, "../our cache/ac"))).toHaveLength(3);
  expect(cold.counts.bytesUp).toBeLessThan(70_000);

  const warm = await repo.run("clean-bazel build //:app", { before: [plantLinks] });
  expect(warm.ran).toEqual([]);
  expect(warm.outputs.cache["cache-hit"]).toBe("true");
});

test("the user's own --remote_cache stays in force, with a disk cache beside it", async () => {
  const repo = await bazelRepo(files, { "remote-cache": true });
  const asked = [];
  const server = createServer((request, response) => {
    asked.push(request.method);
    request
      .resume()
      .on("end", () => response.writeHead(request.method === "GET" ? 404 : 200, { "content-length": 0 }).end());
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  await repo.commit({ ".bazelrc": `build --remote_cache=http://127.0.0.1:${server.address().port}\n` });

  const job = await repo.attempt("clean-bazel build //:app");
  server.close().closeAllConnections();

  expect(job.status).toBe("success");
  expect(job.warnings).toEqual([
    expect.stringContaining('"remote-cache" is ignored, since your rc files set --remote_cache'),
  ]);
  expect(asked).toContain("PUT");
  expect(job.counts.bytesUp).toBeGreaterThan(50_000);
});

import { execFileSync } from "node:child_process";
import { renameSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { BUILD, cmakeRepo, GENERATORS, lists } from "./fixture.ts";

test.each(GENERATORS)("with %s, FetchContent downloads once, and patches fresh sources", async (generator) => {
  const library = await cmakeRepo(generator, { "value.h": "1" });
  await library.tag("v1");
  await library.commit({ "value.h": "2" });
  await library.tag("v2");
  const pack = (tag) => [`/${tag}.tgz`, execFileSync("git", ["archive", "--format=tgz", tag], { cwd: library.path })];
  const archives = Object.fromEntries(["v1", "v2"].map(pack));
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    response.end(archives[url]);
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close());
  const patch = "PATCH_COMMAND sed -i s/^/7/ value.h";
  const project = (tag, names = "packed cloned") => ({
    "CMakeLists.txt": lists(
      "include(FetchContent)",
      `FetchContent_Declare(packed URL http://127.0.0.1:${server.address().port}/${tag}.tgz ${patch})`,
      `FetchContent_Declare(cloned GIT_REPOSITORY ${library.path} GIT_TAG ${tag} ${patch})`,
      `FetchContent_MakeAvailable(${names})`,
      "add_library(app main.c)",
      "target_include_directories(app PRIVATE ${packed_SOURCE_DIR})",
    ),
    "main.c": 'int value =\n#include "value.h"\n;\n',
  });
  const repo = await cmakeRepo(generator, project("v1"));
  const job = () => repo.run(`${BUILD}; for file in build/_deps/*-src/value.h; do echo "=$(cat $file)"; done`);
  await job();
  renameSync(library.path, `${library.path}.gone`);

  const warm = await job();
  expect(warm, warm.log).toMatchObject({ compiled: [], printed: "71 71" });
  expect(requests).toEqual(["/v1.tgz"]);

  renameSync(`${library.path}.gone`, library.path);
  await repo.commit(project("v2"));
  expect(await job()).toMatchObject({ compiled: ["main.c"], printed: "72 72" });

  await repo.commit(project("v2", "packed"));
  expect(await job()).toMatchObject({ compiled: [], printed: "72" });
  expect(requests).toEqual(["/v1.tgz", "/v2.tgz"]);
});

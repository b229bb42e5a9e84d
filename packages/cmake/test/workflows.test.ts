import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";
import { readPresets } from "../src/build-dirs.ts";
import { BUILD, cmakeRepo, lists } from "./fixture.ts";

const printing = (text) => `#include <stdio.h>\nint main(void) { puts("=" ${text}); }\n`;

test("the example's workflow preset finds its build folder, and builds nothing twice", async () => {
  const repo = await cmakeRepo("Ninja", {}, { from: join(ROOT, "examples/cmake") });
  await repo.run("cmake --workflow --preset ci");

  const warm = await repo.run("cmake --workflow --preset ci");

  expect(warm).toMatchObject({ compiled: [], linked: [], stdout: expect.stringContaining("100% tests passed") });
});

test("build folders follow includes, inheritance and macros, however the file was saved", async () => {
  const base = {
    name: "base",
    hidden: true,
    binaryDir: "$env{TOP}/${presetName}",
    environment: { TOP: "out/$penv{KIND}" },
  };
  const own = [
    { name: "a", inherits: ["none", "base"] },
    { name: "b", inherits: "b", binaryDir: "${sourceDir}/b" },
  ];
  const { path } = await cmakeRepo("", {
    "CMakePresets.json": `\uFEFF${JSON.stringify({ include: ["sub/base.json"], configurePresets: own }, null, 2).replaceAll("\n", "\r\n")}`,
    "sub/base.json": `// "Shared\n/* presets */${JSON.stringify({ include: ["..//CMakePresets.json"], configurePresets: [base] })}`,
    "CMakeUserPresets.json": "{",
  });

  expect([...readPresets(path, { KIND: "ci" }).buildDirs.values()]).toEqual([join(path, "out/ci/a"), join(path, "b")]);
});

test("mkdir, cd and make work, at any path, and what tests leave is not kept", async () => {
  const repo = await cmakeRepo("Unix Makefiles", {
    "CMakeLists.txt": lists("add_executable(app main.c)", "target_link_options(app PRIVATE -Wl,-Map=app.map)"),
    "main.c": printing("__FILE__"),
  });
  const script = "mkdir 'my out' && cd 'my out' && cmake .. && make && test -s app.map && mkdir report && ./app";
  const options = { with: { "build-dir": "my out" } };
  await repo.run(script, options);

  const warm = await repo.run(script, options);
  const moved = await repo.run(script, { ...options, slot: "other disk" });

  expect(warm).toMatchObject({ compiled: [], linked: [] });
  expect(moved.printed).toBe(join(moved.workspace, "main.c"));
});

test("what the job does to sources and outputs around its build does not reach the next job", async () => {
  const repo = await cmakeRepo("Ninja", {
    "CMakeLists.txt": lists(
      "foreach(name a b c)\nadd_executable(${name} ${name}.c)\nendforeach()",
      "add_custom_command(TARGET c POST_BUILD COMMAND cp c image)",
    ),
    ...Object.fromEntries(["a", "b", "c"].map((name) => [`${name}.c`, printing(`"${name}"`)])),
  });
  await repo.run(
    `sed -i 's/"a"/"edited"/' a.c; ${BUILD}; git checkout a.c; echo > build/b; sleep 0.05; cmake --build build -t help; mv build/image .`,
  );

  const next = await repo.run(`${BUILD}; build/a; build/b; build/image`);

  expect(next).toMatchObject({ compiled: ["a.c"], printed: "a b c" });
});

test("a command that asks git runs for each commit, and verify names one that reads a variable", async () => {
  const write = (name, text) => `add_custom_command(OUTPUT ${name} COMMAND sh -c "${text} > ${name}" VERBATIM)`;
  const repo = await cmakeRepo("Ninja", {
    "CMakeLists.txt":
      "cmake_minimum_required(VERSION 3.20)\nproject(app NONE)\nadd_custom_target(all-of-it ALL DEPENDS id mood)\n" +
      `${write("id", "git rev-parse HEAD")}\n${write("mood", "printenv MOOD")}\n`,
  });
  await repo.run(BUILD, { env: { MOOD: "1" } });
  const commit = await repo.commit();

  const next = await repo.run(`${BUILD}; sed s/^/=/ build/id`, { env: { MOOD: "1" } });
  const verified = await repo.attempt(BUILD, { env: { MOOD: "2" }, with: { verify: true } });

  expect(next.printed).toBe(commit);
  expect(next.stdout).not.toContain("Generating mood");
  expect(verified.warnings).toEqual([expect.stringContaining("build/mood differs")]);
});

test("it says why nothing is cached, passes on CMake's failure, and refuses the checkout as a build folder", async () => {
  const repo = await cmakeRepo("Ninja", { "CMakeLists.txt": "project(app NONE)\n" });

  const elsewhere = await repo.run("cmake -B other; cmake -B build -S nowhere || echo =$?");
  const refused = await repo.attempt("", { with: { "build-dir": "." } });

  expect(elsewhere).toMatchObject({ printed: "1", log: expect.stringContaining('Check "build-dir"') });
  expect(refused.errors).toEqual([expect.stringContaining("cannot hold the checkout")]);
});

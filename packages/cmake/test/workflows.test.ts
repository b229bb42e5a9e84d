import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";
import { APP, BUILD, CCACHE, cmakeRepo, lists, printing } from "./fixture.ts";

const RUN = `${BUILD}\nbuild/app`;
const LOGGER = { text: '#!/bin/sh\necho "=own $(basename "$1")"\nexec "$@"\n', mode: 0o755 };

test("the example's second job compiles nothing and uploads nothing, with spaces in every path", async () => {
  const repo = await cmakeRepo("Ninja", {}, { from: join(ROOT, "examples/cmake") });
  const where = { slot: "other disk", home: "it's home" };
  await repo.run("cmake --workflow --preset ci", where);

  const warm = await repo.run("cmake --workflow --preset ci", where);

  expect(warm).toMatchObject({ hits: 2, preprocessed: 0, misses: 0, counts: { uploads: 0 } });
  expect(warm.stdout).toContain("100% tests passed");
  expect(warm.summary).toMatch(/Reused 2 of 2 objects\.<\/b> Cost/);
});

test("with make, only new entries go up, and those that jobs stop using are dropped", async () => {
  const noise = (seed) => `int data[] = {${Array.from({ length: 9000 }, (_, at) => (seed * at * at) % 999983)}};\n`;
  const repo = await cmakeRepo("", { "a.c": noise(3), "b.c": noise(5), "c.c": noise(7), "d.c": noise(11) });
  const make = () => repo.run('make CC="ccache cc" a.o b.o c.o d.o');
  const cold = await make();

  async function edit(seed) {
    await repo.commit({ "a.c": noise(seed) });
    return make();
  }

  const edited = await edit(13);
  expect(edited).toMatchObject({ hits: 3, misses: 1 });
  expect(edited.log).toContain("Built 1 object (a.c): it is new, or its source");
  expect(edited.counts.bytesUp).toBeLessThan(cold.counts.bytesUp / 2);

  for (const seed of [17, 19]) await edit(seed);
  expect(await edit(17)).toMatchObject({ hits: 4, misses: 0 });
  expect(await edit(3)).toMatchObject({ hits: 3, misses: 1 });
});

test("a container that copies the job's variables builds", async () => {
  const repo = await cmakeRepo("Ninja", APP);

  const job = await repo.run(`rm -r ~/.cache "$CACHE_PRESETS_CCACHE"\n${RUN}`);

  expect(job).toMatchObject({ printed: "1", log: expect.stringContaining("No compile went through ccache") });
});

test("any other use of nice keeps its priority, variables, functions, input and status", async () => {
  const repo = await cmakeRepo("", APP);

  const job = await repo.run(`echo =$(( $(nice -n 3 nice) - $(nice) ))
    echo =$(( $(nice /bin/sh -o errexit -c nice) - $(nice) ))
    say() { echo "=it's $job $entries $1 $(cat)"; }; export -f say
    echo input | job=a entries=b nice bash -c 'say "$0"; exit 7' "c  d" || echo =$?`);

  expect(job.printed).toBe("3 10 it's a b c  d input 7");
});

test.each([
  ["a variable", "", (path) => ({ CMAKE_C_COMPILER_LAUNCHER: path })],
  ["a rule", "set_property(GLOBAL PROPERTY RULE_LAUNCH_COMPILE ${CMAKE_SOURCE_DIR}/own)"],
  ["a default", '\r\nSET (CMAKE_C_COMPILER_LAUNCHER ${CMAKE_SOURCE_DIR}/own\r\n CACHE STRING "")\r\n'],
])("a launcher that %s sets is left alone", async (_, line, env) => {
  const files = { ...APP, own: LOGGER, "CMakeLists.txt": `\uFEFF${lists(line, "add_executable(app main.c)")}` };
  const repo = await cmakeRepo("Ninja", files);

  const job = await repo.run(RUN, { env: env?.(join(repo.path, "own")) });

  expect(job).toMatchObject({ printed: "own cc 1", log: expect.stringContaining("sets a compiler launcher") });
});

test("a project that finds ccache itself is cached once, and its build folder works after the job", async () => {
  const finds = ["find_program(CCACHE ccache)", "set_property(GLOBAL PROPERTY RULE_LAUNCH_COMPILE ${CCACHE})"];
  const repo = await cmakeRepo("Ninja", { ...APP, "CMakeLists.txt": lists(...finds, "add_executable(app main.c)") });
  await repo.run(RUN);

  expect(await repo.run(RUN)).toMatchObject({ printed: "1", hits: 1, misses: 0 });
  const after = await repo.job({ steps: [{ run: "cmake --build build --clean-first; build/app" }], keepDisk: true });
  expect(after.stdout).toMatch(/Building C object.*^=1$/ms);
});

test("what a ccache with other settings compiled is not carried", async () => {
  const repo = await cmakeRepo("", { "main.c": printing("__TIME__[7] - '0'") });
  const script = `${CCACHE} sloppiness=time_macros cc -c main.c; cc main.o; ./a.out`;
  await repo.run(script, { env: { SOURCE_DATE_EPOCH: "1" } });

  expect((await repo.run(script, { env: { SOURCE_DATE_EPOCH: "2" } })).printed).toBe("2");
});

test("verify builds cold, and names the object that differs", async () => {
  const repo = await cmakeRepo("Ninja", {
    "CMakeLists.txt": lists("add_executable(app main.c same.c)"),
    "main.c": printing("mood", 'asm(".data\\nmood: .byte MOOD\\n.text"); extern char mood;'),
    "same.c": "int same;\n",
    "bin/as": { text: '#!/bin/sh\nexec /usr/bin/as --defsym MOOD=$MOOD "$@"\n', mode: 0o755 },
  });
  const script = `PATH=$PWD/bin:$PATH\n${RUN.replace("-B build", "-B build -DCMAKE_C_FLAGS=-Wa,--strip-local-absolute")}`;
  await repo.run(script, { env: { MOOD: "1" } });

  const job = await repo.attempt(script, { env: { MOOD: "2" }, with: { verify: true } });

  expect(job).toMatchObject({ printed: "2", hits: 0, misses: 2 });
  expect(job.log).toContain("compared with the snapshot's: 2");
  expect(job.warnings).toEqual([expect.stringContaining("build/CMakeFiles/app.dir/main.c.o differs")]);
});

import { expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { BUILD, cmakeRepo, GENERATORS, lists, printing } from "./fixture.ts";

const [NINJA, MAKE] = GENERATORS;
const executable = (text) => ({ text: `#!/bin/sh\n${text}\n`, mode: 0o755 });
const script = (n) => `layout = ${n};\n`;

/** What the second commit changes. It adds no file, so ccache stays in its direct mode. */
const changing = (n) => ({
  "data.bin": `${n}`,
  "ld/included.ld": script(n),
  "ld/found.ld": script(n),
  "outside/value.c": `int value(void) { return ${n}; }\n`,
  "python/scanner.py": `VERSION = ${n}\n`,
});

const PROJECT = {
  "CMakeLists.txt": lists(
    "foreach(name embedded native clock included found installed generated warns signed)",
    "  add_executable(${name} src/${name}.c)",
    "endforeach()",
    "target_compile_options(embedded PRIVATE -Wa,-I${CMAKE_SOURCE_DIR})",
    "target_compile_options(native PRIVATE -march=native)",
    "target_compile_options(warns PRIVATE -Wall)",
    "target_link_options(included PRIVATE -no-pie -L${CMAKE_SOURCE_DIR}/ld ${CMAKE_SOURCE_DIR}/ld/outer.ld)",
    "target_link_options(found PRIVATE -no-pie -L${CMAKE_SOURCE_DIR}/ld -l:found.ld)",
    "include(ExternalProject)",
    "ExternalProject_Add(outside SOURCE_DIR ${CMAKE_SOURCE_DIR}/outside BUILD_BYPRODUCTS $ENV{HOME}/lib/libvalue.a",
    "  CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=$ENV{HOME} -DCMAKE_C_COMPILER_LAUNCHER=${CMAKE_C_COMPILER_LAUNCHER})",
    "add_dependencies(installed outside)",
    "target_link_libraries(installed $ENV{HOME}/lib/libvalue.a)",
    "add_custom_command(OUTPUT scanned.c COMMAND python3 -B ${CMAKE_SOURCE_DIR}/scan.py ${CMAKE_SOURCE_DIR}/src/api.h > scanned.c)",
    "target_sources(generated PRIVATE scanned.c)",
    "install(TARGETS signed DESTINATION $ENV{HOME}/bin)",
  ),
  "outside/CMakeLists.txt": lists("add_library(value value.c)", "install(TARGETS value DESTINATION lib)"),
  "ld/outer.ld": "INCLUDE included.ld\n",
  "scan.py": "import scanner, sys\nprint(open(sys.argv[1]).read(), 'int api(void) { return %d; }' % scanner.VERSION)\n",
  "src/api.h": "int api(void);\n",
  "src/embedded.c": printing("data - '0'", 'asm(".data\\ndata: .incbin \\"data.bin\\"\\n.text"); extern char data;'),
  "src/native.c": printing("WIDE", "#ifdef __SSE4_2__\n#define WIDE 2\n#else\n#define WIDE 1\n#endif"),
  "src/clock.c": printing("(__DATE__[5] - '0') * 10 + __TIME__[7] - '0'"),
  "src/included.c": printing("(long)&layout", "extern char layout;"),
  "src/found.c": printing("(long)&layout", "extern char layout;"),
  "src/installed.c": printing("value()", "int value(void);"),
  "src/generated.c": printing("api()", '#include "api.h"'),
  "src/warns.c": printing(0, "static int unused;"),
  "src/signed.c": printing(0),
  // Stands for the processor: it decides what "native" means.
  "bin/cc": executable(
    'for word; do shift; [ "$word" = -march=native ] && word=-march=$PROCESSOR; set -- "$@" "$word"; done\nexec gcc "$@"',
  ),
};

const JOB = `cp -r python ~; export PYTHONPATH=~/python CC=$PWD/bin/cc
cmake -B build
cmake --build build 2>&1 | tee ~/log
for name in embedded native clock included found installed generated; do build/$name; done
echo =$(grep -c Wunused-variable ~/log)
echo signature >> build/signed; cmake --install build; echo =$(grep -ac signature ~/bin/signed)`;

test.each(sweep([NINJA], [MAKE]))("with %s, a warm build follows what no build file names", async (generator) => {
  const repo = await cmakeRepo(generator, { ...PROJECT, ...changing(1) });
  const cold = await repo.run(JOB, { env: { PROCESSOR: "x86-64", SOURCE_DATE_EPOCH: "1" } });
  await repo.commit(changing(2));

  const warm = await repo.run(JOB, { env: { PROCESSOR: "nehalem", SOURCE_DATE_EPOCH: "86402" } });

  expect(cold.printed).toBe("1 1 11 1 1 1 1 1 1");
  expect(warm.printed).toBe("2 2 22 2 2 2 2 1 1");
  expect(warm).toMatchObject({ hits: 6, misses: 4 });
  expect(warm.log).toMatch(/Built 1 object .*: not cached for assembler that reads a file, or a preprocessor error/);
});

test.each(sweep([MAKE], [NINJA]))("with %s, a stricter .clang-tidy fails the build", async (generator) => {
  const tidy = (check) => ({ ".clang-tidy": `Checks: "-*,${check}"\nWarningsAsErrors: "*"\n` });
  const repo = await cmakeRepo(generator, {
    "CMakeLists.txt": lists("set(CMAKE_C_CLANG_TIDY clang-tidy)", "add_library(app app.c)"),
    "app.c": "int f(int n) { if (n) return 1; return 0; }\n",
    ...tidy("misc-redundant-expression"),
  });
  expect(await repo.run(BUILD)).toMatchObject({ misses: 1 });
  await repo.commit(tidy("readability-braces-around-statements"));

  const job = await repo.attempt(BUILD);

  expect(job).toMatchObject({ status: "failure", log: expect.stringContaining("should be inside braces") });
});

test.each(sweep([NINJA], [MAKE]))("with %s, a new profile gives the code of a clean build", async (generator) => {
  const repo = await cmakeRepo(generator, {
    "CMakeLists.txt": lists("add_executable(app main.c)"),
    "main.c": `int puts(const char *);
      int main(int n, char **v) { for (int i = 0; i < 999; i++) if (n > 1) puts(v[1]); else puts("none"); }\n`,
  });
  const build = (flags) => `cmake -B build -DCMAKE_C_FLAGS="-O2 ${flags}"; cmake --build build`;
  const job = (argument) =>
    repo.run(`${build("-fprofile-generate")}; build/app ${argument} > /dev/null
      ${build("-fprofile-use")}; echo =$(cksum < build/app)
      rm build/CMakeFiles/app.dir/main.c.o; CCACHE_DISABLE=1 cmake --build build; echo =$(cksum < build/app)`);
  const [first] = (await job("")).stdout.match(/^=.*/gm);

  const [second, clean] = (await job("other")).stdout.match(/^=.*/gm);

  expect(second).toBe(clean);
  expect(second).not.toBe(first);
});

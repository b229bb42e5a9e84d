// A project with every trap of a kept build folder. Its files and its job follow from a small state.
import { lists } from "./fixture.ts";

export const START = {
  /** What the sources return. */
  lib: 1,
  main: 1,
  header: 1,
  /** The default of an `option()`, and what the workflow passes for another. */
  option: "OFF",
  flag: "-DLEVEL=2",
  /** A file that a glob finds. */
  plugin: false,
  tool: true,
  /** A header from `configure_file`, which hides one of the sources. */
  configured: true,
  /** A header that hides a system header. */
  shadow: false,
  probed: false,
  /** A generator's declared input, and one that it does not declare. */
  table: 1,
  unsaid: 1,
  asset: "a",
  /** On the machine: a header, a static library, and a compiler behind one path. */
  system: 1,
  archive: 1,
  compiler: 1,
  readme: 1,
};

export const CHOICES = {
  ...Object.fromEntries(
    Object.keys(START).map((name) => [name, typeof START[name] === "number" ? [1, 2, 3] : [true, false]]),
  ),
  option: ["ON", "OFF"],
  flag: ["", "-DLEVEL=2", "-DLEVEL=3", "-DCMAKE_BUILD_TYPE=Release", "-DWITH_TOOL=OFF"],
  asset: ["a", "b"],
};

export function filesOf(state) {
  return {
    ".gitignore": "build\n",
    "README.md": `${state.readme}`,
    "CMakeLists.txt": lists(
      `option(FAST "" ${state.option})`,
      'option(WITH_TOOL "" ON)',
      'set(LEVEL 0 CACHE STRING "")',
      "include_directories(first ${CMAKE_BINARY_DIR} fallback)",
      "include_directories(SYSTEM $ENV{HOME}/system)",
      state.configured ? "configure_file(config.h.in config.h)" : "",
      "add_custom_command(OUTPUT table.h COMMAND sh ${CMAKE_SOURCE_DIR}/gen/make.sh DEPENDS gen/table.txt)",
      "add_library(lib SHARED lib.c table.h)",
      "set_target_properties(lib PROPERTIES VERSION 1.2 SOVERSION 1)",
      "target_compile_definitions(lib PRIVATE FAST=$<BOOL:${FAST}> LEVEL=${LEVEL})",
      "file(GLOB plugins plugins/*.c)",
      'add_executable(app "the main.c" ${plugins})',
      "target_link_libraries(app lib -L$ENV{HOME}/system -lsystem)",
      "add_custom_command(TARGET app POST_BUILD COMMAND ${CMAKE_COMMAND} -E copy_directory ${CMAKE_SOURCE_DIR}/assets assets)",
      state.tool ? "if(WITH_TOOL)\nadd_subdirectory(tool)\nendif()" : "",
    ),
    "config.h.in": '#define CONFIG "configured"\n',
    "fallback/config.h": '#define CONFIG "fallback"\n',
    "first/shared.h": `#define SHARED ${state.header}\n`,
    "first/system.h": state.shadow ? "#define SYSTEM 0\n" : null,
    "first/optional.h": state.probed ? "" : null,
    "gen/make.sh": 'd=$(dirname "$0"); echo "#define TABLE $(cat "$d/table.txt")$(cat "$d/unsaid.txt")" > table.h\n',
    "gen/table.txt": `${state.table}`,
    "gen/unsaid.txt": `${state.unsaid}`,
    "assets/a": state.asset === "a" ? "" : null,
    "assets/b": state.asset === "b" ? "" : null,
    "lib.c": `#include <stdio.h>
#include "shared.h"
#include "table.h"
void lib(void) { printf("=lib ${state.lib} shared %d fast %d level %d table %d\\n", SHARED, FAST, LEVEL, TABLE); }
`,
    "the main.c": `#include <stdio.h>
#include <system.h>
#include "config.h"
#include "shared.h"
void lib(void);
int archive(void);
int main(void) {
  lib();
  printf("=main ${state.main} shared %d %s system %d archive %d compiler %d\\n", SHARED, CONFIG, SYSTEM, archive(), COMPILER);
#if __has_include("optional.h")
  puts("=probed");
#endif
}
`,
    "plugins/none.c": "int none;\n",
    "plugins/more.c": state.plugin
      ? '#include <stdio.h>\n__attribute__((constructor)) void more(void) { puts("=plugin"); }\n'
      : null,
    "tool/CMakeLists.txt": "add_executable(tool tool.c)\n",
    "tool/tool.c": "int main(void) { return 0; }\n",
  };
}

/** The machine's files come after the restore and have old times, as from a package manager. */
export function scriptOf(state) {
  return `mkdir -p ~/system; pushd ~/system > /dev/null
echo '#define SYSTEM ${state.system}' > system.h
echo 'int archive(void) { return ${state.archive}; }' | cc -xc -c -o a.o - && ar Drc libsystem.a a.o
printf '#!/bin/sh\\nexec cc -DCOMPILER=${state.compiler} "$@"\\n' > compiler; chmod +x compiler
touch -d 2020-01-01 *; popd > /dev/null
CC=~/system/compiler cmake -B build ${state.flag}
cmake --build build
build/app
cd build; find . -name CMakeFiles -prune -o -name '.ninja*' -o -printf '=%P\\n' | sort`;
}

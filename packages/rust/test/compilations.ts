// Cargo prints "Compiling" for a reused crate too. So the compiler itself is made to say when it runs, by a library that
// the system loads into it. The action knows nothing of that.
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const scratch = mkdtempSync(join(tmpdir(), "rust-tests-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

const COUNTER = `
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
__attribute__((constructor)) static void note(int count, char **words) {
  const char *name = program_invocation_short_name, *crate = getenv("CARGO_CRATE_NAME"), *path = getenv("COMPILATIONS");
  // A program under Wine is Wine's first argument, and has its variables elsewhere. Clippy's next one is rustc.
  int at = count < 5 || strncmp(name, "wine", 4) ? 0 : strstr(words[1], "clippy-driver") ? 3 : strstr(words[1], "rustc") ? 2 : 0;
  if (path && at && !strcmp(words[at], "--crate-name") && strcmp(words[at + 1], "___")) {
    FILE *log = fopen(path, "a");
    fprintf(log, "%s\\n", words[at + 1]);
    fclose(log);
  }
  if (!crate || !path || count < 4 || (strcmp(name, "rustc") && strcmp(name, "clippy-driver"))) return;
  FILE *log = fopen(path, "a");
  fprintf(log, "%s%s\\n", getenv("CARGO_PKG_NAME"), strncmp(crate, "build_script_", 13) ? "" : "/build");
  fclose(log);
}`;

export function countCompilations() {
  const [library, log] = [join(scratch, "counter.so"), join(scratch, randomUUID())];
  if (!existsSync(library)) execFileSync("cc", ["-shared", "-fPIC", "-xc", "-", "-o", library], { input: COUNTER });
  return {
    env: { LD_PRELOAD: library, COMPILATIONS: log },
    compiled: () => (existsSync(log) ? readFileSync(log, "utf8").trim().split("\n").sort() : []),
  };
}

import { execFileSync } from "node:child_process";
import { mkdtempSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { buildExecutable } from "../../../scripts/build-executable.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { SWEEP } from "../../../scripts/sweep.ts";
import { followManual } from "../../../scripts/test/links.ts";
import { scratchFolder } from "../../../scripts/test/shell.ts";
import { project } from "./project.ts";

const scratch = scratchFolder();
const executable = join(scratch, "a download", "cache-presets");
await buildExecutable(executable);

/** A project whose jobs have the executable, and on PATH only these tools. */
function withOnly(tools, files) {
  const { sh } = project(files);
  const bin = mkdtempSync(join(scratch, "bin-"));
  for (const tool of tools) {
    const path = execFileSync("sh", ["-c", 'command -v "$0"', tool], { encoding: "utf8" }).trim();
    symlinkSync(path, join(bin, basename(path)));
  }
  return async (before, args) => {
    const ended = await sh(`${before}; PATH='${bin}' '${executable}' ${args}`);
    expect(ended, ended.stderr).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/warning/i) });
    return ended;
  };
}

/** Only the store outlasts a job. */
const FRESH = "rm -rf target out build ~/.cache ~/.cargo";
const STORE = "--store dir:~/store";

test("with no Node and no git, rustc compiles only what was edited", async () => {
  const manifest = (name) => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;
  const job = withOnly(["cargo", "rustc", "cc", "ld"], {
    "Cargo.toml": `${manifest("app")}[dependencies]\nword = { path = "word" }\n`,
    "src/main.rs": 'fn main() { println!("{} one", word::WORD) }\n',
    "word/Cargo.toml": manifest("word"),
    "word/src/lib.rs": 'pub const WORD: &str = "hello";\n',
    ".gitignore": "target\n",
  });
  const build = async (before) => {
    const { stdout, stderr } = await job(`${before}; ${FRESH}`, `run rust ${STORE} -- cargo run`);
    return [stdout, /Reused \d+ of \d+/.exec(stderr)?.[0]];
  };

  expect(await build("cargo generate-lockfile")).toEqual(["hello one\n", "Reused 0 of 2"]);
  expect(await build(":")).toEqual(["hello one\n", "Reused 2 of 2"]);
  expect(await build("sed -i s/one/two/ src/main.rs")).toEqual(["hello two\n", "Reused 1 of 2"]);

  // In CI, a crate is kept only if its files are committed.
  const { stderr } = await job(`export CI=true; ${FRESH}`, "run rust --ref main -- cargo build");
  expect(stderr).toContain('git did not say whether "src/main.rs" is committed');
});

test.runIf(SWEEP)("so does go", async () => {
  const job = withOnly(["go"], {
    "go.mod": "module app\n\ngo 1.21\n",
    "main.go": 'package main\n\nimport "app/word"\n\nfunc main() { println(word.Word, "one") }\n',
    "word/word.go": 'package word\n\nconst Word = "hello"\n',
  });
  const build = async (before) => {
    const { stderr } = await job(`${before}; ${FRESH}`, `run go ${STORE} -- go run -v .`);
    return stderr.match(/^(app\S*|runtime|hello \w+)$/gm).sort();
  };

  expect(await build(":")).toEqual(["app", "app/word", "hello one", "runtime"]);
  expect(await build(":")).toEqual(["hello one"]);
  expect(await build("sed -i s/one/two/ main.go")).toEqual(["app", "hello two"]);
});

test.runIf(SWEEP)("so does cmake, through the launcher", async () => {
  ensureDebianPackages("cmake", "make", "gcc", "libc6-dev");
  const ccache = join(ensureCondaPackages("ccache=4.14"), "bin/ccache");
  const shell = "sh uname cat cksum env find grep mkdir mv nice rm sed sort tr".split(" ");
  const job = withOnly([...shell, "cmake", "make", ccache, "cc", "as", "ld"], {
    "CMakeLists.txt": "cmake_minimum_required(VERSION 3.20)\nproject(app C)\nadd_executable(app main.c word.c)\n",
    "main.c": '#include <stdio.h>\nconst char *word(void);\nint main(void) { printf("%s one\\n", word()); }\n',
    "word.c": 'const char *word(void) { return "hello"; }\n',
    ".gitignore": "build\n",
  });
  const script = "cmake -B build >&2; CCACHE_LOGFILE=$PWD/build/log cmake --build build >&2; build/app";
  const build = async (before) => {
    const run = `run cmake ${STORE} -- sh -ec '${script}; cat build/log'`;
    const { stdout } = await job(`${before}; ${FRESH}`, run);
    return [stdout.split("\n")[0], stdout.match(/Result: cache_miss$/gm)?.length ?? 0];
  };

  expect(await build(":")).toEqual(["hello one", 2]);
  expect(await build(":")).toEqual(["hello one", 0]);
  expect(await build("sed -i s/one/two/ main.c")).toEqual(["hello two", 1]);
});

test("a preset file gets back enough files for a thread, though the build removes the unpacked program", async () => {
  const job = withOnly(["sh", "rm", "mkdir", "seq", "split", "cat", "wc"], {
    "tool.mts": `import { definePreset, type Layer } from "@cache-presets/core";
export default definePreset({
  name: "tool",
  description: "Caches a folder.",
  layers: ({ resolve }): Layer[] => [{ name: "all", kind: "build", roots: [{ name: "it", path: resolve("out") }] }],
});`,
  });
  const run = (script) => job(FRESH, `run ./tool.mts ${STORE} -- sh -ec '${script}'`);

  await run("rm -r ~/.cache/cache-presets/program; mkdir out; seq 102000 | split -l 20 -a 3 - out/");

  expect((await run("cat out/* | wc -l")).stdout).toBe("102000\n");
});

test("the help names a manual whose links all lead somewhere, also for a user who cannot write the home", async () => {
  const job = withOnly([], { "a-file": "" });

  for (const before of [":", 'export HOME="$PWD/a-file"']) {
    const { pages, broken } = followManual((await job(before, "--help")).stdout);

    expect(pages).toContainEqual(expect.stringMatching(/docs.command\.md$/));
    expect(broken).toEqual([]);
  }
});

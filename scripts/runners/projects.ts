// The tiny projects that .github/workflows/runners.yml builds. Their commands must suit both sh and cmd.exe.
import { readdirSync, readFileSync } from "node:fs";

export type Stage = "cold" | "warm" | "edited";

export interface Project {
  /** The cold job and the warm one have edition 1, and the edited one has 2. The build prints `edition N`. */
  files(edition: number): Record<string, string>;
  /** Writes the lock file, into no cache that the build reads. */
  readonly lock?: string;
  readonly build: string;
  readonly env?: Record<string, string>;
  /** What was really compiled or downloaded, by the tool's own account. */
  work(log: string): string[];
  readonly expected: Record<Stage, readonly string[]>;
}

const found = (text: string, pattern: RegExp): string[] => Array.from(text.matchAll(pattern), ([, name = ""]) => name);

/** Only `app` is edited. */
const partsBeside = (...downloads: string[]): Project["expected"] => ({
  cold: ["app", "word", ...downloads],
  warm: [],
  edited: ["app"],
});

const crate = (name: string): string => `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n`;

const rust: Project = {
  files: (edition) => ({
    "Cargo.toml": `${crate("app")}[dependencies]\nitoa = "=1.0.15"\nword = { path = "word" }\n`,
    "src/main.rs": `fn main() { println!("{} {}", word::WORD, itoa::Buffer::new().format(${edition})) }\n`,
    "word/Cargo.toml": crate("word"),
    "word/src/lib.rs": 'pub const WORD: &str = "edition";\n',
  }),
  lock: "cargo generate-lockfile",
  build: "cargo run --locked",
  // Cargo says "Compiling" of a reused crate too. Only a real rustc leaves incremental state, which is never saved.
  env: { CARGO_INCREMENTAL: "1" },
  work: (log) => [
    ...found(readdirSync("target/debug/incremental").join("\n"), /^(\w+)-/gm),
    ...found(log, /((?:Compiling|Downloaded) itoa)/g),
  ],
  expected: partsBeside("Compiling itoa", "Downloaded itoa"),
};

const go: Project = {
  files: (edition) => ({
    "go.mod": "module app\n\ngo 1.21\n\nrequire golang.org/x/sync v0.10.0\n",
    "go.sum": `golang.org/x/sync v0.10.0 h1:3NQrjDixjgGwUOCaF8w2+VYHv0Ve/vGYSbdkTa98gmQ=
golang.org/x/sync v0.10.0/go.mod h1:Czt+wKu1gCyEFDUtn0jG5QVvpJ6rzVqr5aXyt9drQfk=\n`,
    "main.go": `package main\n\nimport "app/word"\n\nfunc main() { println(word.Word, ${edition}) }\n`,
    "word/word.go": 'package word\n\nimport _ "golang.org/x/sync/syncmap"\n\nconst Word = "edition"\n',
  }),
  build: "go run -v .",
  work: (log) => found(log, /^(?:app\/|go: )?(app$|word$|runtime$|downloading)/gm),
  expected: partsBeside("runtime", "downloading"),
};

const genrule = (name: string, sources: string[]): string =>
  `genrule(name = "${name}", srcs = ${JSON.stringify(sources)}, outs = ["${name}.out"], cmd = "cat $(SRCS) > $@")\n`;

const bazel: Project = {
  files: (edition) => ({
    ".bazelversion": "9.0.0\n",
    "MODULE.bazel": 'module(name = "app")\n',
    "BUILD.bazel": genrule("word", ["word.txt"]) + genrule("app", [":word", "app.txt"]),
    "word.txt": "edition ",
    "app.txt": `${edition}\n`,
  }),
  build: `bazel build //:app --execution_log_json_file=build.log && node -p "fs.readFileSync('bazel-bin/app.out', 'utf8')"`,
  work: () =>
    readFileSync("build.log", "utf8")
      .split(/^\}/m)
      .flatMap((spawn) => (spawn.includes('"cacheHit": true') ? [] : found(spawn, /"targetLabel": "@*\/\/:(\w+)"/g))),
  expected: partsBeside(),
};

const cmake: Project = {
  files: (edition) => ({
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.20)
project(app C)
add_executable(app app.c word.c)
add_custom_target(show ALL COMMAND app)\n`,
    "app.c": `#include <stdio.h>\nconst char *word(void);\nint main(void) { printf("%s ${edition}\\n", word()); }\n`,
    "word.c": 'const char *word(void) { return "edition"; }\n',
  }),
  build: "cmake -B build -G Ninja -DCMAKE_C_COMPILER=gcc && cmake --build build --parallel 1",
  env: { CCACHE_LOGFILE: "ccache.log" },
  work: () =>
    readFileSync("build/ccache.log", "utf8")
      .split("STARTED")
      .flatMap((call) => (call.includes("Result: cache_miss") ? found(call, /Source file: .*\b(\w+)\.c\b/g) : [])),
  expected: partsBeside(),
};

/** These presets keep downloads alone, so the edit adds a dependency. */
const downloads = (first: string, second: string): Project["expected"] => ({
  cold: [first],
  warm: [],
  edited: [second],
});

const javaMain = (edition: number): string =>
  `public class App { public static void main(String[] words) { System.out.println(Word.get() + " ${edition}"); } }\n`;
const JAVA_WORD = 'public class Word { public static String get() { return "edition"; } }\n';

const dependency = (group: string, name: string, version: string): string =>
  `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;

const maven: Project = {
  files: (edition) => ({
    "pom.xml": `<project>
  <modelVersion>4.0.0</modelVersion><groupId>example</groupId><artifactId>app</artifactId><version>1</version>
  <properties><maven.compiler.source>17</maven.compiler.source><maven.compiler.target>17</maven.compiler.target></properties>
  <dependencies>
    ${dependency("org.apiguardian", "apiguardian-api", "1.1.2")}
    ${edition > 1 ? dependency("org.opentest4j", "opentest4j", "1.3.0") : ""}
  </dependencies>
</project>\n`,
    "src/main/java/App.java": javaMain(edition),
    "src/main/java/Word.java": JAVA_WORD,
  }),
  build: "mvn --batch-mode compile && java -cp target/classes App",
  work: (log) => found(log, /Downloaded from .*\/(apiguardian|opentest4j|maven-compiler-plugin)[^/]*\.jar/g),
  expected: { cold: ["apiguardian", "maven-compiler-plugin"], warm: [], edited: ["opentest4j"] },
};

const gradle: Project = {
  files: (edition) => ({
    "settings.gradle": 'include "app", "word"\n',
    "app/build.gradle": `plugins { id "application" }
application { mainClass = "App" }
dependencies { implementation project(":word") }\n`,
    "app/src/main/java/App.java": javaMain(edition),
    "word/build.gradle": 'plugins { id "java-library" }\n',
    "word/src/main/java/Word.java": JAVA_WORD,
  }),
  build: "gradle run --build-cache --no-daemon --console=plain",
  work: (log) => found(log, /^> Task :(\w+):compileJava$/gm),
  expected: partsBeside(),
};

const node: Project = {
  files: (edition) => ({
    "package.json": JSON.stringify({ dependencies: { ms: "2.1.3", ...(edition > 1 && { "is-number": "7.0.0" }) } }),
    "app.cjs": `require("${edition > 1 ? "is-number" : "ms"}");\nconsole.log("edition ${edition}");\n`,
  }),
  lock: "npm install --package-lock-only --no-audit --cache build/npm",
  build: "npm ci --no-audit --loglevel=http && node app.cjs",
  work: (log) => found(log, /GET 200 \S+\/([\w-]+)-[\d.]+\.tgz/g),
  expected: downloads("ms", "is-number"),
};

const python: Project = {
  files: (edition) => ({
    "requirements.txt": `six==1.16.0\n${edition > 1 ? "iniconfig==2.0.0\n" : ""}`,
    "app.py": `import ${edition > 1 ? "iniconfig" : "six"}\nprint("edition ${edition}")\n`,
  }),
  build: "uv pip install --target build --requirement requirements.txt && uv run --no-project app.py",
  env: { PYTHONPATH: "build" },
  // uv names only large downloads, and counts all.
  work: (log) => found(log, /Prepared (\d+ packages?)/g),
  expected: downloads("1 package", "1 package"),
};

/** A tiny build tool. `isFresh` is its test of an output, as code. */
const copying = (isFresh: string): Project => ({
  files: (edition) => ({
    "src/word": "edition",
    "src/app": `${edition}`,
    "make.cjs": `const fs = require("node:fs");
const [text, time] = [(path) => fs.readFileSync(path, "utf8"), (path) => fs.statSync(path).mtimeMs];
fs.mkdirSync("out", { recursive: true });
for (const name of fs.readdirSync("src")) {
  const [source, output] = ["src/" + name, "out/" + name];
  if (fs.existsSync(output) && ${isFresh}) continue;
  fs.writeFileSync(output, text(source));
  console.log("made", name);
}
console.log(text("out/word"), text("out/app"));\n`,
  }),
  build: "node make.cjs",
  work: (log) => found(log, /^made (\w+)/gm),
  expected: partsBeside(),
});

const files = copying("time(output) >= time(source)");
const cache = copying("text(output) === text(source)");

/** By the workflow's names. `auto` is the root action with no key, and `halves` is `restore` with `save`. */
export const PROJECTS: Record<string, Project> = {
  ...{ rust, go, bazel, cmake, maven, gradle, node, python, files },
  ...{ cache, halves: cache, auto: rust },
};

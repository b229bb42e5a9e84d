// The released actions and the command on Windows' own Node and Go. These run only with WINE=FOLDER.
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createRepo } from "../../packages/core/src/testing/index.ts";
import { createProxy } from "../../packages/go/test/proxy.ts";
import { releasedAction, releasedCommand } from "../actions.ts";
import { sharedFolder } from "../test-run.ts";
import { WINE, windows, windowsPath } from "../wine/index.ts";

const CRLF = { ".gitattributes": "* text eol=crlf\n", ".github/workflows/ci.yml": "on: push\n" };
/** Files of a checkout that Windows would start in place of a tool. Each leaves a mark. */
const NAMESAKES = Object.fromEntries(
  ["go.cmd", "go.bat", "git.cmd", "bash.cmd"].map((name) => [name, '@echo>"%~dp0started"\n']),
);
const SPELLINGS = {
  "lower case": (path) => path.toLowerCase(),
  "upper case": (path) => path.toUpperCase(),
  slashes: (path) => path.replaceAll("\\", "/"),
  "a prefix": (path) => `\\\\?\\${path}`,
};

const uses = async (name, inputs = {}) => ({ uses: await releasedAction(name), id: name, with: inputs });
const read = (...path) => readFileSync(join(...path), "utf8");

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}
const writing = (files) => (job) => write(job.workspace, files);

/** A repository with CRLF checkouts, whose `run` is a job on Windows that passes with no warning. A text is a script. */
async function project(files = {}, env = {}) {
  const repo = await createRepo({ files: { ...CRLF, ...files }, env });
  onTestFinished(() => repo.close());
  async function run(steps, options = {}) {
    const job = await repo.job({
      steps: steps.map((step) => (typeof step === "string" ? { run: step } : step)),
      slot: "é ü",
      home: "Zoë M",
      emulator: windows(),
      ...options,
    });
    expect([job.status, job.warnings], job.log.slice(-3000)).toEqual(["success", []]);
    expect(existsSync(join(job.workspace, "started"))).toBe(false);
    return job;
  }
  return { ...repo, run };
}

describe.runIf(WINE)("go", () => {
  const GO_ENV = { GOPROXY: "off", GOSUMDB: "off", GOFLAGS: "-x -work -buildvcs=false", GOTOOLCHAIN: "local" };
  const compiled = ({ stderr }) => Array.from(stderr.matchAll(/compile\.exe"? .*? -p (\S+)/g), ([, name]) => name);
  const library = (text) => ({ "lib/lib.go": `package lib\n\nfunc Text() string { return "${text}" }\n` });

  test("a warm job compiles nothing, an edit only its dependents, and no namesake in the checkout is started", async () => {
    const repo = await project(
      {
        ...NAMESAKES,
        ...library("one"),
        "go.mod": "module app\n\ngo 1.22\n",
        "main.go": 'package main\n\nimport "app/lib"\n\nfunc main() { println("says", lib.Text()) }\n',
      },
      GO_ENV,
    );
    const steps = [await uses("go"), "go.exe build -o app.exe .\napp.exe"];
    expect(compiled(await repo.run(steps))).toContain("runtime");

    const warm = await repo.run(steps);
    await repo.commit(library("two"));
    const edited = await repo.run(steps);

    expect([compiled(warm), warm.counts.uploads]).toEqual([[], 0]);
    expect(warm.stderr).toContain("says one");
    expect(compiled(edited)).toEqual(["app/lib", "main"]);
    expect(edited.stderr).toContain("says two");
  });

  test("modules that Linux downloaded serve Windows, and the reverse", async () => {
    const proxy = createProxy();
    onTestFinished(proxy.close);
    const needing = (...names) => ({
      "go.mod": `module app\n\ngo 1.22\n\n${names.map((name) => `require example.com/${name} v1.0.0\n`).join("")}`,
      "go.sum": names.map((name) => proxy.publish(`example.com/${name}`, "v1.0.0", { "a.go": "package a\n" })).join(""),
      "app.go": `package app\n\n${names.map((name) => `import _ "example.com/${name}"\n`).join("")}`,
    });
    const repo = await project(needing("First"), GO_ENV);
    const go = await uses("go");
    const onLinux = (GOPROXY) => repo.run([go, "go build ./..."], { emulator: undefined, env: { GOPROXY } });
    const onWindows = (GOPROXY) => repo.run([go, "go.exe build ./..."], { env: { GOPROXY } });
    await onLinux(proxy.url);

    expect(compiled(await onWindows("off"))).toContain("example.com/First");

    await repo.commit(needing("First", "second"));
    await onWindows(proxy.url.replace("file://", "file:///Z:"));

    expect((await onLinux("off")).stderr).toContain("-p example.com/second");
  });
});

describe.runIf(WINE)("the root action", () => {
  test.each(["tool.exe", "*.exe"])("with the path %s, Tool.exe comes back", async (path) => {
    const repo = await project();
    const cache = await uses("cache", { path, key: "tool" });
    await repo.run([cache, writing({ "Tool.exe": "built" })]);

    expect((await repo.run([cache, "type Tool.exe"])).stdout).toBe("built");
  });

  test.each(Object.entries(SPELLINGS))("takes a workspace, a path and an exclusion in %s", async (_, spell) => {
    const repo = await project();
    const { workspace } = await repo.run([]);
    const spelt = (name) => spell(windowsPath(join(workspace, name)));
    const path = ["out", spelt("absolute"), `${spelt("globbed")}\\*.o`, `!${spelt("globbed/b.o")}`, "~\\.tool"];
    const cache = await uses("cache", { path: path.join("\n"), exclude: spelt("out/secret"), key: "all" });
    const [kept, left] = [
      ["out/ñ a", "absolute/a", "globbed/a.o"],
      ["out/secret", "globbed/b.o", "globbed/c"],
    ];
    const build = writing(Object.fromEntries([...kept, ...left].map((name) => [name, name])));
    await repo.run([cache, build, ({ home }) => write(home, { ".tool/a": "at home" })], {
      env: { GITHUB_WORKSPACE: spelt("") },
    });

    const warm = await repo.run([cache]);

    const found = readdirSync(workspace, { recursive: true }).map((name) => name.toLowerCase());
    expect([...kept, ...left].filter((name) => found.includes(name))).toEqual(kept);
    expect(read(warm.home, ".tool/a")).toBe("at home");
  });

  test("restores a folder and a file that lie directly below a drive", async () => {
    const repo = await project();
    const [drive, name] = [join(WINE, "d"), `top-${randomBytes(4).toString("hex")}`];
    const clear = () => {
      for (const one of [name, `${name}.txt`]) rmSync(join(drive, one), { recursive: true, force: true });
    };
    onTestFinished(clear);
    const cache = await uses("cache", { path: `D:\\${name}\nd:/${name}.txt`, key: "top" });
    await repo.run([cache, () => write(drive, { [`${name}/a`]: "in a folder", [`${name}.txt`]: "alone" })]);
    clear();

    await repo.run([cache]);

    expect([read(drive, name, "a"), read(drive, `${name}.txt`)]).toEqual(["in a folder", "alone"]);
  });

  test("names that only Linux allows do not stop a restore", async () => {
    const repo = await project();
    const cache = await uses("cache", { path: "out", key: "names", enableCrossOsArchive: true });
    const names = ["Doc/a", "doc/b", "DOC", "xt_MARK.h", "xt_mark.h", "Foo::Bar.3pm", "what?/c"];
    await repo.run([cache, writing(Object.fromEntries(names.map((name) => [`out/${name}`, name])))], {
      emulator: undefined,
    });

    const { workspace, outputs } = await repo.run([cache]);

    const found = ["Doc/a", "Doc/b", "xt_MARK.h", "Foo\uf03a\uf03aBar.3pm", "what\uf03f/c"];
    expect([outputs.cache["cache-hit"], ...found.map((name) => read(workspace, "out", name))]).toEqual([
      "true",
      ...names.filter((name) => name !== "DOC" && name !== "xt_mark.h"),
    ]);
  });

  test("a lock file that a daemon holds is left out, and the rest is saved", async () => {
    // The flag is libuv's for sharing the file with nobody.
    const daemon = `const fs = require("fs");
      if (process.argv[2]) fs.openSync("out/journal.lock", 0x10000000), fs.writeFileSync("held", "");
      else require("child_process").spawn(process.execPath, [__filename, "daemon"], { detached: true, stdio: "ignore" }).unref();
      setInterval(() => fs.existsSync("held") !== Boolean(process.argv[2]) && process.exit(), 100);`;
    const repo = await project({ "daemon.cjs": daemon });
    const cache = await uses("cache", { path: "out", key: "locked" });
    const build = writing({ "out/a.jar": "a", "out/journal.lock": "held", "out/yarn.lock": "free" });
    await repo.run([cache, build, "node.exe daemon.cjs"]);

    const { workspace } = await repo.run([cache]);

    expect(readdirSync(join(workspace, "out"))).toEqual(["a.jar", "yarn.lock"]);
  });

  test.each([24, 20])("on Node %i, threads write the many files that Linux saved", async (node) => {
    const repo = await project();
    const files = Object.fromEntries(
      Array.from({ length: 5200 }, (_, n) => [`out/${n % 20}/${n}`, `${n} `.repeat(1000)]),
    );
    const cache = await uses("cache", { path: "out", key: "many", enableCrossOsArchive: true });
    await repo.run([cache, writing(files)], { emulator: undefined });

    // Node then tells of each thread that it starts.
    const { workspace, log } = await repo.run([{ ...cache, env: { NODE_DEBUG: "worker" } }], {
      emulator: windows({ node }),
    });

    expect(log).toMatch(/WORKER.*writer-thread/s);
    expect(Object.keys(files).filter((name) => read(workspace, name) !== files[name])).toEqual([]);
  });
});

describe.runIf(WINE)("files", () => {
  test("a file that git tracks under another letter case does not stand in a snapshot's way", async () => {
    const repo = await project({ "Out/README": "one" });
    const files = await uses("files", { path: "out" });
    await repo.run([files, writing({ "Out/built": "built" })]);
    await repo.commit({ "Out/.keep": "" });

    expect(read((await repo.run([files])).workspace, "Out/built")).toBe("built");
  });

  test("unchanged sources stay older than their outputs, and an edited one is newer", async () => {
    const make = `const fs = require("fs");
      const time = (path) => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
      fs.mkdirSync("Out", { recursive: true });
      for (const name of fs.readdirSync("src").filter((name) => time("src/" + name) > time("Out/" + name))) {
        fs.writeFileSync("Out/" + name, fs.readFileSync("src/" + name));
        console.log(name);
      }`;
    const repo = await project({ ...NAMESAKES, "make.cjs": make, "src/a": "a\n", "src/é": "b\n" });
    const steps = [await uses("files", { path: "out", sources: "." }), "node.exe make.cjs"];
    await repo.run(steps);

    const warm = await repo.run(steps);
    await repo.commit({ "src/é": "c\n" });
    const edited = await repo.run(steps);

    expect([warm.stdout, warm.counts.uploads, edited.stdout]).toEqual(["", 0, "é\n"]);
    expect([read(edited.workspace, "out/a"), read(edited.workspace, "out/é")]).toEqual(["a\r\n", "c\r\n"]);
  });
});

describe.runIf(WINE)("result", () => {
  test.each([{}, { files: "SRC\\**", probes: "node.exe --version" }])(
    "with %j, a pass is known until a source changes",
    async (inputs) => {
      const repo = await project({ ...NAMESAKES, "src/é.c": "a\n" });
      const result = await uses("result", inputs);
      const hit = async (...before) => (await repo.run([...before, result])).outputs.result.hit;

      expect([await hit(), await hit(), await hit(writing({ "src/é.c": "b\r\n" }))]).toEqual([
        "false",
        "true",
        "false",
      ]);
    },
  );
});

describe.runIf(WINE)("the command", () => {
  test("on Node 20, it starts the tool on PATH, or else the checkout's, and caches what that made", async () => {
    const repo = await project({ ...NAMESAKES, "build.cmd": "@if not exist out mkdir out\n@echo built>>out\\log\n" });
    const { workspace } = await repo.run([]);
    const env = {
      GITHUB_ACTIONS: undefined,
      COMMAND: windowsPath(await releasedCommand("cache-presets")),
      CACHE_PRESETS_STORE: `dir:${windowsPath(join(dirname(repo.path), "store"))}`,
      CACHE_PRESETS_REF: "refs/heads/main",
    };
    const command = 'C:\\tools\\node20\\bin\\node.exe "%COMMAND%" run files --path out --';
    await repo.run([`${command} build`], { env });

    const warm = await repo.run([`${command} go version`], { env });

    expect([warm.stdout, read(workspace, "out/log")]).toEqual([expect.stringContaining("windows/amd64"), "built\r\n"]);
  });
});

describe.runIf(WINE)("the helper", () => {
  test("lets its step end, holds nothing that the job deletes, and serves until the post step", async () => {
    // The runner reads a step's output from pipes, and waits until no process has them open.
    const action = await releasedAction("bazel");
    const { main, post } = Object.fromEntries(
      Array.from(read(action, "action.yml").matchAll(/^ {2}(main|post): (.*)/gm), ([, name, file]) => [name, file]),
    );
    const through = (file) => `const { stdout, status, error } = require("child_process").spawnSync(
      process.execPath, [${JSON.stringify(windowsPath(join(action, file)))}], { timeout: 60000 });
      console.log(String(stdout), error ?? ""), process.exitCode = error ? 1 : status;`;
    const definition = read(action, "action.yml").replace(/^( {2}(main|post): ).*/gm, "$1$2.cjs");
    const piped = await sharedFolder("piped", (folder) =>
      write(folder, { "action.yml": definition, "main.cjs": through(main), "post.cjs": through(post) }),
    );
    const repo = await project({ "MODULE.bazel": "", ".bazelversion": "9.0.0\n" });
    const bazel = { uses: piped, with: { "remote-cache": true, "repository-cache": false, "bazelisk-cache": false } };
    const remove = `cd ..\nnode.exe -e "fs.rmSync('app', { recursive: true })"`;
    let address = "";
    async function ask({ temp }) {
      const [scratch] = readdirSync(temp).filter((name) => name.startsWith("cache-presets-bazel-"));
      address = read(temp, scratch, "preset/helper-address");
      expect((await fetch(`${address}/cas/${"0".repeat(64)}`)).status).toBe(404);
    }

    const { workspace } = await repo.run([bazel, remove, ask, (job) => mkdirSync(job.workspace)]);

    expect([basename(workspace), readdirSync(workspace)]).toEqual(["app", []]);
    await expect(fetch(address)).rejects.toThrow();
  });
});

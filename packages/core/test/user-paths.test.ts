import { execSync } from "node:child_process";
import fs from "node:fs";
import { join, relative, resolve } from "node:path";
import { create } from "@actions/glob";
import stubborn from "stubborn-fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { definePreset, userPaths } from "../src/index.ts";
import { scanLayer } from "../src/snapshot/scan.ts";
import { machine, random, read, scratch, write } from "./fixtures/disk.ts";

async function listed(workspace, lines, options) {
  const log = { info() {}, warn() {} };
  const context = { workspace, step: "save", log, scratch: workspace, resolve: (path) => resolve(workspace, path) };
  const found = await scanLayer(userPaths(lines, context, [], options).roots, { entries: new Map(), restoredAtMs: 0 });
  return [...new Set(found.filter(({ type }) => type === "file").map(({ path }) => relative(workspace, path)))].sort();
}

const NAMES = ["a", "b", ".c", "a.o", "{a,b}", "[a]"];
const SEGMENTS = [...NAMES, "*", "*", "**", "**", "*.o", "?", "[!a]", "[ab]", "[[]a]", "+(a)"];

test.for([false, true])("lines mean what @actions/glob says, with likeTar %s", async (likeTar) => {
  const quiet = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  onTestFinished(() => quiet.mockRestore());
  const workspace = scratch();
  const next = random("globs");
  const some = (words, most) => Array.from({ length: 1 + next(most) }, () => words[next(words.length)]);
  const folders = ["", "a/", "a/a/", "a/b/", ".c/", ".c/a/", "[a]/"];
  const paths = folders.flatMap((folder) => NAMES.map((name) => folder + name));
  const files = paths.filter((path) => !folders.includes(`${path}/`)).sort();
  write(workspace, Object.fromEntries(files.map((path) => [path, ""])));
  let matching = 0;

  for (let round = 0; round < 300; round++) {
    const lines = some(["", "", "!"], 4).map((mark) => [mark, some(SEGMENTS, 3).join("/") + (next(5) ? "" : "/")]);
    const rooted = lines.map(([mark, glob]) => `${mark}${workspace}/${glob}`).join("\n");
    // It throws for a line that leads through a file.
    const matches = await (await create(rooted, { implicitDescendants: !likeTar })).glob().catch(() => undefined);
    if (!matches) continue;
    const isTaken = (path) => matches.some((match) => match === path || (likeTar && path.startsWith(`${match}/`)));
    const expected = files.filter((path) => isTaken(join(workspace, path)));
    const texts = lines.map((line) => line.join(""));

    expect(await listed(workspace, texts, { likeTar }), texts.join(" ")).toEqual(expected);
    matching += Math.sign(expected.length);
  }
  expect(matching).toBeGreaterThan(100);
});

test("credentials are left out unless they are listed by name, and mere settings stay", async () => {
  const workspace = scratch();
  const secret = {
    ".cargo/credentials.toml": "",
    ".m2/settings.xml": "\ufeff<server>\r\n<username>${env.U}</username><password>hunter2</password></server>",
    ".gradle/gradle.properties": "mavenPassword = hunter2",
    "app/.npmrc": "//registry.example.com/:_authToken=hunter2",
    ".config/pip/pip.conf": "index-url = https://me:hunter2@example.com",
    ".config/NuGet/NuGet.Config": '<add key="ClearTextPassword" value="hunter2" />',
    ".ssh/id_ed25519": "",
    ".netrc": "",
    ".cache/huggingface/token": "",
  };
  const harmless = {
    ".npmrc": "//registry.example.com/:_authToken=${NPM_TOKEN}\r\nfund=false",
    "gradle.properties": "org.gradle.caching=true",
    "other.m2/settings.xml": "<password>${env.TOKEN}</password>",
    "node_modules/netrc/test/.netrc": "",
    ".ssh/id_ed25519.pub": "",
  };
  write(workspace, { ...secret, ...harmless });
  fs.writeFileSync(join(workspace, "nuget.config"), '\ufeff<add key="Password" value="hunter2" />', "utf16le");

  expect(await listed(workspace, ["."])).toEqual(Object.keys(harmless).sort());
  expect(await listed(workspace, [".cargo/credentials.toml", ".cargo", "**/.npmrc"])).toEqual([
    ".cargo/credentials.toml",
    ".npmrc",
    "app/.npmrc",
  ]);
});

test("a committed file is no credential until the job edits it", async () => {
  const workspace = scratch();
  write(workspace, { "app/.npmrc": "# A token goes here.\r\n", "app/.netrc": "", "app/a/.npmrc": "" });
  execSync("git init -q && git add . && git -c user.name=T -c user.email=t@example.com commit -qm all", {
    cwd: workspace,
  });
  write(workspace, { "app/a/.npmrc": "_authToken=hunter2", "app/b/.netrc": "" });

  expect(await listed(workspace, ["app"])).toEqual(["app/.netrc", "app/.npmrc"]);
});

const paths = definePreset({
  name: "paths",
  description: "A preset for tests",
  layers: (context) => [{ name: "paths", kind: "build", skipsChanging: true, ...userPaths(["out"], context) }],
});

test("a mount point below a path is filled", async () => {
  const { job } = machine();
  const outputs = { "out/a": "a", "out/mounted/b": "b", "out/mounted/deep/c": "c" };
  await job(paths, { outputs });
  const isMounted = (path) => /^(?!.*staging.*mounted).*\/mounted\//.test(path);
  const renaming = vi.fn((from, to) => {
    if (isMounted(from) !== isMounted(to)) throw Object.assign(new Error("cross-device link"), { code: "EXDEV" });
    fs.renameSync(from, to);
  });
  const mounted = vi.spyOn(stubborn.retry, "renameSync").mockReturnValue(renaming);
  onTestFinished(() => mounted.mockRestore());

  const warm = await job(paths, { before: (top) => fs.mkdirSync(join(top, "out/mounted"), { recursive: true }) });

  expect([warm.found, warm.warn]).toEqual([outputs, []]);
  expect(renaming.mock.results.map(({ type }) => type)).toContain("throw");
});

test("no file is written through a snapshot's link that leaves the workspace", async () => {
  const { job } = machine();
  const outside = scratch();
  await job(paths, {
    outputs: { out: { link: join(outside, "real") } },
    before: () => write(outside, { "real/a": "a" }),
  });

  const warm = await job(paths, { before: () => write(outside, { real: null }) });

  expect([read(outside), warm.outputs["cache-hit"]]).toEqual([{}, "false"]);
});

test("a cold save of many small files, some of them equal, comes back whole", async () => {
  const { job, start } = machine();
  const outputs = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [`out/${index}`, `${index % 450}`]));
  const cold = await start(paths, { before: (workspace) => write(workspace, outputs) });
  const first = join(cold.workspace, "out/0");
  fs.chmodSync(first, 0o775);
  fs.utimesSync(first, 5, 5);
  await cold.finish();

  const warm = await job(paths);

  expect([warm.found, warm.warn]).toEqual([outputs, []]);
  expect([fs.statSync(first).mode & 0o777, Math.round(fs.statSync(first).mtimeMs)]).toEqual([0o775, 5000]);
});

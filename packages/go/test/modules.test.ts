import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { SWEEP } from "../../../scripts/sweep.ts";
import { goMod, goRepo } from "./fixture.ts";
import { createProxy } from "./proxy.ts";

const proxy = createProxy();
afterAll(() => proxy.close());
const online = { GOPROXY: proxy.url };
const BUILD = "go build ./...";

// The capitals are spelled otherwise in the module cache.
const DEP = "example.com/BigCo/dep";
const sums = Object.fromEntries(
  ["v1.0.0", "v1.1.0-RC1"].map((version) => [
    version,
    proxy.publish(DEP, version, { "dep.go": "package dep\n\nconst N = 1\n" }),
  ]),
);
const app = (version = "v1.0.0", folder = "") => ({
  [`${folder}go.mod`]: goMod("example.com/app", `require ${DEP} ${version}`),
  [`${folder}go.sum`]: sums[version],
  [`${folder}app.go`]: `package app\n\nimport "${DEP}"\n\nconst N = dep.N\n`,
});
const downloads = (job) =>
  readdirSync(join(job.home, "go/pkg/mod/cache/download"), { recursive: true })
    .filter((path) => path.endsWith(".zip"))
    .sort();

const [realGo, system] = execFileSync("go", ["env", "GOROOT", "GOHOSTOS", "GOHOSTARCH"], { encoding: "utf8" })
  .trim()
  .replace(/\n(\w+)\n/, "/bin/go\n$1-")
  .split("\n");
for (const name of ["go1.99.0", "go1.99.1"]) {
  proxy.publish("golang.org/toolchain", `v0.0.1-${name}.${system}`, {
    "bin/go": `#!/bin/sh\necho "run by ${name}"\nunset GOROOT GOTOOLCHAIN_INTERNAL_SWITCH_VERSION\nGOTOOLCHAIN=local exec "${realGo}" "$@"\n`,
    "bin/gofmt": "",
    "pkg/tool/README": "",
    "lib/README": "",
  });
}
const withToolchain = (name) => ({ "go.mod": goMod("example.com/app", `toolchain ${name}`, `require ${DEP} v1.0.0`) });

test("modules and a toolchain that are already there, for a user other than root, cause no complaint", async () => {
  const env = { ...online, GOTOOLCHAIN: "auto" };
  const repo = await goRepo({ ...app(), ...withToolchain("go1.99.0") }, { store: "github", env });
  const uid = process.getuid() === 0 ? 65534 : undefined;
  const script = `test "$(id -u)" != 0; ${BUILD}`;
  await repo.run(script, { uid });

  const before = [{ run: "go mod download; test ! -w ~/go/pkg/mod/example.com/*/dep@v1.0.0" }];
  const warm = await repo.run(script, { uid, before });

  expect(warm.hit).toBe("true");
  expect(warm.compiled).toEqual([]);
  expect(warm.log).not.toMatch(/File exists|EEXIST|EACCES|denied/);
  expect(warm.counts.uploads).toBe(0);
});

test("jobs on two systems share modules, and each restores its own toolchain alone", async () => {
  const repo = await goRepo({ ...app(), ...withToolchain("go1.99.0") }, { env: { ...online, GOTOOLCHAIN: "auto" } });
  const zipFor = (name) => `golang.org/toolchain/@v/v0.0.1-go1.99.0.${name}.zip`;
  proxy.publish("golang.org/toolchain", "v0.0.1-go1.99.0.plan9-mips", { "bin/go": "" });
  // The action takes this machine for another, and the job downloads what go would there.
  const elsewhere = ({ home }) => {
    const go = `#!/bin/sh\n"${realGo}" "$@" | sed -E 's/("GOHOSTOS": ")[^"]*/\\1plan9/; s/("GOHOSTARCH": ")[^"]*/\\1mips/'`;
    writeFileSync(join(home, "go"), go, { mode: 0o755 });
    writeFileSync(join(home, "arch.cjs"), 'Object.defineProperty(process, "arch", { value: "mips" });');
  };
  const pretend = {
    run: 'mkdir ~/bin; mv ~/go ~/bin; echo ~/bin >> "$GITHUB_PATH"; echo "NODE_OPTIONS=-r $HOME/arch.cjs" >> "$GITHUB_ENV"',
  };
  const other = { before: [elsewhere, pretend] };
  await repo.run("go mod download");
  await repo.run("cd ~; go mod download golang.org/toolchain@v0.0.1-go1.99.0.plan9-mips", other);

  const module = "example.com/!big!co/dep/@v/v1.0.0.zip";
  expect(downloads(await repo.run("true"))).toEqual([module, zipFor(system)]);
  expect(downloads(await repo.run("true", other))).toEqual([module, zipFor("plan9-mips")]);
});

test("a toolchain that go.mod asks for is restored before go looks for it, and is part of the key", async () => {
  const repo = await goRepo({ ...app(), ...withToolchain("go1.99.0") }, { env: { GOTOOLCHAIN: undefined } });
  const before = [{ run: "go env -w GOTOOLCHAIN=auto" }];
  const cold = await repo.run(BUILD, { before, env: online });
  // Had the action started the download, the build would not have had to.
  expect(cold.downloaded).toContainEqual(expect.stringContaining("go1.99.0"));

  const warm = await repo.run(BUILD, { before, env: { GOPROXY: proxy.emptyUrl } });
  expect(warm.stdout).toBe("run by go1.99.0\n");
  expect([warm.hit, warm.compiled, warm.saved]).toEqual(["true", [], []]);

  await repo.commit(withToolchain("go1.99.1"));
  const bumped = await repo.run(BUILD, { before, env: online });
  expect(bumped.matched).toBe("");
  expect(bumped.log).toMatch(/not restored: .*go1\.99\.0 → go1\.99\.1/);

  const later = await repo.run("true", { before });
  expect(downloads(later).filter((path) => path.includes("toolchain"))).toEqual([
    `golang.org/toolchain/@v/v0.0.1-go1.99.1.${system}.zip`,
  ]);
});

test("jobs that need the same modules store them once", async () => {
  const jobs = SWEEP ? 10 : 3;
  const repo = await goRepo(app());
  const saves = (await repo.run(BUILD, { job: "job0", env: online })).saved;
  for (let number = 1; number < jobs; number++) {
    const job = await repo.run(BUILD, { job: `job${number}`, env: { GOOS: number % 2 ? "windows" : "linux" } });
    saves.push(...job.saved);
  }

  expect(saves.sort()).toEqual([...Array(jobs).fill("build"), "modules"]);
});

test("only downloads are kept: those that go.sum names, and the tools that some job still uses", async () => {
  proxy.publish("example.com/tool", "v0.1.0", { "tool.go": "package tool\n" });
  const getTool = "cd ~ && go mod download example.com/tool@v0.1.0";
  const repo = await goRepo(app());
  await repo.run(`${BUILD}; mkdir ~/go/pkg/mod/cache/vcs; echo token > ~/go/pkg/mod/cache/vcs/config`, { env: online });
  await repo.run(getTool, { job: "lint", env: online });
  await repo.commit(app("v1.1.0-RC1"));
  const bumped = await repo.run(BUILD, { env: online });
  expect(bumped.downloaded).toEqual([`${DEP} v1.1.0-RC1`]);

  await repo.commit({ "go.mod": `${app("v1.1.0-RC1")["go.mod"]}// The tool is no longer used.\n` });
  const lint = await repo.run("true", { job: "lint" });
  const kept = ["example.com/!big!co/dep/@v/v1.1.0-!r!c1.zip", "example.com/tool/@v/v0.1.0.zip"];
  expect(downloads(lint)).toEqual(kept);
  expect(existsSync(join(lint.home, "go/pkg/mod/cache/vcs"))).toBe(false);
  expect(existsSync(join(lint.home, "go/pkg/mod/example.com/!big!co"))).toBe(false);

  expect(downloads(await repo.run(BUILD))).toEqual(kept.slice(0, 1));
});

test("a tool's dependencies stay on a file system that keeps no access times", async () => {
  const graphOnly = proxy.publish("example.com/graph", "v0.1.0", {}).split("\n")[1];
  proxy.publish("example.com/linter", "v0.1.0", { "go.sum": `${graphOnly}\n` });
  const script = "cd ~ && go mod download example.com/linter@v0.1.0 && go list -m example.com/graph@v0.1.0";
  const forgetReads = ({ home }) => {
    const folder = join(home, "go/pkg/mod/cache/download");
    for (const path of readdirSync(folder, { recursive: true })) utimesSync(join(folder, path), 1e9, 1e9);
  };
  const repo = await goRepo(app());
  await repo.run(script, { env: online });
  await repo.commit({ "go.mod": goMod("example.com/renamed") });
  expect((await repo.run(script, { after: [forgetReads] })).saved).toContain("modules");

  const job = await repo.run(script);

  expect(job.stdout).toBe("example.com/graph v0.1.0\n");
});

test("excluded modules are not saved, nor other projects' on a runner that keeps its disk", async () => {
  proxy.publish("example.com/other", "v1.0.0", { "other.go": "package other\n" });
  proxy.publish("example.com/private/lib", "v1.0.0", { "lib.go": "package lib\n" });
  const repo = await goRepo(app());
  await repo.run(`${BUILD}; cd ~ && go mod download example.com/private/lib@v1.0.0`, {
    env: online,
    with: { exclude: "cache/download/example.com/private" },
    before: [{ run: "cd ~ && go mod download example.com/other@v1.0.0" }],
  });

  expect(downloads(await repo.run(BUILD))).toEqual(["example.com/!big!co/dep/@v/v1.0.0.zip"]);
});

const library = { "lib/go.mod": goMod("example.com/lib"), "lib/lib.go": "package lib\n" };

test.each([
  ["no go.sum and no dependency", { "go.mod": library["lib/go.mod"], "lib.go": library["lib/lib.go"] }, BUILD],
  ["dependencies but no go.sum", { ...app(), "go.sum": null }, "go build -mod=mod ./..."],
  [
    "a go.work",
    { ...app("v1.0.0", "app/"), ...library, "go.work": "go 1.22\n\nuse (\n\t./app\n\t./lib\n)\n" },
    "go build ./app/... ./lib/...",
  ],
  [
    "modules only in subfolders",
    { ...app("v1.0.0", "services/my api/"), ...library },
    "go -C lib build ./... && go -C 'services/my api' build ./...",
  ],
  [
    "a vendor folder",
    {
      ...app(),
      "vendor/modules.txt": `# ${DEP} v1.0.0\n## explicit; go 1.22\n${DEP}\n`,
      [`vendor/${DEP}/dep.go`]: "package dep\n\nconst N = 1\n",
    },
    BUILD,
  ],
])("a repository with %s is warm and offline with no inputs", async (_, files, script) => {
  const repo = await goRepo(files);
  const cold = await repo.run(script, { env: online });
  const warm = await repo.run(script);

  expect(cold.compiled).not.toEqual([]);
  expect([warm.hit, warm.compiled, warm.downloaded, warm.saved]).toEqual(["true", [], [], []]);
});

test("go.mod and go.sum with Windows line ends name the same modules and snapshots", async () => {
  const repo = await goRepo(app());
  await repo.run(BUILD, { env: online });
  const { "go.mod": mod, "go.sum": sum } = app();
  await repo.commit({ "go.mod": mod.replaceAll("\n", "\r\n"), "go.sum": sum.replaceAll("\n", "\r\n") });

  expect((await repo.run("true")).hit).toBe("true");
  expect((await repo.run(BUILD)).compiled).toEqual([]);
});

test.each([
  ["GOCACHE=off", { env: { GOCACHE: "off" } }],
  ["GOCACHEPROG", { env: { GOCACHEPROG: "some-cache-program" } }],
  ["cache-build: false", { with: { "cache-build": "False" } }],
])("with %s, modules are still cached, and the build is not", async (_, options) => {
  const repo = await goRepo(app());
  const script = `GOCACHE= GOCACHEPROG= ${BUILD}`;
  await repo.run(script, { ...options, stepEnv: online });
  const warm = await repo.run(script, options);

  expect([warm.hit, warm.downloaded, warm.compiled]).toEqual(["true", [], [DEP, "example.com/app"]]);
  expect(existsSync(join(warm.workspace, "off"))).toBe(false);
});

test("with cache-modules: false, the build is still cached, and modules are not", async () => {
  const repo = await goRepo(app(), { env: online });
  await repo.run(BUILD, { with: { "cache-modules": false } });
  const warm = await repo.run(BUILD, { with: { "cache-modules": false } });

  expect([warm.downloaded, warm.compiled]).toEqual([[`${DEP} v1.0.0`], []]);
});

test("caches that lie inside the workspace are found through go env, and are not taken for sources", async () => {
  const repo = await goRepo(app());
  const before = [{ run: 'go env -w GOMODCACHE="$PWD/.go/my mods" GOCACHE="$PWD/.go/build"' }];
  await repo.run(BUILD, { before, env: online });
  const warm = await repo.run(BUILD, { before: [...before, { run: "go mod download", env: online }] });

  expect([warm.hit, warm.compiled, warm.saved]).toEqual(["true", [], []]);
});

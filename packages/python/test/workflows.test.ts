import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { serveGit } from "../../../scripts/git-server.ts";
import { SWEEP, sweep } from "../../../scripts/sweep.ts";
import { bin, print, pythonRepo } from "./fixture.ts";
import { sourceTree } from "./registry.ts";

async function oneDependency(tool, options) {
  const repo = await pythonRepo(tool);
  repo.registry.publish("a", "1.0", options);
  await repo.depend(["a"]);
  return repo;
}

test("a job that installs nothing is no failure", async () => {
  const repo = await pythonRepo("pip", { "requirements/dev.txt": "a\n" });

  expect((await repo.run("true")).counts.uploads).toBe(0);
});

test("uv: a script that lists its own dependencies needs no project", async () => {
  const repo = await pythonRepo("uv", {
    "run.py": '# /// script\n# dependencies = ["a"]\n# ///\nimport a; print(a.ID)',
  });
  repo.registry.publish("a", "1.0");
  await repo.run("uv run run.py");

  const warm = await repo.run("uv run run.py");

  expect([warm.stdout, warm.downloaded]).toEqual(["a@1.0\n", []]);
});

test("uv: a locked git dependency is cloned once, a branch is followed, and no password is saved", async () => {
  const repo = await pythonRepo("uv");
  const lib = await serveGit(sourceTree("lib", "1", 'ID = "first"'));
  const requirement = `lib @ git+${lib.url.replace("//", "//me:SECRET@")}`;
  await repo.depend([requirement]);
  await repo.run(repo.install);
  lib.requests.length = 0;

  const locked = await repo.run(`${repo.install}; ${print("lib.ID")}`);
  expect([locked.stdout, lib.requests, locked.counts.uploads]).toEqual(["first\n", [], 0]);

  await lib.commit({ "lib.py": 'ID = "second"' });
  expect((await repo.run(`uv venv; uv pip install "${requirement}"; ${print("lib.ID")}`)).stdout).toBe("second\n");
  expect(await repo.saved()).not.toContain("SECRET");
});

test("a wheel that is built against the environment is built again when that changes", async () => {
  const repo = await pythonRepo("uv", { "ci/install.sh": "uv sync --locked --no-build-isolation-package extension" });
  const install = "sh ci/install.sh";
  repo.registry.publish("extension", "1.0", { sdist: true });
  const built = [];
  for (const version of ["1.0", "2.0"]) {
    repo.registry.publish("torch", version);
    await repo.depend(["extension", `torch==${version}`]);
    built.push((await repo.run(install)).built);
  }

  expect([...built, (await repo.run(install)).built]).toEqual([["extension"], ["extension"], []]);
});

test.runIf(SWEEP)(
  "Pipenv: a workflow that installs only on a miss has its packages, and downloads them once",
  async () => {
    const repo = await pythonRepo("pip");
    repo.registry.publish("a", "1.0");
    const folder = join(repo.path, "..", "pipenv");
    execFileSync(join(bin, "pip"), [
      "install",
      "--quiet",
      "--no-compile",
      "--no-cache-dir",
      "--target",
      folder,
      "pipenv",
    ]);
    const pipenv = `PYTHONPATH="${folder}" python -m pipenv`;
    const source = `[[source]]\nname = "own"\nurl = "${repo.registry.url}/simple"\nverify_ssl = false`;
    await repo.commit({ Pipfile: `${source}\n[packages]\na = "*"\n` });
    const script = `\${{ steps.cache.outputs.cache-hit }} || ${pipenv} install; ${pipenv} run python -c 'import a; print(a.ID)'`;
    await repo.run(script, { with: { cache: "pipenv" } });

    const warm = await repo.run(script, { with: { cache: "pipenv" } });

    expect([warm.stdout.endsWith("a@1.0\n"), warm.downloaded]).toEqual([true, []]);
  },
);

test.each(sweep(["uv"], ["pip", "Poetry"]))(
  "%s: the size stays level, though a job that installs nothing saves first",
  async (tool) => {
    const repo = await pythonRepo(tool);
    for (const version of ["1.0", "2.0", "3.0"]) {
      repo.registry.publish("a", version);
      await repo.depend([`a==${version}`]);
      await repo.run("true", { job: "docs" });
      await repo.run(repo.install);
    }

    expect(new Set((await repo.saved()).match(/a-\d\.0\.dist-info/g))).toEqual(new Set(["a-3.0.dist-info"]));
  },
);

test.each(sweep(["uv"], ["pip", "Poetry"]))(
  "%s: each Python of a matrix is warm, with its own wheels",
  async (tool) => {
    const repo = await pythonRepo(tool);
    const older = join(ensureCondaPackages("python=3.11"), "bin/python");
    for (const tag of ["py311-none-any", "py312-none-any"]) repo.registry.publish("a", "1.0", { tag });
    await repo.depend(["a"]);
    const job = (python) =>
      repo.run(`${repo.install}; ${print("a.TAG")}`, { matrix: { python }, env: { UV_PYTHON: python } });

    await job(older);
    await job("3.12");
    const [first, second] = [await job(older), await job("3.12")];

    expect([first.downloaded, second.downloaded]).toEqual([[], []]);
    expect(first.stdout).toContain("py311-none-any\n");
    expect(second.stdout).toContain("py312-none-any\n");
    // As setup-python does.
    const env = { pythonLocation: "/opt/hostedtoolcache/Python/3.12.4/x64" };
    const restored = await repo.run("find ~ -type f -print -exec cat {} +", { env });
    expect(new Set(restored.stdout.match(/py31\d-none-any/g))).toEqual(new Set(["py312-none-any"]));
  },
);

test("a built wheel serves only its job, release of the system, flags and workflow", async () => {
  const repo = await oneDependency("uv", { sdist: true });
  const otherRelease = join(repo.path, "..", "other-release.cjs");
  writeFileSync(
    otherRelease,
    `const fs = require("node:fs"), read = fs.readFileSync;
    fs.readFileSync = (path, ...rest) => path === "/etc/os-release" ? Buffer.from("ID=other") : read(path, ...rest);
    require("node:module").syncBuiltinESMExports();`,
  );
  const script = `${repo.install}; ${print("a.BUILT_WITH")}`;
  await repo.run(script, { job: "test" });

  const stepFlags = await repo.run(`export CFLAGS=-g; ${script}`, { job: "test-all" });
  const jobFlags = await repo.run(script, { job: "test", env: { CFLAGS: "-O3" } });
  const system = await repo.run(script, { job: "test", env: { NODE_OPTIONS: `--require ${otherRelease}` } });
  const same = await repo.run(script, { job: "test" });
  await repo.commit({ ".github/workflows/ci.yml": "# A step sets CFLAGS." });
  const edited = await repo.run(`export CFLAGS=-Os; ${script}`, { job: "test" });

  expect([stepFlags, jobFlags, same, edited].map((job) => job.stdout)).toEqual(["-g\n", "-O3\n", "\n", "-Os\n"]);
  expect([system.built, same.built]).toEqual([["a"], []]);
});

test("uv: an index without caching headers, and a git dependency, cost the second job nothing", async () => {
  const repo = await pythonRepo("uv", sourceTree("library", "1", 'ID = "from git"'), { cacheable: false });
  const library = join(repo.path, "..", "library");
  await repo.git("clone", "--quiet", ".", library);
  await repo.commit({ "library.py": null });
  repo.registry.publish("a", "1.0");
  repo.registry.publish("compiled", "1.0", { sdist: true });
  await repo.depend(["a", "compiled", `library @ git+file://${library}`]);
  const script = `${repo.install}; ${print("compiled.ID", "library.ID")}; uv venv ~/other; uv pip install -p ~/other a`;

  await repo.run(script);
  rmSync(library, { recursive: true });
  const warm = await repo.run(script);

  expect([warm.stdout, warm.downloaded, warm.built]).toEqual(["compiled@1.0 from git\n", [], []]);
  expect(warm.counts.uploads).toBe(0);
});

test("uv: an edit in the environment reaches no other job, and a process that lives on holds up no save", async () => {
  const repo = await pythonRepo("uv");
  for (const name of ["a", "b", "c"]) repo.registry.publish(name, "1.0");
  await repo.depend(["a", "b"]);
  // Of the same size, through the hard link.
  const edit = (name) => `sleep 0.05; echo -n 'ID = "x' 1<> .venv/lib/*/site-packages/${name}.py`;
  const server = `uv run sh -c 'while [ -e "$GITHUB_WORKSPACE/serving" ]; do sleep 0.2; done' > /dev/null 2>&1 &`;

  await repo.run(`${repo.install}; ${edit("a")}; touch serving; ${server}`);
  await repo.depend(["a", "b", "c"]);
  const second = await repo.run(`${repo.install}; ${print("a.ID")}; ${edit("b")}`);
  const third = await repo.run(`${repo.install}; ${print("a.ID", "b.ID")}`);

  expect([second.downloaded, second.stdout]).toEqual([["a-1.0", "c-1.0"], "a@1.0\n"]);
  expect(third.stdout).toBe("a@1.0 b@1.0\n");
});

test.each(sweep(["uv pip"], ["pip"]))("%s: a version that was missing installs once it is published", async (tool) => {
  const repo = await oneDependency(tool);
  await repo.run(repo.install);

  repo.registry.publish("a", "2.0");

  expect((await repo.run(`${repo.install}; ${print("a.ID")}`)).stdout).toContain("a@2.0\n");
});

test.each(sweep(["uv", "uv pip"], ["Poetry"]))("%s: an address that serves new content gives that", async (tool) => {
  const repo = await pythonRepo(tool);
  const script = `${repo.install}; wc -c < .venv/lib/*/site-packages/a.py`;
  await repo.depend([`a @ ${repo.registry.publish("a", "1.0")}`]);
  await repo.run(script);

  await repo.depend([`a @ ${repo.registry.publish("a", "1.0", { bytes: 9000 })}`]);

  expect((await repo.run(script)).stdout).toMatch(/^12\d{3}$/m);
});

test.each(
  sweep(
    [["uv", "uv.toml", 'cache-dir = "../own cache"\r\n']],
    [
      ["Poetry", "poetry.toml", "cache-dir = '../own cache'\n"],
      ["pip", "pip.conf", "[global]\r\ncache_dir = ../own cache\r\n"],
    ],
  ),
)("%s: follows %s to another folder", async (tool, file, text) => {
  const repo = await oneDependency(tool);
  await repo.commit({ [file]: text });
  const env = { PIP_CONFIG_FILE: "pip.conf" };

  await repo.run(repo.install, { env });
  const warm = await repo.run(repo.install, { env });

  expect(warm.downloaded).toEqual([]);
  expect(readdirSync(join(warm.workspace, "../own cache"))).not.toEqual([]);
});

test("uv: a version that was uploaded again is fetched again", async () => {
  const repo = await oneDependency("uv");
  await repo.run(repo.install);

  repo.registry.publish("a", "1.0");
  await repo.depend(["a"]);

  expect((await repo.run(repo.install)).downloaded).toEqual(["a-1.0"]);
});

test("the command has the preset", async () => {
  const repo = await oneDependency("uv");
  const command = `"${process.execPath}" "${await releasedCommand("cache-presets")}"`;
  const script = `${command} run python --store "dir:${join(repo.path, "..", "store")}" -- ${repo.install}`;

  await repo.plain(script);
  await repo.plain(script);

  expect(repo.registry.requests).toEqual([]);
});

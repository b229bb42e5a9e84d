import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { TOOLS } from "../../node/test/fixture.ts";
import { startRegistry as startNpm } from "../../node/test/registry.ts";
import { startRegistry as startIndex } from "../../python/test/registry.ts";
import { cargoRepo, manifest, printing, useRegistry } from "../../rust/test/cargo-repo.ts";
import { countCompilations } from "../../rust/test/compilations.ts";

const uses = await releasedAction("cache");
const python = join(ensureCondaPackages("python=3.12", "uv", "pip", "poetry"), "bin");
ensureDebianPackages("zip", "cmake", "ninja-build");

const pnpm = TOOLS["pnpm 12"].program;
const STEPS = {
  rust: "cd engine; cargo run -q",
  go: "cd api; go build -x ./... 2>&1 | { grep -c '/compile ' || true; }",
  node: `cd web; ${pnpm} install --frozen-lockfile >&2; node -p 'require("left")'`,
  python: `cd tools; PATH=${python}:$PATH; uv venv; uv pip install -r requirements.txt; .venv/bin/python -c 'import lib; print(lib.ID)'`,
};

async function mixedRepo() {
  const [npm, index] = await Promise.all([startNpm(), startIndex()]);
  npm.publish("left", "1.0.0");
  index.publish("lib", "1.0");
  const env = { UV_DEFAULT_INDEX: `${index.url}/simple`, UV_PYTHON_DOWNLOADS: "never", GOTOOLCHAIN: "local" };
  const repo = await cargoRepo(
    {
      ".gitignore": "target\nnode_modules\n.venv\n",
      "engine/Cargo.toml": manifest("engine", 'dep = "1"'),
      "engine/src/main.rs": printing("dep::VERSION"),
      "api/go.mod": "module example.test/api\n\ngo 1.21\n",
      "api/api.go": "package api\n\nconst N = 1\n",
      "web/package.json": JSON.stringify({ name: "web", dependencies: { left: "1.0.0" } }),
      "web/.npmrc": `registry=${npm.url}\nupdate-notifier=false\n`,
      "tools/requirements.txt": "lib==1.0\n",
    },
    { locked: ["engine"], env: { ...env, XDG_CACHE_HOME: undefined } },
  );
  onTestFinished(async () => {
    for (const registry of [npm, index]) registry.close();
    await repo.close();
  });
  const { workspace } = await repo.plainJob({ steps: [{ run: `cd web; ${pnpm} install` }] });
  await repo.commit({ "web/pnpm-lock.yaml": readFileSync(join(workspace, "web/pnpm-lock.yaml")) });

  return async (name, tools) => {
    const registries = [npm, index, repo.registry];
    for (const { requests } of registries) requests.length = 0;
    const counter = countCompilations();
    const steps = [useRegistry(repo.registry), { id: "cache", uses }, ...tools.map((tool) => ({ run: STEPS[tool] }))];
    const job = await repo.plainJob({ job: name, env: counter.env, steps });
    expect([job.status, job.warnings], job.log).toEqual(["success", []]);
    const fetched = registries.flatMap(({ requests }) => requests.filter((path) => /(tgz|whl|download)$/.test(path)));
    const restored = [...new Set(job.step("cache").log.match(/^\w+(?= [\w-]+: restored)/gm))];
    return { ...job, compiled: counter.compiled(), fetched: new Set(fetched).size, restored };
  };
}

test("one line caches Rust, Go, pnpm and uv, and a job stops restoring what it does not use", async () => {
  const job = await mixedRepo();
  const all = Object.keys(STEPS);
  const printed = (goCompiled) => `1.0.0\n${goCompiled}\nleft@1.0.0\nlib@1.0\n`;

  const cold = await job("build", all);
  expect(cold).toMatchObject({ stdout: printed(1), compiled: ["dep", "engine"], fetched: 3 });
  expect(cold.log).toContain("Found rust (engine/Cargo.toml), go (api/go.mod), node (web/package.json), python");
  const warm = await job("build", all);
  expect(warm).toMatchObject({ stdout: printed(0), compiled: [], fetched: 0, restored: all });
  expect(warm.outputs.cache["cache-hit"]).toBe("true");
  for (const name of all) expect(warm.log).toMatch(new RegExp(`^${name}: Reused (\\d+) of \\1 `, "m"));
  expect(warm.summary.match(/Reused/g)).toHaveLength(all.length);

  expect((await job("web", ["node"])).restored).toEqual(all);
  const lean = await job("web", ["node"]);
  expect(lean).toMatchObject({ stdout: "left@1.0.0\n", fetched: 0, restored: ["node"] });
  const downloads = lean.requests.filter(({ kind }) => kind === "download").map(({ key }) => key);
  expect([...new Set(downloads.map((key) => key.split("-")[1]))].sort()).toEqual(["cache", "node"]);

  // A step with a condition: once it has run, its preset stays.
  expect(await job("web", ["node", "python"])).toMatchObject({ fetched: 1, restored: ["node"] });
  expect((await job("web", ["node"])).restored).toEqual(["node", "python"]);
  expect(await job("web", ["node", "python"])).toMatchObject({ fetched: 0, restored: ["node", "python"] });
});

test("a job that begins to run CMake gets its preset back", async () => {
  const PATH = [join(ensureCondaPackages("ccache=4.14"), "bin"), process.env.PATH].join(delimiter);
  const lists = "cmake_minimum_required(VERSION 3.20)\nproject(app C)\nadd_executable(app main.c)\n";
  const repo = await cargoRepo(
    { "CMakeLists.txt": lists, "main.c": "int main(void) { return 0; }\n" },
    { locked: [], env: { XDG_CACHE_HOME: undefined } },
  );
  onTestFinished(repo.close);
  const job = async (run) => (await repo.plainJob({ env: { PATH }, steps: [{ uses }, { run }] })).log;
  const build = "cmake -B build -G Ninja && cmake --build build && build/app";

  await job("true");
  expect(await job(build)).toContain("did not use it last time: cmake");
  await job(build);

  expect(await job(build)).toMatch(/cmake: Reused (\d+) of \1 /);
});

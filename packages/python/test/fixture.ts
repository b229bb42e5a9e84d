import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";
import { startRegistry } from "./registry.ts";

export const action = await releasedAction("python");
export const bin = join(ensureCondaPackages("python=3.12", "uv", "pip", "poetry"), "bin");
ensureDebianPackages("zip");

export const TOOLS = {
  uv: { lock: "uv.lock", write: "uv lock", install: "uv sync --locked" },
  "uv pip": { install: "uv venv; uv pip install -r requirements.txt" },
  pip: { install: "uv venv --no-cache; pip --python .venv/bin/python install -r requirements.txt" },
  Poetry: { lock: "poetry.lock", write: "poetry lock", install: "uv venv --no-cache; poetry install" },
};

const pyproject = (dependencies, index) => `[project]
name = "app"
version = "1"
requires-python = ">=3.11"
dependencies = ${JSON.stringify(dependencies)}

[tool.poetry]
package-mode = false
source = [{ name = "own", url = "${index}" }]
`;

/** A repository and an index. The tools are not on PATH until after the action. */
export async function pythonRepo(tool, files = {}, { user = "", cacheable } = {}) {
  const { lock, write, install } = TOOLS[tool];
  const registry = await startRegistry({ cacheable });
  const index = `${registry.url.replace("//", `//${user}`)}/simple`;
  const env = {
    UV_DEFAULT_INDEX: index,
    UV_PYTHON_DOWNLOADS: "never",
    PIP_INDEX_URL: index,
    PIP_TRUSTED_HOST: "127.0.0.1",
    PIP_DISABLE_PIP_VERSION_CHECK: "1",
    POETRY_KEYRING_ENABLED: "false",
  };
  const repo = await createRepo({ files: { README: "", ...files }, env });
  onTestFinished(async () => {
    registry.close();
    await repo.close();
  });

  async function job(before, script, options) {
    registry.requests.length = 0;
    const step = { run: script, env: { PATH: [bin, "/usr/bin", "/bin"].join(delimiter) } };
    const result = await repo.job({ steps: [...before, step], ...options });
    expect(result.status, result.log.slice(-3000)).toBe("success");
    const log = join(result.home, "built");
    return {
      ...result,
      hit: result.outputs.cache?.["cache-hit"],
      downloaded: [
        ...new Set(registry.requests.flatMap((path) => /^files\/(\w+-[\d.]*\d).*(whl|gz)$/.exec(path)?.[1] ?? [])),
      ].sort(),
      built: existsSync(log) ? [...new Set(readFileSync(log, "utf8").trim().split("\n"))].sort() : [],
    };
  }

  async function run(script, { with: inputs, warnings = [], ...options } = {}) {
    const result = await job([{ uses: action, id: "cache", with: inputs }], script, options);
    expect(result.warnings).toEqual(warnings);
    return result;
  }

  return {
    ...repo,
    registry,
    install,
    run,
    /** Runs a script with no action. */
    plain: (script, options) => job([], script, options),
    /** Commits a project, with the lock file that the tool writes for it. */
    async depend(dependencies, folder = ".") {
      if (!lock) return repo.commit({ [join(folder, "requirements.txt")]: `${dependencies.join("\n")}\n` });
      await repo.commit({ [join(folder, "pyproject.toml")]: pyproject(dependencies, index) });
      const { workspace } = await job([], `cd "${folder}"; rm -f ${lock}; ${write}`);
      await repo.commit({ [join(folder, lock)]: readFileSync(join(workspace, folder, lock)) });
    },
    /** Restores into a fresh home, and gives the names and bytes of all files there. */
    async saved() {
      return (await run("find ~ -type f -print -exec cat {} +", { with: { "save-if": false } })).stdout;
    },
  };
}

/** Prints expressions such as `a.ID`. */
export function print(...values) {
  const modules = new Set(values.map((value) => value.split(".")[0]));
  return `.venv/bin/python -c 'import ${[...modules]}; print(${values})'`;
}

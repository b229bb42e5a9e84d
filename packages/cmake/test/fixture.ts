import { delimiter, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";

ensureDebianPackages("cmake", "ninja-build", "make", "gcc", "libc6-dev");
const action = await releasedAction("cmake");

/** `CMAKE_TOOLS="cmake=4.1 ninja=1.13"` runs the tests with other releases, from conda-forge. */
const tools = process.env.CMAKE_TOOLS && join(ensureCondaPackages(...process.env.CMAKE_TOOLS.split(" ")), "bin");
const PATH = [tools, process.env.PATH].filter(Boolean).join(delimiter);

export const GENERATORS = ["Ninja", "Unix Makefiles"];
export const BUILD = "cmake -B build && cmake --build build";

export const lists = (...lines) =>
  ["cmake_minimum_required(VERSION 3.20...4.1)", "project(app C)", ...lines, ""].join("\n");

const matches = (text, pattern) => Array.from(text.matchAll(pattern), ([, name]) => name).sort();

/** A job's result, with what the build did in it. Programs start their lines with `=`. */
function withBuildFacts(job) {
  return {
    ...job,
    compiled: matches(job.stdout, /Building \w+ object .*?([^/\n]+)\.\w+$/gm),
    linked: matches(job.stdout, /Linking \w+ (?:executable|\w+ library) (.+)$/gm),
    printed: (job.stdout.match(/^=.*/gm) ?? []).map((line) => line.slice(1)).join(" "),
  };
}

/** A repository whose `run` is a job of the action and one script. That job must pass, with no warning. */
export async function cmakeRepo(generator, files, options = {}) {
  const repo = await createRepo({ files, ...options, env: { PATH, CMAKE_GENERATOR: generator, ...options.env } });
  onTestFinished(() => repo.close());
  const store = `dir:${join(repo.path, "..", "store")}`;
  async function attempt(script, { with: inputs, cached = true, before = [], ...job } = {}) {
    const cache = cached ? [{ uses: action, with: { store, ...inputs } }] : [];
    return withBuildFacts(await repo.job({ steps: [...before, ...cache, { run: script }], ...job }));
  }
  async function run(script, options) {
    const job = await attempt(script, options);
    expect(job.status, job.log.slice(-3000)).toBe("success");
    expect(job.warnings).toEqual([]);
    expect(job.stderr).not.toContain("cache-presets:");
    return job;
  }
  return { ...repo, attempt, run };
}

import { delimiter, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { ensureDebianPackages } from "../../../scripts/debian-packages.ts";

ensureDebianPackages("cmake", "ninja-build", "make", "gcc", "libc6-dev", "python3", "clang", "clang-tidy");
const action = await releasedAction("cmake");

/** `CMAKE_TOOLS="cmake=4.1 ninja=1.13"` runs the tests with other releases, from conda-forge. */
const tools = process.env.CMAKE_TOOLS && join(ensureCondaPackages(...process.env.CMAKE_TOOLS.split(" ")), "bin");
export const CCACHE = join(ensureCondaPackages("ccache=4.14"), "bin/ccache");
const PATH = [tools, join(CCACHE, ".."), process.env.PATH].filter(Boolean).join(delimiter);

export const GENERATORS = ["Ninja", "Unix Makefiles"];
export const BUILD = "cmake -B build\ncmake --build build";

export const lists = (...lines) =>
  ["cmake_minimum_required(VERSION 3.20...4.1)", "project(app C)", ...lines, ""].join("\n");

/** A program that prints one number. Programs start their lines with `=`. */
export const printing = (value, top = "") =>
  `${top}\nint printf(const char *, ...);\nint main(void) { printf("=%d\\n", (int)(${value})); }\n`;

export const APP = { "CMakeLists.txt": lists("add_executable(app main.c)"), "main.c": printing(1) };

function withBuildFacts(job) {
  const [, hits, calls] = /Reused (\d+) of (\d+) object/.exec(job.log)?.map(Number) ?? [];
  const uncached = Array.from(job.summary.matchAll(/Built (\d+)[^<]*not cached for/g), ([, count]) => Number(count));
  const misses = uncached.reduce((left, count) => left - count, calls - hits);
  const preprocessed = Number(/(\d+) of the reused objects/.exec(job.log)?.[1] ?? 0);
  const printed = (job.stdout.match(/^=.*/gm) ?? []).map((line) => line.slice(1)).join(" ");
  return { ...job, hits, preprocessed, misses, printed };
}

/** A repository whose `run` is a job of the action and one script. That job must pass, with no warning. */
export async function cmakeRepo(generator, files, options = {}) {
  const repo = await createRepo({ files, ...options, env: { PATH, CMAKE_GENERATOR: generator, ...options.env } });
  onTestFinished(() => repo.close());
  async function attempt(script, { with: inputs, before = [], ...job } = {}) {
    const steps = [...before, { uses: action, with: inputs }, { run: script }];
    return withBuildFacts(await repo.job({ steps, ...job }));
  }
  async function run(script, options) {
    const job = await attempt(script, options);
    expect(job.status, job.log.slice(-3000)).toBe("success");
    expect(job.warnings).toEqual([]);
    return job;
  }
  return { ...repo, attempt, run };
}

import { join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";

export const action = await releasedAction("go");

/** Jobs reach no network, and `-x` makes go say what it compiles. */
const GO_ENV = { GOPROXY: "off", GOSUMDB: "off", GOFLAGS: "-x -buildvcs=false", GOTOOLCHAIN: "local" };

export const goMod = (path, ...lines) => [`module ${path}`, "go 1.22", ...lines, ""].join("\n\n");

const matches = (text, pattern) => Array.from(text.matchAll(pattern), ([, name]) => name).sort();

/** A job's result, with what go did in it. */
function withGoFacts(job) {
  return {
    ...job,
    hit: job.outputs.go?.["cache-hit"],
    matched: job.outputs.go?.["cache-matched-key"] ?? "",
    saved: matches(job.log, /^go (\w+): saved/gm),
    compiled: matches(job.stderr, /\/compile .*? -p (\S+)/g),
    downloaded: matches(job.stderr, /^go: downloading (.*)$/gm),
    cached: matches(job.stdout, /^ok\s+(\S+)\s+\(cached\)/gm),
    ran: matches(job.stdout, /^(?:ok|FAIL)\s+(\S+)\s+\d/gm),
  };
}

/**
 * A repository whose `run` is a job of the action and one script. That job must pass, with no warning. Its store is a
 * directory, at half the cost of a job, unless `store` is `github`. `with` gives inputs for every job.
 */
export async function openGoRepo(files, { store: chosen = "", with: common = {}, ...options } = {}) {
  const repo = await createRepo({ ...options, files, env: { ...GO_ENV, ...options.env } });
  const store = chosen || `dir:${join(repo.path, "..", "store")}`;
  async function attempt(script, { with: inputs, before = [], after = [], stepEnv, ...job } = {}) {
    const steps = [
      ...before,
      { uses: action, id: "go", with: { store, ...common, ...inputs } },
      { run: script, env: stepEnv },
      ...after,
    ];
    return withGoFacts(await repo.job({ steps, ...job }));
  }
  async function run(script, options) {
    const job = await attempt(script, options);
    expect(job.status, job.log.slice(-3000)).toBe("success");
    expect(job.warnings).toEqual([]);
    return job;
  }
  return { ...repo, store, attempt, run };
}

/** As `openGoRepo`, and closed when the test ends. */
export async function goRepo(files, options) {
  const repo = await openGoRepo(files, options);
  onTestFinished(() => repo.close());
  return repo;
}

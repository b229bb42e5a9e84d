import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";

const action = await releasedAction("files");

/** A repository whose `run` is a job of the action and one script. That job must pass, with no warning. */
export async function filesRepo(files, options = {}) {
  const repo = await createRepo({ files, ...options });
  onTestFinished(() => repo.close());
  const attempt = (inputs, script, { before = [], ...job } = {}) =>
    repo.job({ steps: [...before, { uses: action, id: "files", with: inputs }, { run: script }], ...job });
  async function run(inputs, script, options) {
    const job = await attempt(inputs, script, options);
    expect(job.status, job.log.slice(-3000)).toBe("success");
    expect(job.warnings).toEqual([]);
    return { ...job, hit: job.outputs.files["cache-hit"] };
  }
  return { ...repo, attempt, run };
}

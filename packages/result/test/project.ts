import { dirname, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";

export const WORKFLOW = ".github/workflows/ci.yml";

/** A repository whose jobs use the released action. Unless `defaults` name a store, it is a directory: the fastest. */
export async function project(defaults = {}, options = {}) {
  const uses = await releasedAction("result");
  const repo = await createRepo({ files: { "src/a.c": "a", "notes.md": "", [WORKFLOW]: "on: push\n" }, ...options });
  onTestFinished(() => repo.close());
  const folder = join(dirname(repo.path), "store");
  const step = (inputs) => ({ uses, id: "known", with: { store: `dir:${folder}`, ...defaults, ...inputs } });

  async function run(steps, job) {
    const result = await repo.job({ steps, ...job });
    return { ...result, known: result.outputs.known, ran: result.stdout.includes("ran\n") };
  }

  return {
    repo,
    folder,
    uses,
    /** The action, and then the work unless it hit. */
    job: ({ with: inputs = {}, exit = 0, before = [], after = [], ...job } = {}) =>
      run(
        [...before, step(inputs), { if: "steps.known.outputs.hit != 'true'", run: `echo ran; exit ${exit}` }, ...after],
        job,
      ),
    gate: (inputs = {}, job = {}) =>
      run([step({ mode: "check", ...inputs })], { job: "gate", checkout: false, ...job }),
    record: (inputs, job = {}) => run([step({ mode: "record", ...inputs })], { job: "last", checkout: false, ...job }),
  };
}

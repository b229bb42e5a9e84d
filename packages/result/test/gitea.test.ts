import { expect, test } from "vitest";
import { project } from "./project.ts";

// Gitea's runner fills in a default once, before the main step. It names a workflow, and not its file.
const gitea = () =>
  project(
    { "job-status": "success", files: "src/**" },
    { env: { GITEA_ACTIONS: "true", GITHUB_WORKFLOW_REF: undefined, GITHUB_WORKFLOW: "src" } },
  );

test("on Gitea only a job that passed records a pass, and a re-run that fails takes it back", async () => {
  const { job } = await gitea();

  const jobs = [
    await job({ exit: 1, with: { "record-failures": true } }),
    await job({ cancel: true }),
    await job(),
    await job(),
    await job({ attempt: 2, exit: 1 }),
    await job({ cancel: true }),
    await job({ attempt: 2 }),
    await job(),
  ];

  expect(jobs.map(({ ran }) => ran)).toEqual([true, true, true, false, true, true, true, false]);
  expect(jobs.flatMap(({ warnings }) => warnings)).toEqual([]);
});

test("on Gitea an edit to a workflow counts", async () => {
  const { repo, job } = await gitea();
  await job();

  await repo.commit({ ".gitea/workflows/ci.yml": "on: push" });

  expect((await job({ cancel: true })).log).toContain("workflow file changed");
});

import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect } from "vitest";
import { sweep } from "../../../../scripts/sweep.ts";
import { bundleAction } from "../../src/bundle/index.ts";
import { createRepo, type JobOptions } from "../../src/testing/index.ts";
import { scratchFolder } from "../../src/testing/scratch.ts";
import { machine, read, write } from "../fixtures/disk.ts";
import { folder } from "../fixtures/folder-preset.ts";
import { type Desk, pruneAll, test } from "./fixture.ts";
import { dirStore } from "./kinds.ts";
import { LOGIN, startRegistry } from "./registry.ts";
import { READER, startStandIn } from "./stand-in.ts";

const registry = await startRegistry();
const action = scratchFolder("folder-action-");
await bundleAction({
  action: folder,
  entry: join(import.meta.dirname, "../fixtures/folder-action.ts"),
  out: action.path,
});
afterAll(() => registry.close().then(action.remove));

/** Each job signs the build layer with its name, and adds a file of that name to the download layer. */
async function project(desk: Desk) {
  const repo = desk.closing(await createRepo());
  return async (name: string | undefined, inputs: Record<string, string>, options: Partial<JobOptions> = {}) => {
    const found = { from: "nobody", downloads: [] as string[] };
    const result = await repo.job({
      checkout: false,
      ...options,
      steps: [
        { uses: action.path, with: { "store-username": LOGIN.username, "store-token": LOGIN.token, ...inputs } },
        ({ workspace, home }) => {
          found.from = read(workspace)["out/author"] ?? "nobody";
          found.downloads = Object.keys(read(join(home, "downloads"))).sort();
          if (name) write(workspace, { "out/author": name });
          if (name) write(home, { [`downloads/${name}`]: name });
        },
      ],
    });
    expect(result.status, result.log).toBe("success");
    return { ...result, ...found };
  };
}

describe.concurrent.each(
  sweep([["dir", (desk: Desk) => `dir:${desk.path}/my store`]], [["oci", () => registry.newAddress()]]),
)("scopes on %s", (_, newStore) => {
  async function history(desk: Desk) {
    const [job, store] = [await project(desk), newStore(desk)];
    return async (name: string, options: Partial<JobOptions>) => {
      const { from, downloads, warnings } = await job(name, { store }, options);
      expect(warnings).toEqual([]);
      return { from, downloads };
    };
  }

  test("a tag reads the newest tag's snapshot, then the default branch's, and no branch reads a tag's", async ({
    desk,
  }) => {
    const job = await history(desk);
    await job("main", {});

    expect((await job("v1", { ref: "refs/tags/v1.0.0" })).from).toBe("main");
    expect((await job("feature", { ref: "tags" })).from).toBe("main");
    expect(await job("main again", {})).toEqual({ from: "main", downloads: ["main"] });
    expect((await job("v2", { ref: "refs/tags/v1.1.0" })).from).toBe("v1");
    expect(await job("v3", { ref: "refs/tags/v0.9.1" })).toEqual({ from: "v2", downloads: ["main", "v1", "v2"] });
  });

  test("a pull request reads its own snapshot, then its base's, and nobody else reads what it wrote", async ({
    desk,
  }) => {
    const job = await history(desk);
    const workflowRun = { workflow_run: { event: "pull_request", head_branch: "main", head_repository: { id: 7 } } };
    await job("main", {});
    await job("release", { ref: "release" });

    expect((await job("pull 1", { pullRequest: 1, ref: "main", baseRef: "release" })).from).toBe("release");
    expect((await job("pull 1 again", { pullRequest: 1, ref: "main", baseRef: "release" })).from).toBe("pull 1");
    expect((await job("pull 2", { pullRequest: 2, ref: "tags" })).from).toBe("main");
    const target = {
      pullRequest: 3,
      ref: "release",
      event: "pull_request_target",
      env: { GITHUB_REF: "refs/heads/main" },
    };
    expect((await job("pull 3", target)).from).toBe("main");
    expect((await job("after a pull", { event: "workflow_run", payload: workflowRun })).from).toBe("main");

    for (const ref of ["refs/tags/v1.0.0", "tags", "1", "main"]) {
      expect(await job("reader", { ref }), ref).toEqual({ from: "main", downloads: ["main"] });
    }
    expect(await job("reader", { ref: "release" })).toEqual({ from: "release", downloads: ["main", "release"] });
  });
});

describe.concurrent("several stores", () => {
  test("the first that has a snapshot is read, and each is written", async ({ desk }) => {
    const job = await project(desk);
    const [dir, oci] = [`dir:${desk.path}/store`, registry.newAddress()];
    const all = { store: `github\r\n\r\n  ${dir} \r\n${oci}\r\n` };
    await job("only in oci", { store: oci });

    expect((await job(undefined, all)).from).toBe("only in oci");
    for (const store of ["github", dir]) {
      expect(await job(undefined, { store })).toMatchObject({ from: "only in oci", downloads: ["only in oci"] });
    }
    await job("newer in oci", { store: oci });
    expect((await job("everywhere", { store: `${dir}\n${oci}` })).from).toBe("only in oci");
    for (const store of [dir, oci]) expect((await job(undefined, { store })).from).toBe("everywhere");
  });

  test("one that is down costs one warning, stops no other, and catches up later", async ({ desk }) => {
    const job = await project(desk);
    const standIn = desk.closing(await startStandIn(registry));
    const both = { store: `${standIn.address}\ndir:${desk.path}/store` };
    await job("before", both);

    standIn.intercept = () => ({ status: 503, headers: { "retry-after": "3600" } });
    const during = await job("during", both);
    expect(during.from).toBe("before");
    expect(during.warnings).toEqual([expect.stringContaining(standIn.address)]);
    expect((await job(undefined, both)).from).toBe("during");

    standIn.intercept = undefined;
    expect((await job("after", both)).warnings).toEqual([]);
    rmSync(join(desk.path, "store"), { recursive: true });
    expect((await job(undefined, both)).from).toBe("after");
  });

  test("a token that may only pull restores, is told which permission it lacks, and is never shown", async ({
    desk,
  }) => {
    const job = await project(desk);
    const standIn = desk.closing(await startStandIn(registry));
    const dir = `dir:${desk.path}/store`;
    await job("writer", { store: standIn.address });
    standIn.tokens.clear();

    const inputs = {
      store: `${standIn.address}\n${dir}`,
      "store-username": READER.username,
      "store-token": READER.token,
    };
    const reader = await job("reader", inputs, { debug: true });

    expect(reader.from).toBe("writer");
    expect(reader.warnings).toEqual([expect.stringContaining('"push" permission')]);
    const secrets = [READER.token, ...standIn.tokens.keys()];
    expect(reader.masks).toEqual(expect.arrayContaining(secrets));
    const printed = reader.steps.map((step) => step.stdout + step.stderr + step.summary).join("\n");
    for (const secret of secrets) expect(printed.replace(/^::add-mask::.*/gm, "")).not.toContain(secret);
    expect((await job(undefined, { store: dir })).from).toBe("reader");
  });
});

test("a job whose snapshot is pruned while it builds still saves a whole one", async ({ desk }) => {
  const jobs = machine();
  await jobs.job(folder, { outputs: { "out/old": "old" } });
  const building = await jobs.start(folder);

  await pruneAll(desk.open((context) => dirStore("dir", jobs.store, context)));
  write(building.workspace, { "out/new": "new" });
  await building.finish();

  expect((await jobs.job(folder)).found).toEqual({ "out/old": "old", "out/new": "new" });
});

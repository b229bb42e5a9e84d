// Faults that last, in one entry of a store that otherwise works.
import { readdirSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect } from "vitest";
import { machine, write } from "../fixtures/disk.ts";
import { folder } from "../fixtures/folder-preset.ts";
import { closeJobs, jobsOn } from "./faults/jobs.ts";
import { test } from "./fixture.ts";
import { startMinio } from "./minio.ts";
import { startRegistry } from "./registry.ts";
import { forwardTo, startRelay } from "./stand-in.ts";
import { everyStore } from "./targets.ts";

const [registry, minio] = await Promise.all([startRegistry(), startMinio()]);
afterAll(() => Promise.all([registry.close(), minio.close(), closeJobs()]));

describe.concurrent("a store's one fault", () => {
  test.for(everyStore(registry, minio).filter(({ store }) => store === "s3" || store === "github v2"))(
    "$store: after a pack that always answers 500, the next job is warm",
    async ({ start }, { desk }) => {
      const target = await start(desk);
      const jobs = jobsOn(desk, target);
      await jobs.quietly("old");
      let broken: string | undefined;
      target.judge = async (request) => {
        if (/^(GET .*\/packs\/|download .*-pack-)/.test(request)) broken ??= request;
        return request === broken ? 500 : undefined;
      };

      expect((await jobs.quietly("old")).found).toBe("nothing");
      expect(await jobs.quietly("old")).toEqual({ found: "old", hit: true });
    },
  );

  test.for([
    ["no Content-Range", undefined, "old"],
    ["a wrong Content-Range", "bytes 5-9/10", "nothing"],
  ])("a 206 with %s leaves the job green", async ([, range, found], { desk }) => {
    const relay = desk.closing(await startRelay(minio));
    const jobs = jobsOn(desk, { inputs: { store: minio.newAddress() }, env: { ...minio.env, ...relay.env } });
    await jobs.quietly("old");
    relay.intercept = async (seen) => {
      const answer = await forwardTo(minio.host, seen);
      const { "content-range": _, ...headers } = answer.headers;
      return answer.status === 206
        ? { ...answer, headers: { ...headers, ...(range && { "content-range": range }) } }
        : answer;
    };

    const job = await jobs.onRunner("new", {});

    expect([job.found, job.steps.filter(({ status }) => status === "failure")], job.log).toEqual([found, []]);
  });
});

test.for(["dir", "oci"])(
  "%s: a pack that is cut short while its files are on disk is not named again",
  async (kind) => {
    const { job, start, store } = machine();
    const inputs = kind === "oci" ? { store: registry.newAddress() } : {};
    const outputs = { "out/a": `kept in ${kind}`.padEnd(12, ".") };
    const blobs = () => (kind === "oci" ? registry.blobFiles() : readdirSync(packs).map((name) => join(packs, name)));
    const packs = join(store, "cache-presets-v1/packs");
    await job(folder, { inputs, outputs });
    const second = await start(folder, { inputs, files: outputs });
    for (const file of blobs().filter((one) => readFileSync(one).includes(`kept in ${kind}`))) truncateSync(file, 10);

    write(second.workspace, { "out/b": "" });
    await second.finish();

    expect((await job(folder, { inputs })).found).toEqual({ ...outputs, "out/b": "" });
  },
);

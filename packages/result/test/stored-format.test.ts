import { dirname } from "node:path";
import { openStores, readInputs, storeInputs, terminalHost } from "@cache-presets/core";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished, test } from "vitest";
import { SAMPLED_STORES } from "../../core/test/fixtures/samples.ts";
import { storeLedger } from "../src/ledger.ts";

const MAIN = { type: "branch", name: "main" };
/** The job that left the verdicts. The rest of their keys differs from store to store. */
const JOBS = { "915fefd": "5e968844a44a19b0", "94b1930": "f6684085e210f278" };

test.for(Object.keys(SAMPLED_STORES))("a verdict that %s is still read", async (name) => {
  const repo = await createRepo();
  onTestFinished(() => repo.close());
  const { env: given, ...inputs } = await SAMPLED_STORES[name](repo);
  const job = { job: JOBS[name.slice(0, 7)] };
  const folder = dirname(repo.path);
  const env = { ...repo.service.env(), ...given, HOME: folder, PATH: process.env.PATH };
  const host = terminalHost({ inputs, env, workspace: folder, jobFolder: folder, stateFile: `${folder}/state` });
  const { stores, close } = openStores(host, readInputs(storeInputs, host.input));
  onTestFinished(close);
  const ledger = storeLedger(stores[0], { repository: "octo/app", ref: MAIN, readable: [MAIN] });

  const latest = await ledger.latest(job);

  expect(latest).toMatchObject({ status: "pass", runUrl: "https://github.com/octo/app/actions/runs/1003", key: job });
  expect(await ledger.read(latest.key)).toEqual([latest]);
});

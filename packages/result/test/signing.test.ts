import { readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { newKeys } from "../../core/test/fixtures/keys.ts";
import { project } from "./project.ts";
import { startVariablesApi, TOKENS } from "./variables-api.ts";

const { signs, trusts } = newKeys();

test("a pass counts only if a trusted key signed it where it lies", async () => {
  const { job, folder } = await project();
  const manifests = join(folder, "cache-presets-v1/manifests");
  await job();
  const [onMain] = readdirSync(manifests);

  const unsigned = await job({ with: trusts });
  expect([unsigned.ran, unsigned.warnings]).toEqual([true, [expect.stringContaining("it is not signed")]]);
  expect(unsigned.log).toContain('No result recorded: "trusted-keys" is set, and "signing-key" is empty');

  await job({ with: signs, ref: "topic" });
  const signed = await job({ with: trusts, ref: "topic" });
  expect(signed.ran).toBe(false);
  expect((await job({ ref: "topic" })).known["run-url"]).toBe(signed.known["run-url"]);

  renameSync(
    join(
      manifests,
      readdirSync(manifests).find((name) => name !== onMain),
    ),
    join(manifests, onMain),
  );
  const moved = await job({ with: trusts });
  expect([moved.ran, moved.warnings]).toEqual([true, [expect.stringContaining("changed or moved")]]);
});

test("verdicts in variables are signed too", async () => {
  const api = await startVariablesApi();
  const { job } = await project({ store: "variables", token: TOKENS.write }, { env: { GITHUB_API_URL: api.url } });
  await job({ with: { ...signs, "record-failures": true }, exit: 1 });
  expect((await job({ with: trusts })).known.status).toBe("fail");

  for (const [name, value] of api.variables) api.variables.set(name, value.replace('"fail"', '"pass"'));

  const forged = await job({ with: trusts });
  expect([forged.ran, forged.warnings]).toEqual([true, [expect.stringContaining("no trusted key signed it")]]);
});

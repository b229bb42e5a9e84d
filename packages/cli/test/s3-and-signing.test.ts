import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { newKeys } from "../../core/test/fixtures/keys.ts";
import { startMinio } from "../../core/test/stores/minio.ts";
import { ALL_REUSED, project } from "./project.ts";

const minio = await startMinio();
afterAll(() => minio.close());
const { privateKey, publicKey, secret } = newKeys();

const AWS = `export ${Object.entries(minio.env)
  .map(([name, value]) => `${name}='${value}'`)
  .join(" ")}`;
const KEY = `CACHE_PRESETS_SIGNING_KEY='${privateKey}'`;
const CLEAN = "rm -rf target";
const BUILD = "cargo build --offline";

test("signed snapshots and verdicts in a bucket are saved, restored, listed and pruned", async () => {
  const { sh, json } = project();
  const store = `--store ${minio.newAddress()}`;
  const nested = `cache-presets run result ${store} -- cache-presets run rust ${store} -- ${BUILD}`;

  const cold = await sh(`${AWS}; ${KEY} ${nested}`);
  const known = await sh(`${AWS}; ${CLEAN}; CACHE_PRESETS_TRUSTED_KEYS='${publicKey}' ${nested}`);
  const warm = await sh(`${AWS}; cache-presets run rust ${store} --trusted-keys '${publicKey}' -- ${BUILD}`);

  expect(cold.stderr).toContain("Compiling app");
  expect(known.stderr).toContain("Known to pass");
  expect(warm.stderr).toContain("Finished");
  expect(warm.stderr).toMatch(ALL_REUSED);
  expect(warm.stderr).not.toContain("warning");
  const listed = await json(`${AWS}; cache-presets ls ${store} --json`);
  expect(listed.map(({ layer }) => layer).sort()).toEqual(["calls", "target", undefined]);
  expect((await sh(`${AWS}; cache-presets prune ${store} --older-than 0s`)).stdout).toContain("Removed 3 snapshots");
  expect(await minio.mc("ls", "--recursive", store.replace("--store s3://", "s3/"))).toBe("");
});

test("the private key reaches neither the user's command, nor a tool, nor the state", async () => {
  const { sh, home } = project();
  mkdirSync(join(home, "bin"));
  const spy = `#!/bin/sh\nenv >> ~/seen\nPATH='${process.env.PATH}' exec git "$@"\n`;
  writeFileSync(join(home, "bin/git"), spy, { mode: 0o755 });
  const spied = `PATH=~/bin:$PATH ${KEY} cache-presets`;

  const ended = await sh(`${spied} run result --verbose -- env; ${spied} restore rust; grep -r '' ~/.local/state`);

  expect([ended.code, ended.stdout]).toEqual([0, expect.stringMatching(/^HOME=.*state\.json:/ms)]);
  expect(ended.stdout + ended.stderr + readFileSync(join(home, "seen"))).not.toContain(secret);
});

test("a save that alone has the key signs only if its restore checked signatures", async () => {
  const { sh } = project();
  const halves = (flags: string) =>
    sh(
      `${CLEAN}; eval "$(cache-presets restore rust ${flags})"; ${BUILD}; touch target/debug/new; ${KEY} cache-presets save rust`,
    );
  await sh(`cache-presets run rust -- ${BUILD}`);

  const unchecked = await halves("");
  const checked = await halves(`--trusted-keys '${publicKey}'`);
  const warm = await halves(`--trusted-keys '${publicKey}'`);

  expect(unchecked.stderr).toContain("it was restored with no check of signatures");
  expect(checked.stderr).toMatch(/it is not signed.*Reused 0 of/s);
  expect(warm.stderr).toMatch(ALL_REUSED);
  expect(warm.stderr).not.toContain("warning");
});

test("a save that lacks its restore's key warns, and hides no signed snapshot", async () => {
  const { sh } = project();
  const restore = `rm -rf out; ${KEY} cache-presets restore files --path out >/dev/null; cat out/a || mkdir out`;
  await sh(`${restore}; echo signed > out/a; ${KEY} cache-presets save files`);

  const keyless = await sh(`${restore}; echo unsigned > out/a; cache-presets save files`);

  expect(keyless).toMatchObject({ code: 0, stderr: expect.stringMatching(/warning: Nothing is saved.*signing-key/) });
  expect((await sh(restore)).stdout).toBe("signed\n");
});

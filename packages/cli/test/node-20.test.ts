import { expect, test } from "vitest";
import { userEnv } from "../../../scripts/test/shell.ts";
import { ALL_REUSED, command, crate, project } from "./project.ts";

/** The machine's own Node, which is 20 in CI. A later one loses its zstd, so that the test means the same there. */
const WITHOUT_ZSTD = `const zlib = require("node:zlib");
for (const name of Object.keys(zlib)) if (/zstd/i.test(name)) delete zlib[name];`;

test("Node 20 and Node 24 build on each other's snapshots in one store", async () => {
  const { sh, workspace } = project({ ...crate, "without-zstd.cjs": WITHOUT_ZSTD });
  const node20 = `PATH='${userEnv.PATH}' node --require '${workspace}/without-zstd.cjs' '${command}'`;
  const job = async (program, script) => {
    const ended = await sh(`rm -rf target out; ${program} run rust --cache-directories out -- sh -ec '${script}'`);
    expect(ended, ended.stderr).toMatchObject({ code: 0, stderr: expect.not.stringMatching(/warning/i) });
    return { stdout: ended.stdout, compiled: !ALL_REUSED.test(ended.stderr) };
  };
  const codecs = async () =>
    (await sh(`grep -aoh '"codec":"[a-z]*' ~/.cache/cache-presets/store/*/manifests/*`)).stdout;
  // Each is several frames long.
  const [first, second] = ["seq 1 2000000", "seq 2 2000001"];

  await job("cache-presets", `cargo build; mkdir out; ${first} > out/24`);
  const byNode24 = await codecs();
  const old = await job(node20, `cargo run; ${first} | cmp - out/24; ${second} > out/20`);
  const byNode20 = await codecs();
  const current = await job("cache-presets", `cargo run; ${first} | cmp - out/24; ${second} | cmp - out/20`);

  expect([old, current]).toEqual(Array(2).fill({ stdout: "hello\n", compiled: false }));
  expect([byNode24, byNode20]).toEqual([expect.stringContaining("zstd"), expect.stringContaining("brotli")]);
});

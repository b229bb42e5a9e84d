import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../../scripts/actions.ts";

test("without a Rust toolchain, the demo says so in one sentence", () => {
  const demo = join(ROOT, "scripts", "demo.ts");

  expect(spawnSync(process.execPath, [demo], { env: { PATH: "/nowhere" }, encoding: "utf8" })).toMatchObject({
    status: 1,
    stdout: "",
    stderr: "The demo needs a Rust toolchain: install one from https://rustup.rs, then run it again.\n",
  });
});

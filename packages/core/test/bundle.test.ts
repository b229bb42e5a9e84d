import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundle } from "../src/bundle/index.ts";
import { scratch } from "./fixtures/disk.ts";

test("a bundle loads undici only for a program that asks the toolkit for a proxy, and carries its licence", async () => {
  const out = scratch();
  await bundle({ entries: { program: join(import.meta.dirname, "fixtures/proxy-program.ts") }, out });

  // No request is made, so nothing has to answer at these addresses.
  const env = { https_proxy: "http://proxy.invalid:3128" };
  const printed = execFileSync(process.execPath, [join(out, "program.js")], { env, encoding: "utf8" });

  expect(JSON.parse(printed)).toEqual({ before: false, agent: "ProxyAgent", after: true });
  expect(readFileSync(join(out, "THIRD-PARTY-LICENSES.txt"), "utf8")).toMatch(/^undici \d/m);
});

import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { selectToolchain } from "../src/toolchain.ts";

const folder = mkdtempSync(join(tmpdir(), "go-toolchain-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
const env = { PATH: process.env.PATH, HOME: folder, GOPROXY: "off", GOTOOLCHAIN: "local" };
const installed = execFileSync("go", ["env", "GOVERSION"], { env, encoding: "utf8" }).trim();

const FILES = [
  "",
  "go 1.16",
  "go 1.99",
  "go 1.100.2 // a comment",
  "go 1.99rc2",
  "go 1.22\ntoolchain go1.23.4",
  "go 1.22\n\ttoolchain go1.99.1",
  "go 1.99\ntoolchain go1.99rc1",
  "go 1.99rc1\ntoolchain go1.99beta2",
  "go 1.99.3\ntoolchain go1.99.3-custom",
  "go 1.99.10\ntoolchain go1.99.9",
  "go 1.99.0\ntoolchain default",
  "// go 1.99\ngodebug default=go1.21",
];

test.each(["local", "auto", "path", "local+auto", "go1.98.0", "go1.99.2+auto", "go1.21.0+path"])(
  "with GOTOOLCHAIN=%s, we name the toolchain that go goes looking for",
  (setting) => {
    for (const lines of FILES) {
      const text = `module example.com/app\n${lines}\n`;
      writeFileSync(join(folder, "go.mod"), text);
      const go = spawnSync("go", ["version"], { cwd: folder, env: { ...env, GOTOOLCHAIN: setting }, encoding: "utf8" });

      expect(selectToolchain(installed, setting, text), lines).toBe(/go1[^\s":]*/.exec(go.stdout + go.stderr)[0]);
    }
  },
);

test("a go from before toolchains never switches", () => {
  expect(selectToolchain("go1.20.14", "", "module app\ngo 1.22\ntoolchain go1.23.0\n")).toBe("go1.20.14");
});

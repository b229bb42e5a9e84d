import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../actions.ts";
import { attempt } from "./shell.ts";

const read = (file: string) => readFileSync(join(ROOT, file), "utf8");

test("the packages and the command have the release's version", () => {
  const versionOf = (folder: string) => JSON.parse(read(`${folder}/package.json`)).version;

  expect(["packages/cli", "packages/core", "packages/cargo-cleaner"].map(versionOf)).toEqual(
    Array(3).fill(versionOf(".")),
  );
});

test("each action.yml and each table of inputs says what the code declares", async () => {
  const checked = await attempt('"$NODE" scripts/generate.ts --check', ROOT, { NODE: process.execPath });

  expect(checked).toMatchObject({ code: 0, stderr: "" });
});

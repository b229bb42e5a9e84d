// Runs the recipe of docs/files.md as it stands there.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../../scripts/actions.ts";
import { filesRepo } from "./fixture.ts";

test("make compiles nothing", async () => {
  const page = readFileSync(join(ROOT, "docs/files.md"), "utf8");
  const [action, { run }] = parse(/## make\s+```yaml([^`]+)/.exec(page)[1]);
  const repo = await filesRepo({}, { from: join(ROOT, "examples/files") });

  await repo.run(action.with, run);

  expect((await repo.run(action.with, run)).stdout).toContain("is up to date");
});

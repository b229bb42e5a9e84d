import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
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

test("each link to a heading finds it", () => {
  const docs = readdirSync(join(ROOT, "docs")).filter((name) => name.endsWith(".md"));
  const anchorsOf = (page: string) =>
    read(page)
      .toLowerCase()
      .match(/(?<=^#+ ).*/gm)
      .map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));

  for (const page of ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", ...docs.map((name) => `docs/${name}`)]) {
    for (const [link, file, anchor] of read(page).matchAll(/\]\(([\w./-]*)#([^)]+)\)/g))
      expect(anchorsOf(file ? join(dirname(page), file) : page), `${page}: ${link}`).toContain(anchor);
  }
});

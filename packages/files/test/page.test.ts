// Runs the recipes of docs/files.md as they stand there. The first job of each downloads a small package.
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../../scripts/actions.ts";
import { ensureCondaPackages } from "../../../scripts/conda-packages.ts";
import { filesRepo } from "./fixture.ts";

const page = readFileSync(join(ROOT, "docs/files.md"), "utf8");

async function twoJobs(tool, files, { env = {}, warm = {}, before = [], ...options } = {}) {
  const [action, { run }] = parse(new RegExp(`## ${tool}\\s+\`\`\`yaml([^\`]+)`).exec(page)[1]);
  const repo = await filesRepo(files, { env, ...options });
  const cold = await repo.run(action.with, run, { before });
  return [cold, await repo.run(action.with, run, { before, env: warm })];
}

test("npm installs with no network", async () => {
  const dependencies = { "is-number": "7.0.0" };
  const integrity = "sha512-41Cifkg6e8TylSpdtTpeLVMqvSBEVzTttHvERD741+pnZ8ANv0004MRL43QKPDlK9cGvNp6NZWZUBlbGXYxxng==";
  const packages = { "": { dependencies }, "node_modules/is-number": { version: "7.0.0", integrity } };
  const files = {
    "package.json": JSON.stringify({ dependencies }),
    "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages }),
    ".npmrc": "audit=false\nupdate-notifier=false\n",
  };

  const [, warm] = await twoJobs("npm", files, { warm: { npm_config_offline: "true" } });

  expect(warm.stdout).toContain("added 1 package");
});

test("make compiles nothing", async () => {
  const [, warm] = await twoJobs("make", {}, { from: join(ROOT, "examples/files") });

  expect(warm.stdout).toContain("is up to date");
});

// These two take most of a minute.
test.runIf(process.env.ALL_RECIPES)("pip downloads no wheel", async () => {
  const env = { PIP_CERT: process.env.PIP_CERT, PIP_DISABLE_PIP_VERSION_CHECK: "1" };

  const [cold, warm] = await twoJobs("pip", { "requirements.txt": "six==1.16.0\n" }, { env });

  expect(cold.stdout).toMatch(/Downloading \S*six/);
  expect(warm.stdout).toMatch(/Using cached \S*six\S*\.whl /);
});

test.runIf(process.env.ALL_RECIPES)("Gradle compiles nothing, and needs no network", async () => {
  const tools = ensureCondaPackages("gradle");
  const files = {
    "settings.gradle": "gradle.startParameter.offline = System.getenv('OFFLINE') != null",
    "build.gradle":
      "plugins { id 'java' }\nrepositories { mavenCentral() }\ndependencies { implementation 'org.slf4j:slf4j-api:2.0.16' }",
    "src/main/java/App.java": "class App { org.slf4j.Logger log; }",
  };
  // Java takes the home from the user's account, not from HOME.
  const env = { PATH: join(tools, "bin") + delimiter + process.env.PATH };
  const before = [{ run: 'echo "GRADLE_USER_HOME=$HOME/.gradle" >> "$GITHUB_ENV"' }];

  const [, warm] = await twoJobs("Gradle", files, { env, before, warm: { OFFLINE: "1" } });

  expect(warm.stdout).toContain("compileJava FROM-CACHE");
});

// Runs the recipes of docs/files.md as they stand there.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { ROOT } from "../../../scripts/actions.ts";
import { filesRepo } from "./fixture.ts";

const page = readFileSync(join(ROOT, "docs/files.md"), "utf8");

async function twoJobs(tool, files, { env = {}, warm = {}, ...options } = {}) {
  const [action, { run }] = parse(new RegExp(`## ${tool}\\s+\`\`\`yaml([^\`]+)`).exec(page)[1]);
  const repo = await filesRepo(files, { env, ...options });
  const cold = await repo.run(action.with, run);
  return [cold, await repo.run(action.with, run, { env: warm })];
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

/** Serves a folder as a package registry does, and lists what was asked for. */
async function registry(script) {
  const folder = mkdtempSync(join(tmpdir(), "registry-"));
  execFileSync("sh", ["-ec", script], { cwd: folder });
  const requests = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    if (!existsSync(join(folder, url))) return response.writeHead(404).end();
    const headers = { "cache-control": "max-age=365000000, immutable", "content-type": "text/html" };
    response.writeHead(200, headers).end(readFileSync(join(folder, url)));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close(() => rmSync(folder, { recursive: true })));
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

test.runIf(process.env.ALL_RECIPES)("pip downloads a wheel once", async () => {
  const wheel = "a-1-py3-none-any.whl";
  const { url, requests } = await registry(`mkdir a-1.dist-info; cd a-1.dist-info; touch RECORD
    printf 'Metadata-Version: 2.1\\nName: a\\nVersion: 1\\n' > METADATA
    printf 'Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n' > WHEEL
    cd ..; python3 -m zipfile -c ${wheel} a-1.dist-info`);
  const env = { PIP_TRUSTED_HOST: "127.0.0.1", PIP_NO_INDEX: "1" };

  const [, warm] = await twoJobs("pip", { "requirements.txt": `a @ ${url}/${wheel}\n` }, { env });

  expect(warm.stdout).toContain("Successfully installed a-1");
  expect(requests).toEqual([`/${wheel}`]);
});

// What must hold for each package manager.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { sweep } from "../../../scripts/sweep.ts";
import { nodeRepo, print } from "./fixture.ts";

const LARGE = 300_000;

describe.each(sweep(["npm", "pnpm 12", "Yarn 4"], ["pnpm 10", "pnpm 11", "Yarn 1"]))("%s", (tool) => {
  test("in a subfolder, a changed lock file moves only the new package, and the old one goes", async () => {
    const repo = await nodeRepo(tool);
    repo.registry.publish("@scope/stable", "1.0.0", { bytes: 4 * LARGE });
    repo.registry.publish("scripted", "1.0.0", { scripts: { postinstall: 'echo binary > "$HOME/installed"' } });
    for (const version of ["1.0.0", "2.0.0"]) repo.registry.publish("moving", version, { bytes: LARGE / 2 });
    const stable = { "@scope/stable": "1.0.0", scripted: "1.0.0" };
    const script = `cd "web app"; ${repo.install}; ${print("@scope/stable", "moving")}`;
    await repo.depend({ ...stable, moving: "1.0.0" }, "web app");
    const cold = await repo.run(script);
    expect(cold.downloaded).toEqual(["moving-1.0.0", "scripted-1.0.0", "stable-1.0.0"]);

    await repo.depend({ ...stable, moving: "2.0.0" }, "web app");
    const changed = await repo.run(script);
    const other = await repo.run(script, { job: "lint", matrix: { node: 22 }, installedFirst: true });

    expect(changed.downloaded).toEqual(["moving-2.0.0"]);
    expect(changed.log).toMatch(
      /pnpm 1[12]/.test(tool) ? /Reused [1-9]\d* of \d+ package files/ : /Reused 2 of 3 packages/,
    );
    expect(other.log).toMatch(/Reused (\d+) of \1 package/);
    expect(changed.counts.bytesUp).toBeLessThan(cold.counts.bytesUp / 5);
    expect([cold.hit, changed.hit, other.hit]).toEqual(["false", "false", "true"]);
    expect(other.stdout).toContain("@scope/stable@1.0.0 moving@2.0.0");
    expect(other.requests).toEqual([]);
    expect(other.counts.uploads).toBe(0);
    // As Cypress does, whose binary is not in its package.
    expect(existsSync(join(other.home, "installed"))).toBe(true);
    expect(await repo.inspect('grep -rah -o "moving@[0-9.]*" . || true; find . -name "moving*.zip"')).not.toMatch(
      /1\.0\.0/,
    );
  });
});

describe.each(sweep(["npm", "pnpm 12", "Yarn 1"], ["pnpm 10", "pnpm 11", "Yarn 4"]))("%s", (tool) => {
  test("saves no token and no local package", async () => {
    const local = (text) => ({ "local/package.json": '{"name":"local","version":"1.0.0"}', "local/index.js": text });
    const repo = await nodeRepo(tool, local('module.exports = "LOCAL-CODE"'));
    repo.registry.publish("signed", "1.0.0", { query: "?token=SECRET" });
    const direct = repo.registry.publish("direct", "1.0.0", { query: "?token=SECRET" });
    await repo.depend({ signed: "1.0.0", direct, local: "file:./local" });

    await repo.run(`${repo.install}; npm pack ./local`);
    const warm = await repo.run(`${repo.install}; ${print("signed", "direct", "local")}`);

    expect(warm.stdout).toContain("signed@1.0.0 direct@1.0.0 LOCAL-CODE");
    expect(warm.downloaded).not.toContain("signed-1.0.0");
    expect(warm.counts.uploads).toBe(0);
    const saved = await repo.inspect(
      'find . "$RUNNER_TEMP"/cache-presets*/*/pnpm -type f -print -exec gzip -dcf {} + || true',
    );
    expect(saved).toContain("signed");
    expect(saved).not.toMatch(/SECRET|LOCAL-CODE|local-file/);
  });
});

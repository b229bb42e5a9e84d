import { execFile } from "node:child_process";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Environment } from "../../src/system/environment.ts";
import type { Desk } from "./fixture.ts";

/** Runs a script with the real `@actions/cache` in a workspace of its own, and returns that. */
export async function withToolkit(desk: Desk, env: Environment, script: string): Promise<string> {
  const workspace = mkdtempSync(join(desk.path, "toolkit-"));
  const program = `import fs from "node:fs";
    import { restoreCache, saveCache } from ${JSON.stringify(import.meta.resolve("@actions/cache"))};
    const PATHS = ["cache-presets-entry"];
    ${script}`;
  await promisify(execFile)(process.execPath, ["--input-type=module", "--eval", program], {
    cwd: workspace,
    env: { PATH: process.env.PATH, HOME: desk.path, RUNNER_TEMP: workspace, GITHUB_WORKSPACE: workspace, ...env },
  });
  return workspace;
}

/** Saves one entry in format 1. `make` is code that writes it at `PATHS[0]`. */
export function saveArchive(desk: Desk, env: Environment, key: string, make: string): Promise<string> {
  const save = `if (await saveCache(PATHS, ${JSON.stringify(key)}, undefined, true) === -1) process.exit(1);`;
  return withToolkit(desk, env, `${make};\n${save}`);
}

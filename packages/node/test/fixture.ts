import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createRepo } from "@cache-presets/core/testing";
import { expect, onTestFinished } from "vitest";
import { releasedAction } from "../../../scripts/actions.ts";
import { sharedFolder } from "../../../scripts/test-run.ts";
import { startRegistry } from "./registry.ts";

export const action = await releasedAction("node");

const installed = (path) => realpathSync(join(import.meta.dirname, "../node_modules", path));
const script = (path) => `"${process.execPath}" "${installed(path)}"`;
const nativePnpm = createRequire(installed("pnpm-12/package.json"))
  .resolve(`@pnpm/exe.${process.platform}-${process.arch}/package.json`)
  .replace(/package\.json$/, "pnpm");

const pnpm = (program) => ({ name: "pnpm", program, lock: "pnpm-lock.yaml", frozen: "install --frozen-lockfile" });
const yarn = (program, flag) => ({ name: "yarn", program, lock: "yarn.lock", frozen: `install ${flag}` });

export const TOOLS = {
  npm: { name: "npm", lock: "package-lock.json", frozen: "ci" },
  "pnpm 10": pnpm(script("pnpm-10/bin/pnpm.cjs")),
  "pnpm 11": pnpm(script("pnpm-11/bin/pnpm.mjs")),
  "pnpm 12": pnpm(`"${nativePnpm}"`),
  "Yarn 1": yarn(script("yarn/bin/yarn.js"), "--frozen-lockfile"),
  "Yarn 4": yarn(script("@yarnpkg/cli-dist/bin/yarn.js"), "--immutable"),
};

/** The package `scripted` is the one whose scripts may run. */
function settings(tool, url) {
  if (tool === "Yarn 4")
    return {
      ".yarnrc.yml": `npmRegistryServer: ${url}\nunsafeHttpWhitelist: [127.0.0.1]\nnodeLinker: node-modules
enableScripts: true\nenableTelemetry: false\nenableImmutableInstalls: false\nenableHardenedMode: false\n`,
    };
  return {
    ".npmrc": `registry=${url}\naudit=false\nupdate-notifier=false\n`,
    ...(tool === "Yarn 1" && { ".yarnrc": "disable-self-update-check true\n" }),
    ...(tool.startsWith("pnpm") && {
      "pnpm-workspace.yaml": "updateNotifier: false\nallowBuilds:\n  scripted: true\n",
    }),
  };
}

/** `npm test` puts the workspace's own pnpm on PATH, and the machine may have one. A fresh runner has none. */
function withoutPnpm(folder, index) {
  if (!existsSync(join(folder, "pnpm"))) return folder;
  return sharedFolder(`path-${index}`, (copy) => {
    for (const name of readdirSync(folder)) if (name !== "pnpm") symlinkSync(join(folder, name), join(copy, name));
  });
}
const outside = process.env.PATH.split(delimiter).filter((folder) => !folder.includes("packages/node/node_modules"));
const PATH = await Promise.all(outside.map(withoutPnpm));

/** As root, Yarn 1 would take a folder of the machine's. */
const OWN_CACHE = { run: 'echo "XDG_CACHE_HOME=$HOME/.cache" >> "$GITHUB_ENV"' };

/** A repository and a registry. The tool is not on PATH until after the action, unless a job says `installedFirst`. */
export async function nodeRepo(tool, files = {}) {
  const { name, program, lock, frozen } = TOOLS[tool];
  const [registry, repo] = await Promise.all([startRegistry(), createRepo({ files: { README: "", ...files } })]);
  const scratch = mkdtempSync(join(tmpdir(), "node-tool-"));
  onTestFinished(async () => {
    registry.close();
    await repo.close();
    rmSync(scratch, { recursive: true });
  });
  const bin = join(scratch, "bin");
  mkdirSync(bin);
  if (program) writeFileSync(join(bin, name), `#!/bin/sh\nexec ${program} "$@"\n`, { mode: 0o755 });
  // As pnpm/action-setup does.
  const setUp = { run: `echo "${bin}" >> "$GITHUB_PATH"; echo "PNPM_HOME=$HOME/setup-pnpm" >> "$GITHUB_ENV"` };
  const env = { PATH: PATH.join(delimiter) };

  async function job(steps, options = {}) {
    registry.requests.length = 0;
    const result = await repo.job({ steps: [OWN_CACHE, ...steps], ...options, env: { ...env, ...options.env } });
    expect(result.status, result.log.slice(-3000)).toBe("success");
    const requests = [...registry.requests];
    const downloaded = requests.flatMap((path) => /([^/]+)\.tgz$/.exec(path)?.[1] ?? []).sort();
    return { ...result, requests, downloaded, hit: result.outputs.cache?.["cache-hit"] };
  }

  async function run(script, { with: inputs, installedFirst, warnings = [], ...options } = {}) {
    const cache = { uses: action, id: "cache", with: inputs };
    const result = await job([...(installedFirst ? [setUp, cache] : [cache, setUp]), { run: script }], options);
    expect(result.warnings).toEqual(warnings);
    return result;
  }

  return {
    ...repo,
    registry,
    install: `${name} ${frozen}`,
    run,
    /** Runs a script with no action. */
    plain: (script, options) => job([setUp, { run: script }], options),
    /** Commits a project, with the lock file that the tool writes for it. */
    async depend(dependencies, folder = ".") {
      const own = { ...settings(tool, registry.url), "package.json": JSON.stringify({ name: "app", dependencies }) };
      await repo.commit(Object.fromEntries(Object.entries(own).map(([file, text]) => [join(folder, file), text])));
      const script = `cd "${folder}"; rm -f ${lock}; ${tool === "Yarn 4" ? `touch ${lock};` : ""} ${name} install`;
      const { workspace } = await job([setUp, { run: script }]);
      await repo.commit({ [join(folder, lock)]: readFileSync(join(workspace, folder, lock)) });
    },
    /** Restores into a fresh home, and runs a script there. */
    inspect: async (script) => (await run(`cd ~; ${script}`, { with: { "save-if": false } })).stdout,
  };
}

export const print = (...names) => `node -p '[${names.map((name) => `require("${name}")`)}].join(" ")'`;

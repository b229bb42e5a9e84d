// Runs a script of this repository on a machine that has only Node 20 or later, so it is plain JavaScript.
//
//   node scripts/bootstrap.js scripts/demo.ts     a .ts file, on the workspace's own Node 24
//   node scripts/bootstrap.js exec turbo …        anything else is for the pinned pnpm
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = dirname(dirname(fileURLToPath(import.meta.url)));
const windows = process.platform === "win32";
const modules = join(root, "node_modules");
const node = join(modules, "node", "bin", windows ? "node.exe" : "node");

/**
 * @param {string} program
 * @param {string[]} args
 * @param {import("node:child_process").SpawnSyncOptions} options
 * @returns {number} the exit code
 */
function run(program, args, options) {
  const { status, error } = spawnSync(program, args, { stdio: "inherit", ...options });
  if (error) console.error(`Cannot run ${program}: ${error.message}. Install Node 20 or later, with its npm.`);
  return status ?? 1;
}

/**
 * npx also puts pnpm on PATH, where turbo looks for it.
 * @param {string[]} args
 * @param {import("node:child_process").StdioOptions} stdio
 * @returns {number} the exit code
 */
function pnpm(args, stdio = "inherit") {
  const { packageManager } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const words = ["--yes", "--loglevel=error", "--", packageManager, ...args];
  const options = { cwd: root, stdio };
  // On Windows npx is a .cmd file, which only a shell runs.
  if (windows) return run(`npx ${words.map((word) => `"${word}"`).join(" ")}`, [], { ...options, shell: true });
  return run("npx", words, options);
}

/** @returns {boolean} */
function installed() {
  const copy = join(modules, ".pnpm", "lock.yaml");
  return existsSync(node) && existsSync(copy) && readFileSync(copy).equals(readFileSync(join(root, "pnpm-lock.yaml")));
}

/** @returns {number} the exit code */
function main() {
  const args = process.argv.slice(2);
  // pnpm runs `prepare` after each install, but only a package needs the bundles.
  const { npm_lifecycle_event: event, npm_config_user_agent: agent, npm_command: command } = process.env;
  if (event === "prepare" && agent?.startsWith("pnpm/") && command !== "pack" && command !== "publish") return 0;

  // An npm around us passes its flags on. With the `--force` of an install from git, pnpm fetches every platform's binaries.
  for (const name of Object.keys(process.env)) {
    if (/^npm_config_(force|global|location|dry_run|json)$/i.test(name)) delete process.env[name];
  }
  Object.assign(process.env, { DO_NOT_TRACK: "1", TURBO_TELEMETRY_DISABLED: "1", npm_config_update_notifier: "false" });
  if (!installed()) {
    const flags = ["--frozen-lockfile", "--prod=false", "--config.confirm-modules-purge=false"];
    // Standard output is for the script: `npm pack` prints the tarball's name there.
    const code = pnpm(["install", ...flags], ["ignore", 2, 2]);
    if (code !== 0) return code;
  }
  if (!args[0]?.endsWith(".ts")) return pnpm(args);
  process.env.PATH = `${join(modules, ".bin")}${delimiter}${process.env.PATH}`;
  return run(node, args, { cwd: root });
}

process.exitCode = main();

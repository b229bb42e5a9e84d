// Real cargo in a scratch folder, with a home of its own and a crate registry on loopback.
import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { releasedCommand } from "../../../scripts/actions.ts";
import { readLockFile } from "../src/index.ts";

const toolchain = join(execFileSync("rustc", ["--print", "sysroot"], { encoding: "utf8" }).trim(), "bin");
const main = await releasedCommand("cargo-cleaner");

export const host = /host: (.+)/.exec(execFileSync(join(toolchain, "rustc"), ["-vV"], { encoding: "utf8" }))[1];
export const day = 24 * 60 * 60 * 1000;
export const layouts = {
  "the old layout": {},
  "the new layout": { RUSTC_BOOTSTRAP: "1", CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT: "true" },
};

export function scratch() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "cargo cleaner ")));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

export function write(directory, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
}

export function manifest(name, rest = "", version = "1.0.0") {
  return `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2021"\n${rest}\n`;
}

export function filesBelow(directory) {
  return readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/** Makes all below a directory older, as if that much time had passed. */
export function age(directory, ms) {
  const before = filesBelow(directory).map((path) => ({ path, stats: lstatSync(path) }));
  for (const { path, stats } of before) utimesSync(path, (stats.atimeMs - ms) / 1000, (stats.mtimeMs - ms) / 1000);
}

/** The names of a plan's units, by verdict. */
export function verdicts(plan) {
  const names = {};
  for (const unit of plan.units) names[unit.verdict] = [...(names[unit.verdict] ?? []), unit.name].sort();
  return names;
}

export function run(command, args, options) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) {
      child[name].on("data", (data) => {
        output[name] += data;
      });
    }
    child.on("error", reject).on("close", (code) => resolve({ code, ...output }));
  });
}

async function startRegistry(directory) {
  const files = new Map();
  const server = createServer((request, response) => {
    response.writeHead(files.has(request.url) ? 200 : 404).end(files.get(request.url));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const url = `http://127.0.0.1:${server.address().port}`;
  files.set("/config.json", JSON.stringify({ dl: `${url}/crates` }));

  function publish(name, version, sources = {}) {
    const folder = `${name}-${version}`;
    write(join(directory, folder), { "Cargo.toml": manifest(name, "", version), "src/lib.rs": "", ...sources });
    const crate = execFileSync("tar", ["czf", "-", folder], { cwd: directory });
    const cksum = createHash("sha256").update(crate).digest("hex");
    const entry = `/${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`.toLowerCase();
    files.set(`/crates/${name}/${version}/download`, crate);
    files.set(
      entry,
      `${files.get(entry) ?? ""}${JSON.stringify({ name, vers: version, deps: [], features: {}, cksum })}\n`,
    );
  }
  return { url, publish };
}

export async function project(files, extraEnv = {}) {
  const base = scratch();
  const [root, home] = [join(base, "project"), join(base, "home")];
  const registry = await startRegistry(join(base, "registry"));
  const env = { PATH: toolchain + delimiter + process.env.PATH, HOME: base, CARGO_HOME: home, ...extraEnv };
  write(root, files);
  write(home, {
    "config.toml": `[source.crates-io]\nreplace-with = "loopback"\n[source.loopback]\nregistry = "sparse+${registry.url}/"\n`,
  });

  /** Runs cargo, and says which targets it compiled. */
  async function cargo(line, moreEnv = {}) {
    const args = line.split(" ");
    if (["build", "check", "test", "doc"].includes(args[0])) args.push("--message-format=json");
    const result = await run("cargo", args, { cwd: root, env: { ...env, ...moreEnv } });
    if (result.code !== 0) throw new Error(`cargo ${line} failed:\n${result.stderr}${result.stdout}`);
    const messages = result.stdout.split("\n").flatMap((text) => (text.startsWith("{") ? [JSON.parse(text)] : []));
    const compiled = messages.filter((message) => message.fresh === false).map((message) => message.target.name);
    return { ...result, compiled: compiled.sort() };
  }

  /** Makes a repository beside the project, or commits to it. */
  function commit(name, sources, submodules = {}) {
    const cwd = join(base, name);
    const settings = ["user.name=test", "user.email=test@example.invalid", "protocol.file.allow=always"];
    const git = (...args) =>
      execFileSync("git", [...settings.flatMap((each) => ["-c", each]), ...args], { cwd, env, stdio: "pipe" });
    write(cwd, sources);
    git("init");
    for (const [path, url] of Object.entries(submodules)) git("submodule", "add", url, path);
    git("add", ".");
    git("commit", "-m", "Change");
    return git("rev-parse", "HEAD").toString().trim();
  }

  return {
    base,
    root,
    home,
    env,
    cargo,
    commit,
    target: join(root, "target"),
    publish: registry.publish,
    write: (more) => write(root, more),
    locked: () => readLockFile(join(root, "Cargo.lock")),
    cleaner: (args, options = {}) => run(process.execPath, [main, ...args], { cwd: root, env, ...options }),
  };
}

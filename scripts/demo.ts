// Builds examples/rust twice through the command, as two CI jobs would: each on a fresh copy, with an empty Cargo home.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const EXAMPLE = fileURLToPath(new URL("../examples/rust", import.meta.url));
const COMMAND = fileURLToPath(new URL("../packages/cli/src/main.ts", import.meta.url));

type Figures = Readonly<Record<string, string | number>>;

/** Wipes the machine of the job before. Only the user's Cargo configuration comes along, since it may name a mirror. */
function freshMachine(disk: string): { workspace: string; env: NodeJS.ProcessEnv } {
  const workspace = join(disk, "checkout");
  const cargoHome = join(disk, "cargo-home");
  const target = join(workspace, "target");
  rmSync(disk, { recursive: true, force: true });
  cpSync(EXAMPLE, workspace, { recursive: true, filter: (path) => basename(path) !== "target" });
  mkdirSync(cargoHome);
  for (const name of ["config", "config.toml"]) {
    const path = join(process.env.CARGO_HOME || join(homedir(), ".cargo"), name);
    if (existsSync(path)) copyFileSync(path, join(cargoHome, name));
  }
  const places = { CARGO_HOME: cargoHome, CARGO_TARGET_DIR: target, CARGO_BUILD_BUILD_DIR: target };
  // A compiler cache of the user's would flatter the cold job.
  return { workspace, env: { ...process.env, ...places, RUSTC_WRAPPER: "", CARGO_TERM_COLOR: "never" } };
}

async function runJob(name: string, folder: string): Promise<Figures> {
  const { workspace, env } = freshMachine(join(folder, "machine"));
  const flags = ["--store", `dir:${join(folder, "store")}`, "--ref", "main", "--default-branch", "main"];
  const build = ["cargo", "run", "--locked", "--", "expenses.json"];
  console.error(`\n${name}: cache-presets run rust -- ${build.join(" ")}`);

  const started = performance.now();
  const child = spawn(process.execPath, [COMMAND, "run", "rust", ...flags, "--", ...build], { cwd: workspace, env });
  let [printed, log] = ["", ""];
  child.stdout.on("data", (text: Buffer) => {
    printed += text;
  });
  child.stderr.on("data", (text: Buffer) => {
    log += text;
    process.stderr.write(text);
  });
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`The ${name.toLowerCase()} build did not finish. The lines above say why.`);

  return {
    "": name,
    "Crates downloaded": log.match(/^ +Downloaded \S+ v\d/gm)?.length ?? 0,
    "Dependencies compiled": log.match(/^ +Compiling \S+ v\S+$/gm)?.length ?? 0,
    "Crates reused": /^rust: Reused (\d+ of \d+)/m.exec(log)?.[1] ?? "none",
    "Layers saved": log.match(/^rust \S+ saved:/gm)?.length ?? 0,
    "Time, with the cache's own": `${((performance.now() - started) / 1000).toFixed(1)} s`,
    "The program prints": printed.trim(),
  };
}

function sideBySide(cold: Figures, warm: Figures): string {
  const line = (label: string): string =>
    label.padEnd(28) + [cold, warm].map((job) => `${job[label]}`.padStart(14)).join("");
  return Object.keys(cold).map(line).join("\n");
}

async function demo(): Promise<void> {
  if (spawnSync("cargo", ["--version"]).status !== 0) {
    throw new Error("The demo needs a Rust toolchain: install one from https://rustup.rs, then run it again.");
  }
  const folder = mkdtempSync(join(tmpdir(), "cache-presets-demo-"));
  // The command gets the terminal's Ctrl-C too. Waiting for it to end lets the folder be removed.
  process.on("SIGINT", () => undefined);
  try {
    const cold = await runJob("Cold", folder);
    const warm = await runJob("Warm", folder);
    console.log(`\n${sideBySide(cold, warm)}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

await demo().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});

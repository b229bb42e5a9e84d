// Runs the command cold, warm and edited on the Rust project, with a store that alone outlasts each job.
//
//   node command.ts PROGRAM
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

const program = resolve(process.argv[2] ?? "");
const scratch = mkdtempSync(join(realpathSync.native(tmpdir()), "command-"));
const [disk, store] = [join(scratch, "disk"), join(scratch, "store")];
const cwd = join(disk, "project");
// The command is to see a laptop: the project's commit is not the one that a CI system names.
const inherited = Object.entries(process.env).filter(([name]) => !/^(CI$|ACT$|GITHUB_)/.test(name));
const env = { ...Object.fromEntries(inherited), CARGO_HOME: join(disk, "cargo") };

function step(...args: string[]): void {
  execFileSync(process.execPath, [join(import.meta.dirname, "job.ts"), ...args], { cwd, env, stdio: "inherit" });
}

try {
  for (const stage of ["cold", "warm", "edited"]) {
    rmSync(disk, { recursive: true, force: true, maxRetries: 5 });
    mkdirSync(cwd, { recursive: true });
    step("write", "rust", stage);
    step("build", "rust", stage, `"${program}" run rust --store "dir:${store}" --`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
}

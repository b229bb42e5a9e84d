import { spawnSync } from "node:child_process";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { refuseInShortSuite } from "./short-suite.ts";

function installed(name: string): boolean {
  const status = spawnSync("dpkg-query", ["--show", "--showformat=${db:Status-Status}", name], { encoding: "utf8" });
  return status.stdout === "installed";
}

/** Installs the Debian packages that a test needs, or throws: a missing tool never skips a test. */
export function ensureDebianPackages(...names: string[]): void {
  refuseInShortSuite(names);
  if (names.every(installed)) return;
  const install = `apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"`;
  // Test suites run side by side, and apt refuses to run twice at once.
  const locked = ["flock", join(tmpdir(), "cache-presets-apt.lock"), "sh", "-c", install, "sh", ...names];
  const [command = "", ...args] = process.getuid?.() === 0 ? locked : ["sudo", "--non-interactive", ...locked];
  const result = spawnSync(command, args, { encoding: "utf8", maxBuffer: 64 * 1024 * 1024 });
  if (result.status !== 0) {
    const cause = result.error?.message ?? result.stderr;
    throw new Error(`These tests need the Debian packages ${names.join(", ")}. Install them and run again.\n${cause}`);
  }
}

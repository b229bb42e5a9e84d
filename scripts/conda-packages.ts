import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { refuseInShortSuite } from "./short-suite.ts";

const ROOT = join(import.meta.dirname, "../node_modules/.cache/conda-forge");

/** The mark comes last, so an install that was cut off starts again. */
const INSTALL = `
prefix=$1; shift
[ -e "$prefix/.installed" ] && exit
installer=$(command -v micromamba || command -v conda) || { echo "Neither micromamba nor conda is on PATH." >&2; exit 1; }
rm -rf "$prefix"
"$installer" create --yes --quiet --prefix "$prefix" --override-channels --channel conda-forge "$@"
touch "$prefix/.installed"`;

/**
 * Installs programs from conda-forge, such as `bazel=9.0.0`, and gives the folder that has their `bin`. It throws if it
 * cannot: a missing tool never skips a test.
 */
export function ensureCondaPackages(...specs: string[]): string {
  refuseInShortSuite(specs);
  const prefix = join(ROOT, specs.join("+").replace(/[^\w.+-]/g, "-"));
  if (existsSync(join(prefix, ".installed"))) return prefix;
  mkdirSync(ROOT, { recursive: true });
  const env = { ...process.env, MAMBA_ROOT_PREFIX: join(ROOT, "root"), CONDA_PKGS_DIRS: join(ROOT, "packages") };
  // Test suites run side by side.
  const args = [join(ROOT, "lock"), "sh", "-ec", INSTALL, "sh", prefix, ...specs];
  const result = spawnSync("flock", args, { env, encoding: "utf8", maxBuffer: 64 * 1024 * 1024 });
  if (result.status === 0) return prefix;
  const cause = result.error?.message ?? result.stderr;
  throw new Error(`These tests need ${specs.join(", ")} from conda-forge, which could not be installed.\n${cause}`);
}

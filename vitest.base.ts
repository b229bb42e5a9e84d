import { globSync } from "node:fs";
import { join } from "node:path";
import { defineConfig, mergeConfig, type ViteUserConfig } from "vitest/config";

/**
 * A package's tests, in two suites. `short` has globs below `test/`, and `except` takes files out again. Those tests
 * need only Node, git and a shell's usual tools. All others are long.
 *
 * `--mode short` and `--mode long` pick a suite. Without a mode, vitest runs both.
 */
export function suites(files: { short: string[]; except?: string[] }, own: ViteUserConfig["test"] = {}) {
  const find = (globs: string[] = []) => globs.flatMap((glob) => globSync(`test/${glob}.test.ts`));
  return defineConfig(({ mode }) => {
    const short = find(files.short).filter((file) => !find(files.except).includes(file));
    const all = find(["**/*"]);
    const test = {
      include: { short, long: all.filter((file) => !short.includes(file)) }[mode] ?? all,
      passWithNoTests: mode === "short" || mode === "long",
      globalSetup: [join(import.meta.dirname, "scripts/test-run.ts")],
      // Tests run real compilers. These limits only catch a hang.
      testTimeout: 600_000,
      hookTimeout: 600_000,
      // No test may ask the machine that it runs on for its cloud credentials.
      env: { AWS_EC2_METADATA_DISABLED: "true", TEST_SUITE: mode },
      maxWorkers: 2,
      maxConcurrency: 3,
    };
    return mergeConfig({ test }, { test: own });
  });
}

export default suites({ short: [] });

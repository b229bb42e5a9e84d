import { type Environment, runTool } from "@cache-presets/core";

/**
 * The first line that a program prints of its version, or nothing if it is missing or fails. The checkout can choose
 * the program, so it gets none of the tokens that the runner keeps from `run` steps.
 */
export async function toolVersion(
  [program, ...args]: readonly [string, ...string[]],
  cwd: string,
  env: Environment,
): Promise<string> {
  const open = Object.entries(env).filter(([name]) => !/^(ACTIONS|INPUT|STATE)_/.test(name));
  const result = await runTool(program, args, { cwd, env: Object.fromEntries(open) });
  return (result?.code === 0 && result.stdout.trim().split(/\r?\n/)[0]) || "";
}

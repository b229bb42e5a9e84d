import { isCi } from "./environment.ts";
import { runTool, type ToolOptions } from "./tool.ts";

/** What git prints, less the last line end. `undefined` if git is missing or fails. */
export async function runGit(args: readonly string[], options: ToolOptions): Promise<string | undefined> {
  // A container job's checkout belongs to another user, and git would refuse it. The job is about to run its code anyway.
  const trust = isCi(options.env) ? ["-c", "safe.directory=*"] : [];
  const result = await runTool("git", [...trust, ...args], options);
  return result?.code === 0 ? result.stdout.replace(/\r?\n$/, "") : undefined;
}

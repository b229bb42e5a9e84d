import { execFile } from "node:child_process";
import type { Environment } from "./environment.ts";

export interface ToolResult {
  readonly code: number;
  readonly stdout: string;
  readonly stderr: string;
}

export interface ToolOptions {
  readonly cwd: string;
  readonly env: Environment;
  /** `latin1` gives one character for each byte of the output. Not on Windows, where all names are text. */
  readonly encoding?: "latin1";
}

/** Runs a program without a shell and without echo. Resolves to `undefined` if there is no such program. */
export function runTool(
  command: string,
  args: readonly string[],
  options: ToolOptions,
): Promise<ToolResult | undefined> {
  if (process.platform === "win32") return runOnWindows(command, args, options);
  return new Promise((resolve, reject) => {
    const child = execFile(command, args, { ...options, maxBuffer: 512 * 1024 * 1024 }, (error, stdout, stderr) => {
      if (error?.code === "ENOENT" || error?.code === "EACCES") resolve(undefined);
      else if (typeof error?.code === "string") reject(error);
      else resolve({ code: error ? (error.code ?? 1) : 0, stdout, stderr });
    });
    child.stdin?.end();
  });
}

/** Node will not start `.cmd` and `.bat` shims by itself. The toolkit finds them and quotes their arguments. */
async function runOnWindows(
  command: string,
  args: readonly string[],
  options: ToolOptions,
): Promise<ToolResult | undefined> {
  const { getExecOutput } = await import("@actions/exec");
  const env = options.env as Record<string, string>;
  try {
    const settings = { cwd: options.cwd, env, silent: true, ignoreReturnCode: true, input: Buffer.alloc(0) };
    const { exitCode, stdout, stderr } = await getExecOutput(`"${command}"`, [...args], settings);
    return { code: exitCode, stdout, stderr };
  } catch (error) {
    if (error instanceof Error && error.message.startsWith("Unable to locate executable")) return undefined;
    throw error;
  }
}

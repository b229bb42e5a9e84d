/** Runs a script's work. A failure prints its message and the usage, not a stack. */
export async function runScript(usage: string, work: () => void | Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    console.error(`${error instanceof Error ? error.message : error}\nUsage: ${usage}`);
    process.exitCode = 1;
  }
}

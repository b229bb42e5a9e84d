// What the test files of one run share. Nothing outlasts the run, so nothing can be stale.
import { chmodSync, existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Vitest's global setup. `.ci/run` gives all packages of a suite one folder, and removes it itself. */
export default function setUp(): (() => void) | undefined {
  if (process.env.TEST_RUN_FOLDER) return undefined;
  const folder = mkdtempSync(join(tmpdir(), "cache-presets-run-"));
  // Some jobs run as another user.
  chmodSync(folder, 0o755);
  process.env.TEST_RUN_FOLDER = folder;
  // Every step would compile its bundle again, which is a sixth of a short job.
  process.env.NODE_COMPILE_CACHE = join(folder, "compiled");
  return () => rmSync(folder, { recursive: true, force: true });
}

function inRunFolder(name: string): string {
  const folder = process.env.TEST_RUN_FOLDER;
  if (!folder) throw new Error("This needs vitest, with a configuration from vitest.base.ts.");
  return join(folder, name);
}

const folders = new Map<string, Promise<string>>();

/** A folder that the first test file to ask for it fills. Tests must not change it. */
export function sharedFolder(name: string, fill: (folder: string) => unknown): Promise<string> {
  const folder = folders.get(name) ?? fillAside(inRunFolder(name), fill);
  folders.set(name, folder);
  return folder;
}

async function fillAside(folder: string, fill: (folder: string) => unknown): Promise<string> {
  if (existsSync(folder)) return folder;
  const draft = mkdtempSync(`${folder}-`);
  chmodSync(draft, 0o755);
  await fill(draft);
  // Another file may have been quicker.
  try {
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

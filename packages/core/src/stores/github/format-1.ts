// Entries that release 1.0 wrote: tar archives, which `@actions/cache` made and so reads.
import { fork } from "node:child_process";
import { once } from "node:events";
import { existsSync, lstatSync, readdirSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Environment } from "../../system/environment.ts";
import { DamagedError } from "../../system/errors.ts";
import type { PackFile, StoreContext } from "../store.ts";
import { ENTRY_FILE } from "./envelope.ts";

const TICK_MS = 250;

/** Without the program, the library makes and sees only gzip archives, under a version of their own. */
export function hasZstd(env: Environment): boolean {
  const name = process.platform === "win32" ? "zstd.exe" : "zstd";
  return (env.PATH ?? env.Path ?? "").split(delimiter).some((folder) => folder && existsSync(join(folder, name)));
}

/** The bytes of a file, or of a folder of pieces. `undefined` for anything else. */
function sizeOf(path: string): number | undefined {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.isFile() ? stats.size : undefined;
  const sizes = readdirSync(path).map((name) => lstatSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0);
  return sizes.reduce((sum, size) => sum + size, 0);
}

/** Throws a `DamagedError` for any failure, as the library does not tell a miss from an outage or a broken archive. */
export async function restoreArchive(key: string, maxBytes: number, context: StoreContext): Promise<PackFile> {
  const { env, temp, signal } = context;
  // The library hands paths to tar unquoted, so a space in one splits it.
  const folder = await mkdtemp(join(/\s/.test(temp) ? tmpdir() : temp, "entry-"));
  const path = join(folder, ENTRY_FILE);
  const release = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
  const child = fork(fileURLToPath(new URL(`./github-client${extname(import.meta.url)}`, import.meta.url)), [key], {
    cwd: folder,
    env: { ...env, GITHUB_WORKSPACE: folder, RUNNER_TEMP: folder, RUNNER_DEBUG: "" },
    execArgv: [],
    stdio: ["ignore", "pipe", "ignore", "ipc"],
  });
  let transferred = 0;
  child.stdout?.on("data", (text: Buffer) => {
    transferred = Number(/Cache Size: .*\((\d+) B\)/.exec(text.toString())?.[1] ?? transferred);
  });
  const watch = setInterval(() => {
    if (child.connected && (signal.aborted || (sizeOf(path) ?? 0) > maxBytes)) child.disconnect();
  }, TICK_MS);
  const [code] = await once(child, "exit").finally(() => clearInterval(watch));
  const size = sizeOf(path);
  if (code === 0 && size !== undefined && size <= maxBytes) return { path, transferred, release };
  await release();
  throw new DamagedError((size ?? 0) > maxBytes ? "it unpacks to more than its stated size" : "it cannot be unpacked");
}

// The process in which `@actions/cache` runs. The library cannot be cancelled, takes its paths from the working
// directory, and tells of faults only by printing them. In a process of its own, each call can be given a folder,
// be listened to, and be abandoned.
import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { restoreCache, saveCache } from "@actions/cache";
import { messageOf } from "../../system/errors.ts";
import { type Arrival, type Call, ENTRY_FILE, type Reply } from "./protocol.ts";
import { CallWatch } from "./watch.ts";

const current = new AsyncLocalStorage<CallWatch>();
const running = new Set<CallWatch>();

const cwd = process.cwd();
process.cwd = (): string => current.getStore()?.call.folder ?? cwd;
Object.assign(process.env, {
  // GNU tar moves 10 kB at a time unless told otherwise, and spends half of its time on the system calls.
  TAR_OPTIONS: "--blocking-factor=256",
  // The tar of macOS would add a `._` file beside each piece that has extended attributes.
  COPYFILE_DISABLE: "1",
  // zstd's default. It has to be set for a call to be given another.
  ZSTD_CLEVEL: process.env.ZSTD_CLEVEL || "3",
});
process.env = new Proxy(process.env, {
  get(env, name: string): string | undefined {
    if (name === "GITHUB_WORKSPACE" || name === "RUNNER_TEMP") return process.cwd();
    return name === "ZSTD_CLEVEL" && current.getStore()?.call.hasty ? "1" : env[name];
  },
});
process.stdout.write = (text: unknown): boolean => {
  current.getStore()?.heard(String(text));
  return true;
};
subscribe("http.client.request.created", (message) => {
  current.getStore()?.requested((message as { request: ClientRequest }).request);
});
subscribe("child_process", (message) => current.getStore()?.started((message as { process: ChildProcess }).process));

function tell(message: Arrival | Reply): void {
  if (process.connected) process.send?.(message);
}

async function perform({ action, keys }: Call): Promise<string | undefined> {
  const [key = "", ...others] = keys;
  if (action === "save") return (await saveCache([ENTRY_FILE], key, undefined, true)) === -1 ? undefined : key;
  return restoreCache([ENTRY_FILE], key, others, { lookupOnly: action === "lookup" }, true);
}

async function answer(call: Call): Promise<Reply> {
  const watch = new CallWatch(call, () => tell({ arrived: call.id }));
  running.add(watch);
  try {
    return watch.reply(await Promise.race([current.run(watch, perform, call), watch.givenUp]));
  } catch (error) {
    watch.heard(`::error::${messageOf(error)}`);
    return watch.reply(undefined);
  } finally {
    watch.stop();
    running.delete(watch);
  }
}

process.on("message", async (call: Call) => tell(await answer(call)));
// An abandoned call may still throw from a stream's handler. That must not end the calls beside it.
process.on("uncaughtException", (error) => current.getStore()?.heard(`::error::${error.message}`));
process.on("disconnect", () => {
  for (const watch of running) watch.stop();
  process.exit();
});
if (process.connected) process.send?.("ready");
else process.exit();

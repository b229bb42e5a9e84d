// The process in which `@actions/cache` runs. The library cannot be cancelled, takes its paths from the working
// directory, and tells of faults only by printing them. In a process of its own, each call can be given a folder,
// be listened to, and be abandoned.
import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { restoreCache, saveCache } from "@actions/cache";
import { messageOf } from "../errors.ts";
import { type Call, ENTRY_FILE, type Reply } from "./github-protocol.ts";
import { CallWatch } from "./github-watch.ts";

const current = new AsyncLocalStorage<CallWatch>();
const running = new Set<CallWatch>();

const cwd = process.cwd();
process.cwd = (): string => current.getStore()?.call.folder ?? cwd;
process.env = new Proxy(process.env, {
  get: (env, name: string): string | undefined =>
    name === "GITHUB_WORKSPACE" || name === "RUNNER_TEMP" ? process.cwd() : env[name],
});
process.stdout.write = (text: unknown): boolean => {
  current.getStore()?.heard(String(text));
  return true;
};
subscribe("http.client.request.created", (message) => {
  current.getStore()?.requested((message as { request: ClientRequest }).request);
});
subscribe("child_process", (message) => current.getStore()?.started((message as { process: ChildProcess }).process));

async function perform({ action, keys }: Call): Promise<string | undefined> {
  const [key = "", ...others] = keys;
  if (action === "save") return (await saveCache([ENTRY_FILE], key, undefined, true)) === -1 ? undefined : key;
  return restoreCache([ENTRY_FILE], key, others, { lookupOnly: action === "lookup" }, true);
}

async function answer(call: Call): Promise<Reply> {
  const watch = new CallWatch(call);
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

process.on("message", async (call: Call) => {
  const reply = await answer(call);
  if (process.connected) process.send?.(reply);
});
// An abandoned call may still throw from a stream's handler. That must not end the calls beside it.
process.on("uncaughtException", (error) => current.getStore()?.heard(`::error::${error.message}`));
process.on("disconnect", () => {
  for (const watch of running) watch.stop();
  process.exit();
});
if (process.connected) process.send?.("ready");
else process.exit();

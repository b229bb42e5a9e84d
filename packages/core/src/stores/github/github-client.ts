// Restores one entry of format 1 into the working directory. `@actions/cache` cannot be cancelled, and takes its paths from
// the environment, so it gets a process of its own.
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import { restoreCache } from "@actions/cache";
import { ENTRY_FILE } from "./envelope.ts";

const SILENT_SECONDS = 10;

const programs: ChildProcess[] = [];
const requests = new Set<ClientRequest>();
let [received, silence] = [0, 0];

function exit(code: number): never {
  for (const program of programs) program.kill();
  process.exit(code);
}

subscribe("child_process", (message) => programs.push((message as { process: ChildProcess }).process));
subscribe("http.client.request.start", (message) => {
  const { request } = message as { request: ClientRequest };
  requests.add(request.once("close", () => requests.delete(request)));
});
// The library would wait for minutes.
setInterval(() => {
  const now = [...requests].reduce((sum, { socket }) => sum + (socket?.bytesRead ?? 0), 0);
  [received, silence] = [now, requests.size > 0 && now === received ? silence + 1 : 0];
  if (silence >= SILENT_SECONDS) exit(1);
}, 1000);
process.on("disconnect", () => exit(1));
if (!process.connected) exit(1);

const key = process.argv[2] ?? "";
exit((await restoreCache([ENTRY_FILE], key, [key], undefined, true)) === key ? 0 : 1);

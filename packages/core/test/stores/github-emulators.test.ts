// The client against servers that others wrote: Microsoft's Azurite for v2's blobs, and act for v1. They are slow to
// install, so this file runs only when STORE_EMULATORS names a folder with both. CONTRIBUTING.md says how to fill it.
import { type ChildProcess, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { describe, expect, vi } from "vitest";
import { BLOCK_BYTES } from "../../src/stores/blocks.ts";
import type { Environment } from "../../src/system/environment.ts";
import { DamagedError } from "../../src/system/errors.ts";
import { chunked, type Desk, key, newest, readBlob, test } from "./fixture.ts";
import { githubStore } from "./kinds.ts";
import { listen } from "./stand-in.ts";
import { saveArchive } from "./toolkit.ts";

const folder = process.env.STORE_EMULATORS ?? "";
const PATIENCE = { timeout: 120_000, interval: 200 };

function start(desk: Desk, command: string, args: string[], env = {}): { output(): string } {
  const child: ChildProcess = spawn(command, args, {
    cwd: desk.path,
    env: { PATH: process.env.PATH, HOME: desk.path, ...env },
  });
  const exited = once(child, "exit");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", (text) => (output += text));
  desk.closing({ close: () => child.kill() && exited });
  return { output: () => output };
}

/** Twirp calls that hand out Azurite's addresses. The first address of each download has expired. */
async function startAzurite(desk: Desk): Promise<Environment> {
  const accountKey = randomBytes(32).toString("base64");
  const main = join(folder, "node_modules/azurite/dist/src/blob/main.js");
  const flags =
    "--blobHost 127.0.0.1 --blobPort 0 --inMemoryPersistence --disableTelemetry --silent --skipApiVersionCheck";
  const { output } = start(desk, process.execPath, [main, ...flags.split(" ")], {
    AZURITE_ACCOUNTS: `cache:${accountKey}`,
  });
  await vi.waitFor(() => expect(output()).toMatch(/listens on http/), PATIENCE);
  const azure = createRequire(import.meta.resolve("@actions/cache"))("@azure/storage-blob");
  const address = `${/listens on (\S+)/.exec(output())?.[1]}/cache/entries`;
  const container = new azure.ContainerClient(address, new azure.StorageSharedKeyCredential("cache", accountKey));
  await container.create();
  const sign = (name: string, permissions: string, seconds: number): Promise<string> =>
    container.getBlobClient(name).generateSasUrl({
      permissions: azure.BlobSASPermissions.parse(permissions),
      expiresOn: new Date(Date.now() + seconds * 1000),
    });
  const stored: string[] = [];
  const asked = new Set<string>();

  async function answer(method: string, { key, restore_keys = [], size_bytes = "" }): Promise<object> {
    if (method === "CreateCacheEntry") return { ok: true, signedUploadUrl: await sign(key, "cw", 600) };
    if (method === "FinalizeCacheEntryUpload") {
      stored.push(key);
      return {
        ok: (await container.getBlobClient(key).getProperties()).contentLength === Number(size_bytes),
        entryId: "1",
      };
    }
    const matchedKey = restore_keys.map((prefix) => stored.findLast((name) => name.startsWith(prefix))).find(Boolean);
    if (!matchedKey) return {};
    const seconds = asked.has(matchedKey) ? 600 : -600;
    asked.add(matchedKey);
    return { ok: true, matchedKey, signedDownloadUrl: await sign(matchedKey, "r", seconds) };
  }

  const twirp = await listen(async (request, reply) => {
    reply.end(JSON.stringify(await answer(request.url?.split("/").at(-1) ?? "", await json(request))));
  });
  return {
    ACTIONS_CACHE_SERVICE_V2: "true",
    ACTIONS_RESULTS_URL: `http://${desk.closing(twirp).host}/`,
    ACTIONS_RUNTIME_TOKEN: "t",
  };
}

/** act serves its cache for as long as a workflow runs, so this one notes its variables and waits. */
async function startAct(desk: Desk): Promise<Environment> {
  const [noted, workflows] = [join(desk.path, "variables"), join(desk.path, ".github/workflows")];
  const run = `echo "$ACTIONS_CACHE_URL $ACTIONS_RUNTIME_TOKEN" > ${noted}.part; mv ${noted}.part ${noted}; exec sleep 600`;
  mkdirSync(workflows, { recursive: true });
  writeFileSync(
    join(workflows, "wait.yml"),
    JSON.stringify({ on: "push", jobs: { wait: { "runs-on": "here", steps: [{ run }] } } }),
  );
  const flags =
    "push -P here=-self-hosted --cache-server-addr 127.0.0.1 --artifact-server-addr 127.0.0.1 --container-daemon-socket -";
  const { output } = start(desk, join(folder, "act/bin/act"), flags.split(" "), { ACT_DISABLE_VERSION_CHECK: "1" });
  await vi.waitFor(() => expect(existsSync(noted), output()).toBe(true), PATIENCE);
  const [ACTIONS_CACHE_URL, ACTIONS_RUNTIME_TOKEN] = readFileSync(noted, "utf8").trim().split(" ");
  return { ACTIONS_CACHE_URL, ACTIONS_RUNTIME_TOKEN };
}

describe.runIf(folder)("against an emulator", () => {
  test.for([
    ["Azurite", startAzurite],
    ["act", startAct],
  ] as const)(
    "%s gives back manifests, blobs, ranges and the toolkit's archives",
    async ([, startServer], { desk }) => {
      const env = await startServer(desk);
      const [writer, reader] = [desk.open(githubStore, { env }), desk.open(githubStore, { env })];
      const contents = [Buffer.alloc(2 * BLOCK_BYTES + 5, randomBytes(1009)), randomBytes(1000), Buffer.alloc(0)];

      const ids = await Promise.all(contents.map(async (bytes) => (await writer.writeBlob(chunked(bytes))).id));
      await writer.putManifest(key("abcd"), Buffer.from("manifest"), ids);
      await saveArchive(desk, env, [...key("e"), "0000000000000000000"].join("."), `fs.writeFileSync(PATHS[0], "old")`);

      expect([await newest(reader, key("f")), await reader.hasPack("cp-pack-v2-none")]).toEqual([undefined, false]);
      expect([await newest(reader, key("ab"), key("e")), await newest(reader, key("f"), key("e"))]).toEqual([
        "manifest",
        "old",
      ]);
      for (const [index, id] of ids.entries()) expect((await readBlob(reader, id))?.equals(contents[index])).toBe(true);
      const [from, to] = [BLOCK_BYTES - 10, BLOCK_BYTES + 10];
      expect(await readBlob(reader, ids[0], from, to)).toEqual(contents[0].subarray(from, to));
      for (const first of [990, 1000])
        await expect(readBlob(reader, ids[1], first, 1001)).rejects.toThrow(DamagedError);
    },
  );
});

import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { cp, lstat, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { DamagedError, StoreError } from "../../system/errors.ts";
import { type Key, MAX_MANIFEST_BYTES, type Store, type StoreContext, type StoredPack, uniqueName } from "../store.ts";
import { type Arrival, type Call, ENTRY_FILE, entrySize, type Reply } from "./protocol.ts";

/** The parent's end of github-client.ts. */
class Client {
  private readonly child: ChildProcess;
  private readonly waiting = new Map<number, { onReply(reply: Reply): void; onArrival?(): void }>();
  private readonly ready: Promise<unknown>;
  /** Rejects when the time is up or the process is gone. */
  private readonly ended: Promise<never>;
  private readonly exited: Promise<unknown>;
  private calls = 0;

  constructor({ env, temp, signal }: StoreContext) {
    const entry = fileURLToPath(new URL(`./github-client${extname(import.meta.url)}`, import.meta.url));
    // With debug logging on, the library would list each archive first.
    const quiet = { ...env, RUNNER_DEBUG: "" };
    // Frequent minor collections free the socket's buffers. Otherwise they pile up and set off full ones, at twice the CPU.
    const execArgv = ["--max-semi-space-size=1"];
    this.child = fork(entry, { cwd: temp, env: quiet, execArgv, stdio: ["ignore", "ignore", "ignore", "ipc"] });
    this.ready = new Promise((resolve) => this.child.once("message", resolve));
    this.child.on("message", (message: Arrival | Reply | "ready") => {
      if (message === "ready") return;
      if ("arrived" in message) this.waiting.get(message.arrived)?.onArrival?.();
      else this.waiting.get(message.id)?.onReply(message);
    });
    this.exited = once(this.child, "exit").catch((error: unknown) => error);
    this.ended = new Promise((_, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason), { once: true });
      this.exited.then(() => reject(new StoreError(`the cache client stopped (${entry})`)));
    });
    // Nobody may be waiting when it ends.
    this.ended.catch(() => undefined);
  }

  async call(call: Omit<Call, "id">, onArrival?: () => void): Promise<Reply> {
    await Promise.race([this.ended, this.ready]);
    const id = this.calls++;
    const replied = new Promise<Reply>((onReply) => this.waiting.set(id, { onReply, onArrival }));
    // If the send fails the process is gone, and `ended` says so.
    this.child.send({ ...call, id }, () => undefined);
    const reply = await Promise.race([replied, this.ended]).finally(() => this.waiting.delete(id));
    if (reply.fault?.outage) throw new StoreError(reply.fault.message);
    return reply;
  }

  async close(): Promise<void> {
    // Only a process with calls under way has programs of its own to end first.
    if (this.calls > 0 && this.child.connected) this.child.disconnect();
    else this.child.kill();
    await this.exited;
  }
}

const PACK_PREFIX = "cp-pack-";

const remove = (folder: string): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 3 });
const prefixOf = (key: Key): string => `${key.join(".")}.`;

/** The Actions cache. Each manifest and each pack is one entry, under a key that is never used twice. */
export function githubStore(context: StoreContext): Store {
  const available = context.env.ACTIONS_RESULTS_URL || context.env.ACTIONS_CACHE_URL;
  let client: Client | undefined;
  // The library hands paths to tar unquoted, so a space in one splits it.
  const entries = /\s/.test(context.temp) ? tmpdir() : context.temp;
  const newFolder = (): Promise<string> => mkdtemp(join(entries, "entry-"));

  function call(request: Omit<Call, "id">, onArrival?: () => void): Promise<Reply> {
    context.signal.throwIfAborted();
    if (!available) throw new StoreError("this runner offers no cache service");
    client ??= new Client(context);
    return client.call(request, onArrival);
  }

  async function lookUp(keys: string[]): Promise<string | undefined> {
    const reply = await call({ action: "lookup", keys, folder: context.temp });
    if (reply.fault) throw new StoreError(reply.fault.message);
    return reply.key;
  }

  async function download(
    keys: string[],
    maxBytes: number,
    onArrival?: () => void,
    triesLeft = 1,
  ): Promise<(Reply & { folder: string }) | undefined> {
    const folder = await newFolder();
    const reply = await call({ action: "restore", keys, folder, maxBytes }, onArrival);
    const size = reply.key ? entrySize(folder) : undefined;
    if (size !== undefined && size <= maxBytes) return { ...reply, folder };
    await remove(folder);
    if (!reply.key && !reply.fault) return undefined;
    // A transfer that broke off looks the same as an entry that was stored broken.
    if (reply.fault && triesLeft > 0) return download(keys, maxBytes, onArrival, triesLeft - 1);
    const what = keys[0]?.startsWith(PACK_PREFIX) ? "pack" : "manifest";
    throw new DamagedError(`${what} unreadable (${reply.fault?.message ?? "it is not of the stated size"})`);
  }

  async function upload(prefix: string, write: (path: string) => Promise<void>, hasty?: boolean): Promise<StoredPack> {
    const folder = await newFolder();
    try {
      await write(join(folder, ENTRY_FILE));
      const save = (): Promise<Reply> => call({ action: "save", keys: [prefix + uniqueName()], folder, hasty });
      const first = await save();
      const { key, transferred, fault } = first.key ? first : await save();
      if (!key) throw new StoreError(fault?.message);
      return { id: key, transferred };
    } finally {
      await remove(folder);
    }
  }

  async function readManifest(keys: string[]): Promise<{ id: string; bytes: Buffer } | undefined> {
    const entry = await download(keys, MAX_MANIFEST_BYTES);
    if (!entry?.key) return undefined;
    const path = join(entry.folder, ENTRY_FILE);
    const bytes = (await lstat(path)).isFile() ? await readFile(path) : undefined;
    await remove(entry.folder);
    if (!bytes) throw new DamagedError("manifest unreadable (it is not one file)");
    return { id: entry.key, bytes };
  }

  return {
    name: "github",

    async find(prefixes, options) {
      const keys = prefixes.map(prefixOf);
      // One call finds and downloads. Only if the download fails does it take another to learn which entry that was.
      const ahead = options?.lookupOnly
        ? "not tried"
        : await readManifest(keys).catch((error: unknown) =>
            error instanceof DamagedError ? error : Promise.reject(error),
          );
      const id = ahead === "not tried" || ahead instanceof DamagedError ? await lookUp(keys) : ahead?.id;
      const index = keys.findIndex((key) => id?.startsWith(key));
      if (id === undefined || index < 0) return undefined;
      const read = async (): Promise<Buffer> => {
        if (ahead instanceof DamagedError) throw ahead;
        const manifest = ahead === "not tried" ? await readManifest([id]) : ahead;
        if (!manifest) throw new DamagedError("the manifest was evicted");
        return manifest.bytes;
      };
      return { id, index, read };
    },

    putManifest: (key, manifest) => upload(prefixOf(key), (path) => writeFile(path, manifest)),

    async getPack(id, size, onArrival) {
      const entry = await download([id], size, onArrival);
      if (!entry) return undefined;
      return {
        path: join(entry.folder, ENTRY_FILE),
        transferred: entry.transferred,
        release: () => remove(entry.folder),
      };
    },

    hasPack: async (id) => (await lookUp([id])) === id,

    putPack: (source, options) =>
      upload(
        PACK_PREFIX,
        (path) => rename(source, path).catch(() => cp(source, path, { recursive: true })),
        options?.shortLived,
      ),

    takesPieces: true,

    warmUp() {
      if (available) client ??= new Client(context);
    },

    close: async () => client?.close(),
  };
}

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { copyFileSync, statSync } from "node:fs";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { messageOf } from "../../system/errors.ts";
import { type ScratchFolder, scratchFolder } from "../scratch.ts";
import { readBlobCall } from "./blobs.ts";
import { type Call, type Caller, type Reply, refusal } from "./call.ts";
import { Link } from "./link.ts";
import { sendReply } from "./reply.ts";
import { EntryTable, type Slot } from "./table.ts";
import type { CacheEntry, CacheService, Counts, Faults, LoggedRequest, ServiceOptions } from "./types.ts";
import { readV1Call } from "./v1.ts";
import { readV2Call } from "./v2.ts";

/** Starts a stand-in for the Actions cache on loopback. The real `@actions/cache` talks to it. */
export async function startCacheService(options: ServiceOptions = {}): Promise<CacheService> {
  // Without time-outs: tests hang requests, and benchmarks send gigabytes over a slow link.
  const server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return new Service(server, options);
}

class Service implements CacheService {
  readonly url: string;
  readonly requests: LoggedRequest[] = [];
  faults: Faults | undefined;
  readonly #server: Server;
  readonly #options: ServiceOptions;
  readonly #folder: ScratchFolder = scratchFolder("cache-service-");
  readonly #table: EntryTable;
  readonly #link: Link;
  readonly #callers = new Map<string, Caller>();
  readonly #signatures = new Map<string, { caller: Caller; slot: Slot; until: number }>();
  readonly #admitted = { uploads: [] as number[], downloads: [] as number[] };

  constructor(server: Server, options: ServiceOptions) {
    this.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
    this.faults = options.faults;
    this.#server = server;
    this.#options = options;
    this.#table = new EntryTable(this.#folder.path, options);
    this.#link = new Link(options.link);
    server.on("request", (request, response) => {
      this.#serve(request, response).catch((error: unknown) => {
        if (response.headersSent || request.readableAborted) response.destroy();
        else response.writeHead(400).end(JSON.stringify(refusal(400, messageOf(error)).json));
      });
    });
  }

  env(ref?: string, base?: string): Record<string, string> {
    const defaultRef = fullRef(this.#options.defaultBranch ?? "main");
    const own = ref ? fullRef(ref) : defaultRef;
    const token = randomUUID();
    this.#callers.set(token, { token, ref: own, readable: [own, ...(base ? [fullRef(base)] : []), defaultRef] });
    if (this.#options.protocol === "v1") return { ACTIONS_RUNTIME_TOKEN: token, ACTIONS_CACHE_URL: this.url };
    return { ACTIONS_RUNTIME_TOKEN: token, ACTIONS_RESULTS_URL: this.url, ACTIONS_CACHE_SERVICE_V2: "true" };
  }

  counts(requests: readonly LoggedRequest[] = this.requests): Counts {
    const of = (kind: string): LoggedRequest[] => requests.filter((request) => request.kind === kind);
    const bytes = (kind: string): number => of(kind).reduce((sum, request) => sum + request.bytes, 0);
    return {
      uploads: of("finalize").filter(({ status }) => status !== undefined && status < 300).length,
      lookups: of("lookup").length,
      downloads: of("download").filter(({ method }) => method === "GET").length,
      bytesUp: bytes("upload"),
      bytesDown: bytes("download"),
    };
  }

  entries(): CacheEntry[] {
    return this.#table.all().map(toEntry);
  }

  add({ key, version, ref, path }: Parameters<CacheService["add"]>[0]): void {
    const slot = this.#table.reserve(ref, key, version);
    if (!slot) throw new Error(`The service has "${key}" already.`);
    copyFileSync(path, slot.path);
    this.#table.finalize(slot, statSync(path).size);
  }

  evict(which: (entry: CacheEntry) => boolean = () => true): CacheEntry[] {
    const slots = this.#table.all().filter((slot) => which(slot));
    for (const slot of slots) this.#table.remove(slot);
    return slots.map(toEntry);
  }

  damage(which: (entry: CacheEntry) => boolean, how: "cut" | "corrupt"): CacheEntry[] {
    const slots = this.#table.all().filter((slot) => which(slot));
    for (const slot of slots) this.#table.damage(slot, how);
    return slots.map(toEntry);
  }

  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
    this.#folder.remove();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const call = await this.#read(request);
    if ("status" in call) return sendReply(this.#link, response, call);
    const { kind, keys, caller } = call;
    const logged: LoggedRequest = {
      index: this.requests.length,
      kind,
      method: request.method ?? "",
      key: keys[0] ?? "",
      keys,
      ref: caller.ref,
      token: caller.token,
      bytes: 0,
    };
    this.requests.push(logged);
    await this.#link.delay();
    const fault = await this.faults?.(logged);
    if (fault) logged.fault = fault;
    if (fault === "hang") return;
    if (fault === "reset") return void request.socket.resetAndDestroy();
    const refused = typeof fault === "number" ? turnedAway(fault) : this.#overLimit(logged);
    const body = this.#link.carry(request, {
      length: Number(request.headers["content-length"] ?? 2),
      fault,
      count: (bytes) => (logged.bytes += bytes),
    });
    const reply = refused ?? (await call.perform(body));
    logged.status = reply.status;
    if (reply.matched) logged.matched = reply.matched;
    if (reply.file) logged.range = { start: reply.file.start, length: reply.file.length };
    await sendReply(this.#link, response, reply, kind === "upload" ? undefined : logged);
  }

  async #read(request: IncomingMessage): Promise<Call | Reply> {
    const url = new URL(request.url ?? "", this.url);
    const signed = this.#signatures.get(url.searchParams.get("sig") ?? "");
    const caller = signed?.caller ?? this.#callers.get(request.headers.authorization?.replace(/^Bearer /, "") ?? "");
    if (!caller) return refusal(401, "The token is unknown.");
    const sign = (slot: Slot): string => {
      const signature = randomUUID();
      this.#signatures.set(signature, {
        caller,
        slot,
        until: this.#table.now() + (this.#options.signedFor ?? 3_600_000),
      });
      return `${this.url}account/cache/${slot.id}?sig=${signature}`;
    };
    const incoming = { request, url, caller, table: this.#table, options: this.#options, sign };
    const readCall = this.#options.protocol === "v1" ? readV1Call : readV2Call;
    const call = signed ? readBlobCall(incoming, signed.slot) : await readCall(incoming);
    if (!call) return refusal(404, "Not found.");
    const expired = signed && this.#table.now() > signed.until;
    return expired ? { ...call, perform: () => refusal(403, "The signature has expired.") } : call;
  }

  /** A client asks before each download, so it is the lookups that count against that limit. */
  #overLimit({ kind }: LoggedRequest): Reply | undefined {
    const { rateLimits } = this.#options;
    if (!rateLimits || (kind !== "reserve" && kind !== "lookup")) return undefined;
    const limits = rateLimits === true ? { uploads: 200, downloads: 1500 } : rateLimits;
    const name = kind === "reserve" ? "uploads" : "downloads";
    const now = this.#table.now();
    this.#admitted[name] = this.#admitted[name].filter((time) => now - time < 60_000);
    const [oldest = now] = this.#admitted[name];
    if (this.#admitted[name].length >= limits[name]) return turnedAway(429, Math.ceil((oldest + 60_000 - now) / 1000));
    this.#admitted[name].push(now);
    return undefined;
  }
}

function turnedAway(status: number, seconds = 1): Reply {
  const headers = status === 429 ? { "retry-after": `${seconds}` } : undefined;
  return { ...refusal(status, "The cache service refused the request."), headers };
}

function fullRef(ref: string): string {
  return ref.startsWith("refs/") ? ref : `refs/heads/${ref}`;
}

function toEntry({ key, version, ref, size, createdAt, usedAt, path }: Slot): CacheEntry {
  return { key, version, ref, size, createdAt, usedAt, path };
}

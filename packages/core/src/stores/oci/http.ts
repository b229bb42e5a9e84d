import http, { type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import https from "node:https";
import { pipeline, type Readable } from "node:stream";
import { messageOf, StoreError } from "../../system/errors.ts";
import { mayVisit } from "./address.ts";
import { BrokenBodyError, parseRetryAfter, TransientError } from "./retry.ts";

const TICK_MS = 250;
const MAX_REDIRECTS = 5;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;

/** Can be opened again for each attempt. */
export interface Body {
  readonly size: number;
  open(): Readable;
}

export interface Request {
  readonly method: "GET" | "HEAD" | "POST" | "PUT" | "DELETE";
  readonly url: URL;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Body | Buffer;
  /** Takes the body of a 200, which is otherwise read into memory. */
  readonly receive?: (chunks: AsyncIterable<Buffer>) => Promise<void>;
}

export interface Reply {
  readonly status: number;
  /** Who answered, after redirects. */
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** An `Authorization` header, and the one origin that may see it. */
export interface Authorization {
  readonly origin: string;
  readonly header: string;
}

export interface Http {
  /** One attempt, with its redirects. Throws a `TransientError` for what is worth another. */
  send(request: Request, patience: number, authorization?: Authorization): Promise<Reply>;
  close(): Promise<void>;
}

/** Reads a `Location`, `Link` or realm that `from` gave. */
export function nextUrl(location: string, from: URL): URL {
  if (!URL.canParse(location, from.href)) throw new StoreError(`${from.host} sent us on to a malformed address.`);
  const url = new URL(location, from);
  if (mayVisit(url, from)) return url;
  throw new StoreError(`${from.host} sent us on to ${url.protocol}//${url.host}, which is not HTTPS.`);
}

async function agentFor(url: URL, signal: AbortSignal): Promise<http.Agent> {
  if (url.protocol === "http:") return new http.Agent({ keepAlive: true });
  return (await import("./https-agent.ts")).httpsAgent(url, signal);
}

async function collect(chunks: AsyncIterable<Buffer>, url: URL): Promise<Buffer> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new BrokenBodyError(`${url.host} sent a reply of over ${MAX_REPLY_BYTES} bytes.`);
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}

function busy({ url, status, headers }: Reply): TransientError {
  const retryAfter = parseRetryAfter(headers["retry-after"], Date.now());
  const asked = retryAfter ? ` and asks for a pause of ${Math.ceil(retryAfter / 1000)} s` : "";
  return Object.assign(new TransientError(`${url.host} answered ${status}${asked}.`), { retryAfter });
}

async function exchange(request: Request, agent: http.Agent, patience: number, signal: AbortSignal): Promise<Reply> {
  signal.throwIfAborted();
  const { url, method, body } = request;
  const size = Buffer.isBuffer(body) ? body.length : body?.size;
  const length = size === undefined ? {} : { "content-length": size };
  const headers = { "user-agent": "cache-presets", ...length, ...request.headers };
  const outgoing = (url.protocol === "https:" ? https : http).request(url, { method, headers, agent, signal });
  // A registry answers an upload only once it has hashed and filed the blob.
  const allowed = patience + Math.min((size ?? 0) / 256, 60_000);
  const silent = new TransientError(`${url.host} does not answer.`);
  let silence = 0;
  let watchdog: NodeJS.Timeout | undefined;

  async function* chunksOf(incoming: IncomingMessage): AsyncIterable<Buffer> {
    try {
      for await (const chunk of incoming) {
        silence = 0;
        yield chunk;
      }
    } catch (error) {
      throw silence >= allowed ? silent : new BrokenBodyError(`${url.host} cut a reply short: ${messageOf(error)}.`);
    }
  }

  try {
    const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
      // Ticks are counted, not time, so that a spell in which this process was busy is not held against the registry.
      watchdog = setInterval(() => {
        silence += TICK_MS;
        if (silence < allowed) return;
        reject(silent);
        outgoing.destroy();
      }, TICK_MS);
      outgoing.on("response", resolve).on("error", (error: NodeJS.ErrnoException) => {
        reject(new TransientError(`Cannot reach ${url.host}: ${error.message || error.code}.`));
      });
      if (!body || Buffer.isBuffer(body)) return void outgoing.end(body);
      const source = body.open();
      pipeline(source, outgoing, (error) => error && outgoing.destroy(error));
      source.on("data", () => {
        silence = 0;
      });
    });
    const reply = { status: incoming.statusCode ?? 0, url, headers: incoming.headers, body: Buffer.alloc(0) };
    if (reply.status === 408 || reply.status === 429 || reply.status >= 500) throw busy(reply);
    if (reply.status === 200 && request.receive) await request.receive(chunksOf(incoming));
    else return { ...reply, body: await collect(chunksOf(incoming), url) };
    return reply;
  } catch (error) {
    outgoing.destroy();
    throw error instanceof TransientError ? Object.assign(error, { silence }) : error;
  } finally {
    clearInterval(watchdog);
    // An upload that was answered early would otherwise run on.
    if (!outgoing.writableEnded) outgoing.destroy();
  }
}

function follows({ method, body }: Request, status: number): boolean {
  // Such a POST carries a refresh token, which must stay with the host that it was meant for.
  if (method === "POST" && body) return false;
  return [307, 308, ...(method === "GET" || method === "HEAD" ? [301, 302, 303] : [])].includes(status);
}

/** Built on `node:http`, since `fetch` buffers uploads and knows no proxy on Node 20. */
export function openHttp(signal: AbortSignal): Http {
  const agents = new Map<string, Promise<http.Agent>>();

  async function send(request: Request, patience: number, authorization?: Authorization): Promise<Reply> {
    let { url } = request;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const agent = agents.get(url.origin) ?? agentFor(url, signal);
      agents.set(url.origin, agent);
      const secret = authorization?.origin === url.origin ? { authorization: authorization.header } : undefined;
      const hop = { ...request, url, headers: { ...request.headers, ...secret } };
      const reply = await exchange(hop, await agent, patience, signal);
      if (!follows(request, reply.status) || !reply.headers.location) return reply;
      url = nextUrl(reply.headers.location, url);
    }
    throw new StoreError(`${request.url.host} redirects more than ${MAX_REDIRECTS} times.`);
  }

  return {
    send,
    async close(): Promise<void> {
      await Promise.allSettled([...agents.values()].map(async (agent) => (await agent).destroy()));
    },
  };
}

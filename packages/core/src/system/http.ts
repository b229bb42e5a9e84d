import http from "node:http";
import https from "node:https";
import { skewOf } from "./clock.ts";
import { StoreError } from "./errors.ts";
import { exchange, type Reply, type Request } from "./exchange.ts";
import { type Deadline, deadlineIn, retrying } from "./retry.ts";

export type { Body, Reply, Request } from "./exchange.ts";

const MAX_REDIRECTS = 5;

/** An `Authorization` header, and the one origin that may see it. */
export interface Authorization {
  readonly origin: string;
  readonly header: string;
}

export interface Http {
  readonly deadline: Deadline;
  /** One attempt, with its redirects. Throws a `TransientError` for what is worth another. */
  send(request: Request, patience: number, authorization?: Authorization): Promise<Reply>;
  /** With retries. `read` makes sense of the reply, and may ask for another try with a `TransientError`. */
  ask<T>(request: Request, authorization: Authorization | undefined, read: (reply: Reply) => T): Promise<T>;
  /** How far the clock of the last server to answer is ahead of this machine's. */
  skew(): number;
  close(): Promise<void>;
}

export const isSuccess = ({ status }: Reply): boolean => status >= 200 && status < 300;

export function isLoopback(url: URL): boolean {
  return /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(url.hostname);
}

/** Whether a server may send us on to `url`. Plain HTTP never follows HTTPS, nor leads off this machine. */
export function mayVisit(url: URL, from: URL): boolean {
  const plain = url.protocol === "http:" && from.protocol === "http:";
  return url.protocol === "https:" || (plain && (isLoopback(url) || !isLoopback(from)));
}

/** Reads a `Location`, `Link` or realm that `from` gave. */
export function nextUrl(location: string, from: URL): URL {
  if (!URL.canParse(location, from.href)) throw new StoreError(`${from.host} sent us on to a malformed address.`);
  const url = new URL(location, from);
  if (mayVisit(url, from)) return url;
  throw new StoreError(`${from.host} sent us on to ${url.protocol}//${url.host}, which is not HTTPS.`);
}

async function agentFor(url: URL, signal: AbortSignal): Promise<http.Agent> {
  // Most jobs have no proxy, and need not load the code for one.
  const proxied = Object.keys(process.env).some((name) => /^https?_proxy$/i.test(name)) && !isLoopback(url);
  const agent = proxied ? (await import("./proxy.ts")).proxyAgent(url, signal) : undefined;
  return agent ?? new (url.protocol === "https:" ? https : http).Agent({ keepAlive: true });
}

/** Where a reply sends its request on to, if it does and may. */
function redirectOf({ method, body }: Request, { status, headers, url }: Reply): URL | undefined {
  const statuses = [307, 308, ...(method === "GET" || method === "HEAD" ? [301, 302, 303] : [])];
  const next = statuses.includes(status) && headers.location ? nextUrl(headers.location, url) : undefined;
  // Such a POST may carry a refresh token, which must stay with the host that it was meant for.
  return method === "POST" && body && next?.origin !== url.origin ? undefined : next;
}

/** HTTP with proxies, redirects and kept connections. Messages call the other side `peer`, or else by its host. */
export function openHttp(deadline: Deadline, peer?: string): Http {
  const { signal } = deadline;
  const agents = new Map<string, Promise<http.Agent>>();
  let skew = 0;

  async function send(request: Request, patience: number, authorization?: Authorization): Promise<Reply> {
    let { url } = request;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const agent = agents.get(url.origin) ?? agentFor(url, signal);
      agents.set(url.origin, agent);
      const secret = authorization?.origin === url.origin ? { authorization: authorization.header } : undefined;
      const hop = { ...request, url, headers: { ...request.headers, ...secret } };
      const reply = await exchange(hop, { agent: await agent, signal, peer: peer ?? url.host, patience });
      // What a redirect leads to may be a cache, which repeats an old date.
      if (redirects === 0 && reply.headers.date && !reply.headers.age) skew = skewOf(Date.parse(reply.headers.date));
      const next = request.stays ? undefined : redirectOf(request, reply);
      if (!next) return reply;
      url = next;
    }
    throw new StoreError(`${request.url.host} redirects more than ${MAX_REDIRECTS} times.`);
  }

  return {
    deadline,
    send,
    skew: () => skew,
    ask: (request, authorization, read) =>
      retrying(deadline, async (patience) => read(await send(request, patience, authorization))),
    async close(): Promise<void> {
      await Promise.allSettled([...agents.values()].map(async (agent) => (await agent).destroy()));
    },
  };
}

/** Lends `work` HTTP for `timeout` milliseconds. A server that is down, or too slow, is a `StoreError` that names `peer`. */
export async function withHttp<T>(peer: string, timeout: number, work: (http: Http) => Promise<T>): Promise<T> {
  const deadline = deadlineIn(timeout, new StoreError(`${peer} did not answer (it took too long)`));
  const http = openHttp(deadline, peer);
  try {
    return await work(http);
  } finally {
    deadline.cancel();
    await http.close();
  }
}

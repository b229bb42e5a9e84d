import http from "node:http";
import https from "node:https";
import { StoreError } from "./errors.ts";
import { exchange, type Reply, type Request } from "./exchange.ts";
import { type Deadline, retrying } from "./retry.ts";

export type { Body, Reply, Request } from "./exchange.ts";

const MAX_REDIRECTS = 5;

/** An `Authorization` header, and the one origin that may see it. */
export interface Authorization {
  readonly origin: string;
  readonly header: string;
}

export interface Http {
  /** One attempt, with its redirects. Throws a `TransientError` for what is worth another. */
  send(request: Request, patience: number, authorization?: Authorization): Promise<Reply>;
  /** With retries. `read` makes sense of the reply, and may ask for another try with a `TransientError`. */
  ask<T>(request: Request, authorization: Authorization | undefined, read: (reply: Reply) => T): Promise<T>;
  close(): Promise<void>;
}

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

function follows({ method, body }: Request, status: number): boolean {
  // Such a POST may carry a refresh token, which must stay with the host that it was meant for.
  if (method === "POST" && body) return false;
  return [307, 308, ...(method === "GET" || method === "HEAD" ? [301, 302, 303] : [])].includes(status);
}

/** HTTP with proxies, redirects and kept connections. Messages call the other side `peer`, or else by its host. */
export function openHttp(deadline: Deadline, peer?: string): Http {
  const { signal } = deadline;
  const agents = new Map<string, Promise<http.Agent>>();

  async function send(request: Request, patience: number, authorization?: Authorization): Promise<Reply> {
    let { url } = request;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const agent = agents.get(url.origin) ?? agentFor(url, signal);
      agents.set(url.origin, agent);
      const secret = authorization?.origin === url.origin ? { authorization: authorization.header } : undefined;
      const hop = { ...request, url, headers: { ...request.headers, ...secret } };
      const reply = await exchange(hop, { agent: await agent, signal, peer: peer ?? url.host, patience });
      if (!follows(request, reply.status) || !reply.headers.location) return reply;
      url = nextUrl(reply.headers.location, url);
    }
    throw new StoreError(`${request.url.host} redirects more than ${MAX_REDIRECTS} times.`);
  }

  return {
    send,
    ask: (request, authorization, read) =>
      retrying(deadline, async (patience) => read(await send(request, patience, authorization))),
    async close(): Promise<void> {
      await Promise.allSettled([...agents.values()].map(async (agent) => (await agent).destroy()));
    },
  };
}

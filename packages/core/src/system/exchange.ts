// One request and its reply, on `node:http`. `fetch` buffers uploads, and knows no proxy on Node 20. Undici would slow
// the start of each step, and can neither sign a retry anew nor judge one by its body.
import http, { type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import https from "node:https";
import { pipeline } from "node:stream";
import { skewOf } from "./clock.ts";
import { messageOf } from "./errors.ts";
import { parseRetryAfter, TransientError } from "./retry.ts";

const TICK_MS = 250;
const MAX_REPLY_BYTES = 16 * 1024 * 1024;
/** An upload shows that it is alive each time the socket takes a slice. */
const SLICE_BYTES = 64 * 1024;

/** Can be opened again for each attempt. */
export interface Body {
  readonly size: number;
  open(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

export interface Request {
  readonly method: "GET" | "HEAD" | "POST" | "PUT" | "PATCH" | "DELETE";
  readonly url: URL;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Body | Buffer;
  /** The size of an upload that this request completes, and that the server may have to file before it answers. */
  readonly completes?: number;
  /** Hands over the body of a 200 or 206 as `chunks`. Any other is read into memory. */
  readonly stream?: boolean;
  /** Its headers are for this address alone, so a redirect is handed back and not followed. */
  readonly stays?: boolean;
}

export interface Reply {
  readonly status: number;
  /** Who answered, after redirects. */
  readonly url: URL;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** Throws a `TransientError` if the transfer breaks off. */
  readonly chunks?: AsyncIterable<Buffer>;
}

export interface Line {
  readonly agent: http.Agent;
  readonly signal: AbortSignal;
  /** What messages call the other side. Never its whole address, whose query may be a secret. */
  readonly peer: string;
  /** The silence to sit out, in milliseconds. */
  readonly patience: number;
}

/** An upload looks silent while the system's send buffer of 4 MB drains at 250 kB/s, and the server files it at 50 MB/s. */
function uploadAllowance(size: number): number {
  return Math.min(size, 4e6) / 250 + size / 50_000;
}

/** All of a stream, or `undefined` if that is more than `limit` bytes. */
export async function collect(chunks: AsyncIterable<Uint8Array>, limit: number): Promise<Buffer | undefined> {
  const pieces: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > limit) return undefined;
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}

/** Throws if a reply says "not now". GitHub's API may report a rate limit as a 403, with the time of its end. */
function refuseIfBusy(peer: string, { status, headers }: Reply): void {
  const reset = headers["x-ratelimit-remaining"] === "0" ? Number(headers["x-ratelimit-reset"]) * 1000 : 0;
  const now = Date.now() + skewOf(Date.parse(headers.date ?? ""));
  const retryAfter = parseRetryAfter(headers["retry-after"], now) || Math.max(0, reset - now) || 0;
  const limited = status === 429 || (status === 403 && retryAfter > 0);
  if (!limited && status !== 408 && status < 500) return;
  const what = limited ? "is limiting this repository's requests" : "answered with an error";
  const wait = `, and ${limited ? "its rate limit ends in" : "asks for a pause of"} ${Math.ceil(retryAfter / 1000)} s`;
  const message = `${peer} ${what} (${status})${retryAfter ? wait : ""}`;
  throw Object.assign(new TransientError(message), { retryAfter, limited, answered: status >= 500 && !retryAfter });
}

/** Throws a `TransientError` for what is worth another try. */
export async function exchange(request: Request, { agent, signal, peer, patience }: Line): Promise<Reply> {
  signal.throwIfAborted();
  const { url, method, body } = request;
  const size = Buffer.isBuffer(body) ? body.length : body?.size;
  const headers = {
    "user-agent": "cache-presets",
    ...(size !== undefined && { "content-length": size }),
    ...request.headers,
  };
  const outgoing = (url.protocol === "https:" ? https : http).request(url, { method, headers, agent, signal });
  const allowed = patience + uploadAllowance(request.completes ?? size ?? 0);
  /** `listening` is false while it is our own reader that keeps the bytes waiting. */
  let [silence, listening] = [0, true];
  const failure = (what: string, answered = false): Error =>
    Object.assign(new TransientError(`${peer} ${what}`), { silence, answered });

  async function* slices(whole: Body | Buffer): AsyncIterable<Uint8Array> {
    for await (const chunk of Buffer.isBuffer(whole) ? [whole] : whole.open()) {
      for (let start = 0; start < chunk.length; start += SLICE_BYTES) {
        silence = 0;
        yield chunk.subarray(start, start + SLICE_BYTES);
      }
    }
  }

  const incoming = await new Promise<IncomingMessage>((resolve, reject) => {
    // It counts ticks, so time in which this process was busy is not held against the other side.
    const watchdog = setInterval(() => {
      silence = listening ? silence + TICK_MS : 0;
      if (silence < allowed) return;
      clearInterval(watchdog);
      reject(failure("did not answer"));
      outgoing.destroy();
    }, TICK_MS).unref();
    outgoing.on("response", resolve).once("close", () => clearInterval(watchdog));
    outgoing.on("error", ({ message, code }: NodeJS.ErrnoException) =>
      reject(failure(`did not answer (${message || code})`)),
    );
    if (body) pipeline(slices(body), outgoing, (error) => error && outgoing.destroy(error));
    else outgoing.end();
  });
  [silence, listening] = [0, false];

  async function* chunks(): AsyncIterable<Buffer> {
    try {
      listening = true;
      for await (const chunk of incoming) {
        [silence, listening] = [0, false];
        yield chunk;
        listening = true;
      }
    } catch (error) {
      throw silence >= allowed ? failure("did not answer") : failure(`broke off (${messageOf(error)})`, true);
    }
  }

  const reply = { status: incoming.statusCode ?? 0, url, headers: incoming.headers, body: Buffer.alloc(0) };
  if (request.stream && (reply.status === 200 || reply.status === 206)) return { ...reply, chunks: chunks() };
  try {
    refuseIfBusy(peer, reply);
    // Docker's registry states the whole blob's length for a 416, and then sends a line.
    if (reply.status === 416) return reply;
    const whole = await collect(chunks(), MAX_REPLY_BYTES);
    if (whole) return { ...reply, body: whole };
    throw failure(`sent a reply of over ${MAX_REPLY_BYTES} bytes`);
  } finally {
    // An upload that was answered early would otherwise run on.
    if (!outgoing.writableEnded || !incoming.readableEnded) outgoing.destroy();
  }
}

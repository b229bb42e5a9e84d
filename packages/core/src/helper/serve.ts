// The helper's own side: an HTTP server on loopback that holds a lazy layer open, and ends with the job.
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import * as v from "valibot";
import type { Log } from "../job/host.ts";
import { type LazyLayer, openLazyLayer } from "../snapshot/lazy.ts";
import { sha256 } from "../system/digest.ts";
import { messageOf } from "../system/errors.ts";
import { type Answer, Order, type StopReply } from "./messages.ts";

export interface Helper {
  /** As they were given to `startHelper`. */
  readonly settings: unknown;
  /** `undefined` if no snapshot was restored. */
  readonly lazy: LazyLayer | undefined;
  /** The restore step has ended, or the tool has begun to ask. Until then the link belongs to the other layers. */
  readonly restored: Promise<unknown>;
  /** Nobody reads this process's output, so the post step prints its warnings. */
  warn(message: string): void;
}

/** What a preset does in the helper. */
export interface HelperService {
  /** `path` is the names after the helper's address. What it throws is a warning, and a failed request. */
  handle(path: readonly string[], request: IncomingMessage, response: ServerResponse): Promise<void>;
  /** Completes what is being written, and gives the JSON value that `stopHelper` returns. */
  finish(): unknown;
}

/** The last resort, for a job whose temporary files nobody removes. No hosted job lasts longer. */
const IDLE_MS = 6 * 3_600_000;
const CLOSING_MS = 10_000;
const MAX_WARNINGS = 5;

const ignore = (): void => undefined;
const isSame = (a: string, b: string): boolean => timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));

type ServiceOf = (helper: Helper) => HelperService | Promise<HelperService>;

async function serve(order: Order, serviceOf: ServiceOf): Promise<string> {
  const { settings, lazyHandle, leaseFile, handoverFile } = order;
  const warnings = new Set<string>();
  const warn = (message: string): void => void (warnings.size < MAX_WARNINGS && warnings.add(message));
  const log: Log = { warn, info: ignore, debug: ignore, mask: ignore, progress: ignore };
  const lazy = lazyHandle === undefined ? undefined : await openLazyLayer(lazyHandle, process.env, log);
  // A tool may keep idle connections in a pool, and a large upload may take any time.
  const server = createServer({ keepAliveTimeout: 0, requestTimeout: 0 });
  const restored = new Promise((resolve) => {
    process.once("disconnect", resolve);
    server.once("request", resolve);
  });
  const service = await serviceOf({ settings, lazy, restored, warn });
  const secret = randomBytes(24).toString("hex");
  const idle = setTimeout(end, IDLE_MS);
  let ending: Promise<void> | undefined;

  async function route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, given = "", ...path] = (request.url ?? "").split("/");
    if (!isSame(given, secret)) return void response.writeHead(403).end("This is not the helper's address.\n");
    idle.refresh();
    if (path.length > 0 || request.method !== "DELETE") return service.handle(path, request, response);
    const report = await service.finish();
    await end();
    response.end(JSON.stringify({ report, warnings: [...warnings] } satisfies StopReply));
  }

  server.on("request", (request, response) => {
    route(request, response).catch((error: unknown) => {
      // Tools drop requests when a build is interrupted.
      if (request.socket.destroyed) return;
      warn(`The cache's helper failed a request: ${messageOf(error)}`);
      if (response.headersSent) response.destroy();
      else response.writeHead(500).end(`${messageOf(error)}\n`);
    });
  });

  async function close(): Promise<void> {
    setTimeout(() => process.exit(1), CLOSING_MS);
    rmSync(leaseFile, { force: true });
    await lazy?.close();
    server.close(() => process.exit(0));
    setInterval(() => server.closeIdleConnections(), 50);
  }

  function end(): Promise<void> {
    ending ??= close();
    return ending;
  }

  await once(server.listen(0, "127.0.0.1"), "listening");
  writeFileSync(leaseFile, "", { mode: 0o600 });
  setInterval(() => {
    if (!existsSync(leaseFile) || !(process.connected || existsSync(handoverFile))) void end();
  }, 500);
  process.on("SIGTERM", end).on("SIGINT", end);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/${secret}`;
}

/** The whole of a module that `startHelper` starts. */
export async function runHelper(serviceOf: ServiceOf): Promise<void> {
  const [order] = await once(process, "message");
  const answer: Answer = await serve(v.parse(Order, order), serviceOf).then(
    (url) => ({ url }),
    (error: unknown) => ({ error: messageOf(error) }),
  );
  process.send?.(answer);
}

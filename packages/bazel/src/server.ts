import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { type Log, messageOf, openLazyLayer } from "@cache-presets/core";
import * as v from "valibot";
import { HttpCache } from "./http-cache.ts";
import { type Answer, type Order, orderSchema, type Report } from "./server-messages.ts";

/** The last resort, for a job whose temporary files nobody removes. No hosted job lasts longer. */
const IDLE_MS = 6 * 3_600_000;
const CLOSING_MS = 10_000;
const MAX_WARNINGS = 5;

const warnings = new Set<string>();
const ignore = (): void => undefined;
/** Nobody reads this process's output, so the post step prints its warnings. */
const log: Log = {
  warn: (message) => void (warnings.size < MAX_WARNINGS && warnings.add(message)),
  info: ignore,
  debug: ignore,
  mask: ignore,
  progress: ignore,
};

async function serve({ folder, lazyHandle, leaseFile, handoverFile }: Order): Promise<string> {
  const lazy = lazyHandle === undefined ? undefined : await openLazyLayer(lazyHandle, process.env, log);
  const secret = randomBytes(24).toString("hex");
  const cache = new HttpCache({ folder, secret, lazy, warn: log.warn, stop: report });
  // Bazel keeps idle connections in a pool, and a large upload may take any time.
  const server = createServer({ keepAliveTimeout: 0, requestTimeout: 0 }, (request, response) => {
    void cache.handle(request, response).then(() => response.statusCode === 403 || idle.refresh());
  });
  const idle = setTimeout(end, IDLE_MS);
  let ending: Promise<void> | undefined;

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

  async function report(): Promise<string> {
    await end();
    return JSON.stringify({ ...cache.counts, warnings: [...warnings] } satisfies Report);
  }

  await once(server.listen(0, "127.0.0.1"), "listening");
  writeFileSync(leaseFile, "", { mode: 0o600 });
  setInterval(() => {
    if (!existsSync(leaseFile) || !(process.connected || existsSync(handoverFile))) void end();
  }, 500);
  process.on("SIGTERM", end).on("SIGINT", end);
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/${secret}`;
}

const [order] = await once(process, "message");
const answer: Answer = await serve(v.parse(orderSchema, order)).then(
  (url) => ({ url }),
  (error: unknown) => ({ error: messageOf(error) }),
);
process.send?.(answer);
